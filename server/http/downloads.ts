import type { Lease, MemoryBudget } from '../../live/memory-budget.js';
import type { Content } from './content.js';
import type { Reply } from './reply.js';

/** What slow readers may keep in memory between them, beside two copies of the largest reply, or one if memory is short. */
const SPARE_BYTES = 32 * 2 ** 20;

/** The replies that clients are still reading. When they hold too much, the readers of the oldest are dropped. */
export class Downloads {
  private readonly readers = new Map<Content, Set<Reply>>();
  private heldBytes = 0;
  private readonly lease: Lease;

  constructor(private readonly budget: MemoryBudget) {
    this.lease = budget.lease('replies');
  }

  add(content: Content, reply: Reply): void {
    const readers = this.readers.get(content) ?? new Set<Reply>();
    if (readers.size === 0) this.lease.count({ buffers: (this.heldBytes += content.length) });
    this.readers.set(content, readers.add(reply));
    void reply.ended.then(() => {
      if (readers.delete(reply) && readers.size === 0) this.release(content);
    });
    if (this.heldBytes > SPARE_BYTES) this.dropOldest();
  }

  private dropOldest(): void {
    let largest = 0;
    for (const content of this.readers.keys()) largest = Math.max(largest, content.length);
    for (const [content, readers] of this.readers) {
      if (this.heldBytes <= SPARE_BYTES + (this.budget.isTight ? 1 : 2) * largest) return;
      for (const reply of readers) reply.abort();
      readers.clear();
      this.release(content);
    }
  }

  private release(content: Content): void {
    this.readers.delete(content);
    this.lease.count({ buffers: (this.heldBytes -= content.length) });
  }
}
