import type { SavedFilter } from '../graph/filter/filter.js';
import type { AccountStore } from '../persistence/store.js';
import { SerialQueue } from '../runtime/serial-queue.js';
import type { FilterAnalytics } from './accounts.js';
import { FilterCounts } from './filter-counts.js';

const KEY = 'filters';
const FLUSH_AFTER_MS = 1000;

/** Counts in memory, and adds that to the stored counts soon after, so that servers on one store add up. */
export class Analytics {
  private unsaved = new FilterCounts();
  private readonly queue = new SerialQueue();
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(private readonly store: AccountStore) {}

  count(filter: SavedFilter, preset?: string): void {
    this.unsaved.count(filter, preset);
    this.flushSoon();
  }

  /** What it reports is durable too, unless the store refuses writes. */
  async report(): Promise<FilterAnalytics> {
    await this.flush();
    return this.queue.run(async () => (await this.stored()).addAll(this.unsaved).report());
  }

  close(): Promise<void> {
    this.closed = true;
    return this.flush();
  }

  private async stored(): Promise<FilterCounts> {
    return new FilterCounts((await this.store.getEntry('analytics', KEY))?.value);
  }

  private flushSoon(): void {
    if (!this.closed) this.timer ??= setTimeout(() => void this.flush(), FLUSH_AFTER_MS).unref();
  }

  private flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    return this.queue.run(async () => {
      const counts = this.unsaved;
      if (counts.total === 0) return;
      this.unsaved = new FilterCounts();
      try {
        const value = JSON.stringify((await this.stored()).addAll(counts));
        await this.store.putEntry('analytics', { key: KEY, value });
      } catch {
        this.unsaved = counts.addAll(this.unsaved);
        this.flushSoon();
      }
    });
  }
}
