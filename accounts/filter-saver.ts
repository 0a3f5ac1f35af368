import type { SavedFilter } from '../graph/filter/filter.js';
import { reasonOf } from '../persistence/failures.js';
import type { AccountStore } from '../persistence/store.js';
import { SerialQueue } from '../runtime/serial-queue.js';
import { SievecastError } from '../protocol/errors.js';
import { theLimit, type Limits } from '../protocol/limits.js';
import type { Log } from '../runtime/log.js';
import type { SaveWatcher } from './accounts.js';

/** A burst is written once it pauses this long, or has lasted `LONGEST_WAIT_MS`. */
const PAUSE_MS = 150;
const LONGEST_WAIT_MS = 2000;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 4000;
/** Sessions that come and go while the store is down must not pile up. */
const MOST_WATCHERS = 1000;

/** A filter that has yet to land. */
interface Unsaved {
  filter: SavedFilter;
  /** True for a watcher that has heard of a failure since its last save. */
  watchers: Map<SaveWatcher, boolean>;
}

/** One user's saves, for as long as any is under way. */
interface Line {
  queue: SerialQueue;
  /** Writes that have or wait for a turn. */
  writes: number;
  unsaved?: Unsaved;
  timer?: NodeJS.Timeout;
  /** When the timer was first set. */
  since: number;
  failures: number;
}

/** Writes each user's filters in order, merging bursts and trying again after a failure. */
export class FilterSaver {
  private readonly lines = new Map<string, Line>();
  private closed = false;
  private isFailing = false;

  constructor(
    private readonly store: AccountStore,
    private readonly limits: Limits,
    private readonly log: Log,
  ) {}

  get unsavedCount(): number {
    return [...this.lines.values()].filter((line) => line.unsaved).length;
  }

  async load(pubkey: string): Promise<SavedFilter | undefined> {
    const unsaved = (): SavedFilter | undefined => this.lines.get(pubkey)?.unsaved?.filter;
    const filter = unsaved() ?? (await this.store.loadFilter(pubkey));
    return unsaved() ?? filter;
  }

  saveNow(pubkey: string, filter: SavedFilter): Promise<void> {
    const line = this.lineOf(pubkey);
    const replaced = line.unsaved;
    return this.inTurn(pubkey, line, async () => {
      await this.write(pubkey, filter);
      if (replaced && line.unsaved === replaced) this.landed(line, replaced, filter);
    });
  }

  saveSoon(pubkey: string, filter: SavedFilter, watcher: SaveWatcher): void {
    if (this.closed) return watcher.failed(new SievecastError('save_failed', 'not saved: the server is stopping'));
    const line = this.lineOf(pubkey);
    const watchers = new Map(line.unsaved?.watchers);
    watchers.set(watcher, false);
    if (watchers.size > MOST_WATCHERS) watchers.delete(watchers.keys().next().value!);
    line.unsaved = { filter, watchers };
    // While writes fail, the wait for the next try stands.
    if (line.failures > 0 && line.timer) return;
    if (!line.timer) line.since = performance.now();
    this.flushIn(pubkey, line, Math.min(PAUSE_MS, line.since + LONGEST_WAIT_MS - performance.now()));
  }

  /** Gives every unsaved filter one last try. */
  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(Array.from(this.lines, ([pubkey, line]) => this.flush(pubkey, line)));
  }

  private lineOf(pubkey: string): Line {
    let line = this.lines.get(pubkey);
    if (!line) this.lines.set(pubkey, (line = { queue: new SerialQueue(), writes: 0, since: 0, failures: 0 }));
    return line;
  }

  private async inTurn(pubkey: string, line: Line, task: () => Promise<void>): Promise<void> {
    line.writes++;
    try {
      await line.queue.run(task);
    } finally {
      if (--line.writes === 0 && !line.unsaved) {
        clearTimeout(line.timer);
        this.lines.delete(pubkey);
      }
    }
  }

  private flushIn(pubkey: string, line: Line, delay: number): void {
    clearTimeout(line.timer);
    line.timer = setTimeout(() => void this.flush(pubkey, line), Math.max(0, delay));
  }

  private flush(pubkey: string, line: Line): Promise<void> {
    clearTimeout(line.timer);
    line.timer = undefined;
    const { unsaved } = line;
    return this.inTurn(pubkey, line, async () => {
      // A filter that was replaced while it waited is not worth a write.
      if (!unsaved || line.unsaved !== unsaved) return;
      await this.write(pubkey, unsaved.filter).then(
        () => this.landed(line, unsaved, unsaved.filter),
        (error: unknown) => this.failed(pubkey, line, unsaved, error),
      );
    });
  }

  private async write(pubkey: string, filter: SavedFilter): Promise<void> {
    if (await this.store.saveFilter(pubkey, filter, this.limits.maxUsers)) return;
    throw new SievecastError('limit_reached', `users with a saved filter are at ${theLimit(this.limits, 'maxUsers')}`);
  }

  private landed(line: Line, unsaved: Unsaved, filter: SavedFilter): void {
    line.failures = 0;
    this.isFailing = false;
    if (line.unsaved === unsaved) line.unsaved = undefined;
    for (const watcher of [...unsaved.watchers.keys()]) watcher.saved(filter);
  }

  private failed(pubkey: string, line: Line, unsaved: Unsaved, error: unknown): void {
    const isFinal = error instanceof SievecastError && error.code === 'limit_reached';
    if (isFinal) {
      if (line.unsaved === unsaved) line.unsaved = undefined;
    } else if (!this.closed) {
      if (!this.isFailing) this.log.warn({ reason: reasonOf(error) }, 'filters cannot be saved: trying again');
      this.isFailing = true;
      // Chance keeps all users from coming back to a recovering store at once.
      const delay = Math.min(FIRST_RETRY_MS * 2 ** line.failures++, LONGEST_RETRY_MS) * (1 - Math.random() / 2);
      this.flushIn(pubkey, line, delay);
    }
    const told = isFinal
      ? error
      : new SievecastError('save_failed', `the filter is in force, but not saved yet: ${reasonOf(error)}`);
    for (const [watcher, hasHeard] of [...unsaved.watchers]) {
      unsaved.watchers.set(watcher, true);
      if (isFinal || !hasHeard) watcher.failed(told);
    }
  }
}
