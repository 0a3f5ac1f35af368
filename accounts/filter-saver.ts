import type { SavedFilter } from '../graph/filter/filter.js';
import { reasonOf, type AccountStore } from '../persistence/store.js';
import { SievecastError } from '../protocol/errors.js';
import { theLimit, type Limits } from '../protocol/limits.js';
import type { Log } from '../runtime/log.js';
import { SerialQueue } from '../runtime/serial-queue.js';
import { waitAtMost } from '../runtime/wait-at-most.js';
import type { SaveWatcher } from './accounts.js';

/** A burst is written once it pauses this long, or has lasted `LONGEST_WAIT_MS`. */
const DEBOUNCE_MS = 150;
const LONGEST_WAIT_MS = 2000;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 4000;
export const CLOSE_WITHIN_MS = 5000;
/** Bounds the watchers of sessions that come and go while the store is down. */
const MAX_WATCHERS = 1000;

/** A filter that has not been written yet. */
interface Unsaved {
  filter: SavedFilter;
  /** The value is true if that watcher has been told of a failure since its last save. */
  watchers: Map<SaveWatcher, boolean>;
}

/** The state of one user's saves. It exists only while a save is pending. */
interface UserSaves {
  queue: SerialQueue;
  /** Writes that run or wait in the queue. */
  writes: number;
  unsaved?: Unsaved;
  timer?: NodeJS.Timeout;
  /** When the timer was first set. */
  since: number;
  failures: number;
}

/** Writes each user's filters in order, merging bursts and trying again after a failure. */
export class FilterSaver {
  private readonly byUser = new Map<string, UserSaves>();
  private closed = false;
  private isFailing = false;

  constructor(
    private readonly store: Pick<AccountStore, 'loadFilter' | 'saveFilter'>,
    private readonly limits: Limits,
    private readonly log: Log,
  ) {}

  async load(pubkey: string): Promise<SavedFilter | undefined> {
    const unsaved = (): SavedFilter | undefined => this.byUser.get(pubkey)?.unsaved?.filter;
    const filter = unsaved() ?? (await this.store.loadFilter(pubkey));
    return unsaved() ?? filter;
  }

  saveNow(pubkey: string, filter: SavedFilter): Promise<void> {
    const saves = this.savesOf(pubkey);
    const replaced = saves.unsaved;
    return this.enqueue(pubkey, saves, async () => {
      await this.write(pubkey, filter);
      if (replaced && saves.unsaved === replaced) this.markSaved(saves, replaced, filter);
    });
  }

  saveSoon(pubkey: string, filter: SavedFilter, watcher: SaveWatcher): void {
    if (this.closed) return watcher.failed(new SievecastError('save_failed', 'not saved: the server is stopping'));
    const saves = this.savesOf(pubkey);
    const watchers = new Map(saves.unsaved?.watchers);
    watchers.set(watcher, false);
    if (watchers.size > MAX_WATCHERS) watchers.delete(watchers.keys().next().value!);
    saves.unsaved = { filter, watchers };
    // While writes are failing, a new filter does not shorten the retry delay.
    if (saves.failures > 0 && saves.timer) return;
    if (!saves.timer) saves.since = performance.now();
    this.flushIn(pubkey, saves, Math.min(DEBOUNCE_MS, saves.since + LONGEST_WAIT_MS - performance.now()));
  }

  /** Gives every unsaved filter one last try. */
  async close(): Promise<void> {
    this.closed = true;
    await waitAtMost(
      CLOSE_WITHIN_MS,
      Promise.all(Array.from(this.byUser, ([pubkey, saves]) => this.flush(pubkey, saves))),
    );
    const users = [...this.byUser.values()].filter((saves) => saves.unsaved).length;
    if (users > 0) this.log.error({ users }, 'stopping with filters that are not saved');
  }

  private savesOf(pubkey: string): UserSaves {
    let saves = this.byUser.get(pubkey);
    if (!saves) this.byUser.set(pubkey, (saves = { queue: new SerialQueue(), writes: 0, since: 0, failures: 0 }));
    return saves;
  }

  private async enqueue(pubkey: string, saves: UserSaves, task: () => Promise<void>): Promise<void> {
    saves.writes++;
    try {
      await saves.queue.run(task);
    } finally {
      if (--saves.writes === 0 && !saves.unsaved) {
        clearTimeout(saves.timer);
        this.byUser.delete(pubkey);
      }
    }
  }

  private flushIn(pubkey: string, saves: UserSaves, delay: number): void {
    clearTimeout(saves.timer);
    saves.timer = setTimeout(() => void this.flush(pubkey, saves), Math.max(0, delay));
  }

  private flush(pubkey: string, saves: UserSaves): Promise<void> {
    clearTimeout(saves.timer);
    saves.timer = undefined;
    const { unsaved } = saves;
    return this.enqueue(pubkey, saves, async () => {
      // A filter that was replaced while it waited is not worth a write.
      if (!unsaved || saves.unsaved !== unsaved) return;
      await this.write(pubkey, unsaved.filter).then(
        () => this.markSaved(saves, unsaved, unsaved.filter),
        (error: unknown) => this.failed(pubkey, saves, unsaved, error),
      );
    });
  }

  private async write(pubkey: string, filter: SavedFilter): Promise<void> {
    if (await this.store.saveFilter(pubkey, filter, this.limits.maxUsers)) return;
    throw new SievecastError('limit_reached', `users with a saved filter are at ${theLimit(this.limits, 'maxUsers')}`);
  }

  private markSaved(saves: UserSaves, unsaved: Unsaved, filter: SavedFilter): void {
    saves.failures = 0;
    this.isFailing = false;
    if (saves.unsaved === unsaved) saves.unsaved = undefined;
    for (const watcher of [...unsaved.watchers.keys()]) watcher.saved(filter);
  }

  private failed(pubkey: string, saves: UserSaves, unsaved: Unsaved, error: unknown): void {
    const isFinal = error instanceof SievecastError && error.code === 'limit_reached';
    if (isFinal) {
      if (saves.unsaved === unsaved) saves.unsaved = undefined;
    } else if (!this.closed) {
      if (!this.isFailing) this.log.warn({ reason: reasonOf(error) }, 'filters cannot be saved: trying again');
      this.isFailing = true;
      // Jitter keeps all users from retrying against a recovering store at once.
      const delay = Math.min(FIRST_RETRY_MS * 2 ** saves.failures++, LONGEST_RETRY_MS) * (1 - Math.random() / 2);
      this.flushIn(pubkey, saves, delay);
    }
    const reported = isFinal
      ? error
      : new SievecastError('save_failed', `the filter is in force, but not saved yet: ${reasonOf(error)}`);
    for (const [watcher, wasTold] of [...unsaved.watchers]) {
      unsaved.watchers.set(watcher, true);
      if (isFinal || !wasTold) watcher.failed(reported);
    }
  }
}
