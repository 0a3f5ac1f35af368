import { BEAT_MS, type DragState } from './messages.js';
import type { Uplink } from './uplink.js';

/**
 * A relay's side of drags. Each message lists all of the relay's pins, so a lost one does no harm, and a new origin
 * learns of drags in progress. One message is in flight at a time, with the latest move of each node.
 */
export class RemoteDrags {
  private readonly pinnedBy = new Map<string, Set<number>>();
  private readonly moves = new Map<number, DragState['moves'][number]>();
  private last: Promise<unknown> = Promise.resolve();
  private next?: Promise<void>;
  private readonly timer = setInterval(() => this.pinnedBy.size > 0 && void this.send(), BEAT_MS);

  constructor(private readonly uplink: Uplink) {}

  /** Only the start of a drag waits for the origin. A refused drag has ended. */
  async drag(owner: string, nodeId: number, position?: { x: number; y: number; z: number }): Promise<void> {
    try {
      this.uplink.assertReachable();
      const pinned = this.pinnedBy.get(owner) ?? new Set();
      const isStart = !pinned.has(nodeId);
      this.pinnedBy.set(owner, pinned.add(nodeId));
      if (position) this.moves.set(nodeId, [nodeId, position.x, position.y, position.z]);
      const sent = this.send();
      if (isStart) await sent;
    } catch (error) {
      this.release(owner, nodeId);
      throw error;
    }
  }

  release(owner: string, nodeId?: number): void {
    const pinned = this.pinnedBy.get(owner);
    if (!pinned) return;
    if (nodeId !== undefined) pinned.delete(nodeId);
    if (nodeId === undefined || pinned.size === 0) this.pinnedBy.delete(owner);
    void this.send();
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.last;
  }

  private send(): Promise<void> {
    if (this.next) return this.next;
    this.next = this.last.then(() => {
      const pinned = [...this.pinnedBy.values()].flatMap((ids) => [...ids]);
      const moves = [...this.moves.values()];
      this.moves.clear();
      this.next = undefined;
      return this.uplink.call('drag', { relay: this.uplink.relayId, pinned, moves });
    });
    this.last = this.next.catch(() => {});
    return this.next;
  }
}
