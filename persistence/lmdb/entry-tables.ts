import { createHash } from 'node:crypto';
import type { Database, RootDatabase } from 'lmdb';
import type { Entry, EntryKind, PutResult, PutRules } from '../store.js';

/** Here a saved filter is an entry like any other, keyed by its user. */
type Kind = EntryKind | 'filter';

/** Sorts after every key. */
const LAST = Buffer.from([0xff]);

/** A user's key as part of a table key. It is hashed if it is long or could contain the separator, a zero byte. */
function userPart(key: string): string {
  return /^[ -~]{0,256}$/.test(key) ? key : `\x7f${createHash('sha256').update(key, 'utf16le').digest('hex')}`;
}

function tableKeyOf(kind: Kind, key: string): string[] {
  return [kind, kind === 'filter' ? userPart(key) : key];
}

/** Entries by key, with an index by owner and one by expiry. */
export class EntryTables {
  private readonly entries: Database<Entry>;
  private readonly byOwner: Database<string>;
  private readonly byExpiry: Database<string>;

  constructor(
    root: RootDatabase,
    private readonly head: Database<unknown, string>,
  ) {
    this.entries = root.openDB('entries', { encoding: 'json' });
    this.byOwner = root.openDB('entries-by-owner', { encoding: 'string' });
    this.byExpiry = root.openDB('entries-by-expiry', { encoding: 'string' });
  }

  get(kind: Kind, key: string): Entry | undefined {
    return this.entries.get(tableKeyOf(kind, key));
  }

  list(kind: Kind, owner?: string): Entry[] {
    if (owner === undefined) {
      return Array.from(this.entries.getRange({ start: [kind], end: [kind, LAST] }), ({ value }) => value);
    }
    const start = [kind, userPart(owner)];
    const owned = [...this.byOwner.getRange({ start, end: [...start, LAST] })];
    return owned.flatMap(({ value: key }) => this.get(kind, key) ?? []);
  }

  put(kind: Kind, entry: Entry, { most = Infinity, onlyIfNew = false }: PutRules = {}): PutResult {
    const { key, owner, expiresAt } = entry;
    if (onlyIfNew && this.entries.doesExist(tableKeyOf(kind, key))) return 'exists';
    if (this.remove(kind, [key]) === 0 && this.count(kind) >= most) return 'full';
    this.entries.putSync(tableKeyOf(kind, key), entry);
    if (owner !== undefined) this.byOwner.putSync([kind, userPart(owner), key], key);
    if (expiresAt !== undefined) this.byExpiry.putSync([kind, expiresAt, key], key);
    this.addToCount(kind, 1);
    return 'stored';
  }

  remove(kind: Kind, keys: string[]): number {
    let removed = 0;
    for (const key of keys) {
      const entry = this.get(kind, key);
      if (!entry) continue;
      this.entries.removeSync(tableKeyOf(kind, key));
      if (entry.owner !== undefined) this.byOwner.removeSync([kind, userPart(entry.owner), key]);
      if (entry.expiresAt !== undefined) this.byExpiry.removeSync([kind, entry.expiresAt, key]);
      removed++;
    }
    if (removed > 0) this.addToCount(kind, -removed);
    return removed;
  }

  removeExpired(kind: Kind, now: number): void {
    const expired = this.byExpiry.getRange({ start: [kind], end: [kind, now, LAST] });
    this.remove(
      kind,
      Array.from(expired, ({ value: key }) => key),
    );
  }

  private count(kind: Kind): number {
    return Number(this.head.get(`count of ${kind}`) ?? 0);
  }

  private addToCount(kind: Kind, difference: number): void {
    this.head.putSync(`count of ${kind}`, this.count(kind) + difference);
  }
}
