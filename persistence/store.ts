import type { SavedFilter } from '../graph/filter/filter.js';
import type { Graph } from '../graph/graph.js';
import type { GraphChange, NodeRecord } from '../graph/records.js';
import { SievecastError } from '../protocol/errors.js';

/** Raised whenever an older sievecast could misread what this one writes. */
export const STORE_FORMAT = 2;
/** The formats that this sievecast opens. */
export const READABLE_FORMATS: unknown[] = [1, STORE_FORMAT];

export interface Neo4jSettings {
  uri: string;
  username?: string;
  password?: string;
  database?: string;
}

export interface StoredLayout {
  /** True if the stored positions came from the built-in layout, and not from a file. */
  laidOut: boolean;
  /** True if that layout was saved before it first came to rest. */
  unfolding?: boolean;
}

export interface StoredGraph extends StoredLayout {
  graph: Graph;
}

export interface PositionBatch extends StoredLayout {
  ids: Uint32Array;
  /** x, y, z for each of `ids`. */
  positions: Float32Array;
}

/** An upsert with no position leaves the stored one alone. */
export function isPlaced({ x, y, z }: Pick<NodeRecord, 'x' | 'y' | 'z'>): boolean {
  return (x ?? y ?? z) !== undefined;
}

/** Every write is all or nothing, and durable when it resolves. A store that cannot serve rejects with `unavailable`. */
export interface GraphStore {
  /** False for the store that keeps nothing: it cannot read a graph back. */
  readonly isDurable: boolean;
  /** Takes the exclusive right to write the graph, until `close`. Rejects if a live process has it. */
  claimGraph(): Promise<void>;
  loadGraph(): Promise<StoredGraph>;
  /** The change must be planned against the graph as last loaded, with every change since applied. */
  applyChange(change: GraphChange): Promise<void>;
  /**
   * If the connection breaks during a commit, `applyChange` rejects, though the change may have been committed. Once
   * the store knows that it was, this returns the change, once, for the caller to apply to its graph. Until then other
   * changes are refused. Call it before planning each change, and about every second.
   */
  takeLateChange(): GraphChange | undefined;
  savePositions(batch: PositionBatch): Promise<void>;
}

export type EntryKind = 'token' | 'event' | 'preset' | 'analytics';

/** A small record that accounts store. The store treats `value` as opaque. */
export interface Entry {
  /** Short, and unique within its kind. */
  key: string;
  value: string;
  /** A user's key. */
  owner?: string;
  /** Unix milliseconds. The entry stays until `removeExpired`. */
  expiresAt?: number;
}

export interface PutRules {
  /** A new entry is refused if its kind has this many. */
  most?: number;
  /** An entry that is there already is left alone. */
  onlyIfNew?: boolean;
}

export type PutResult = 'stored' | 'full' | 'exists';

interface EntryStore<Kind> {
  getEntry(kind: Kind, key: string): Promise<Entry | undefined>;
  listEntries(kind: Kind, owner?: string): Promise<Entry[]>;
  putEntry(kind: Kind, entry: Entry, rules?: PutRules): Promise<PutResult>;
  /** Resolves with the number of entries removed. */
  removeEntries(kind: Kind, keys: string[]): Promise<number>;
  removeExpired(kind: Kind, now: number): Promise<void>;
}

export interface AccountStore extends EntryStore<EntryKind> {
  loadFilter(pubkey: string): Promise<SavedFilter | undefined>;
  /** Resolves with false and saves nothing if this is the user's first filter and `mostUsers` users already have one. */
  saveFilter(pubkey: string, filter: SavedFilter, mostUsers?: number): Promise<boolean>;
}

/** Completes the account store of a backend that keeps a saved filter as an entry, keyed by its user. */
export function withFilterEntries(entries: EntryStore<EntryKind | 'filter'>): AccountStore {
  return {
    ...entries,
    async loadFilter(pubkey) {
      const entry = await entries.getEntry('filter', pubkey);
      return entry && (JSON.parse(entry.value) as SavedFilter);
    },
    saveFilter: async (key, filter, most) =>
      (await entries.putEntry('filter', { key, value: JSON.stringify(filter) }, { most })) === 'stored',
  };
}

export interface Store extends GraphStore, AccountStore {
  /** Why the store cannot serve just now, or undefined if it can. */
  trouble(): string | undefined;
  close(): Promise<void>;
}

/** The first line of an error's message. */
export function reasonOf(error: unknown): string {
  const message = (error as Error | undefined)?.message ?? String(error);
  return message.trim().split('\n')[0].trim();
}

export function checkFormat(found: unknown, where: string): void {
  if (READABLE_FORMATS.includes(found)) return;
  throw new SievecastError(
    'unavailable',
    `${where} is in store format ${JSON.stringify(found)}, and this sievecast reads format ${STORE_FORMAT}: upgrade sievecast`,
  );
}

export class ClaimLost extends SievecastError {
  constructor() {
    super('unavailable', 'another process has taken over the stored graph: restart this one to write again');
  }
}

/** The connection broke between a commit and its answer. */
export class CommitInDoubt extends SievecastError {
  /** `wasCommitted` checks the outcome, and rejects while the store is unreachable. */
  constructor(readonly wasCommitted: () => Promise<boolean>) {
    super(
      'unavailable',
      'the store went away during the commit: once it is back, the change will be either wholly there or not at all',
    );
  }
}
