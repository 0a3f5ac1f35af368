import type { SavedFilter } from '../graph/filter/filter.js';
import { Graph } from '../graph/graph.js';
import type { Entry, EntryKind, PutResult, PutRules, Store } from './store.js';

/** A store that writes nothing to disk. Its graph starts empty, and the served copy is the only one. */
export function openMemoryStore(): Store {
  const tables = new Map<EntryKind | 'filter', Map<string, Entry>>();
  const table = (kind: EntryKind | 'filter'): Map<string, Entry> =>
    tables.get(kind) ?? tables.set(kind, new Map()).get(kind)!;

  function put(kind: EntryKind | 'filter', entry: Entry, { most = Infinity, onlyIfNew }: PutRules = {}): PutResult {
    const entries = table(kind);
    if (entries.has(entry.key) && onlyIfNew) return 'exists';
    if (!entries.has(entry.key) && entries.size >= most) return 'full';
    entries.set(entry.key, { ...entry });
    return 'stored';
  }

  return {
    isDurable: false,
    claimGraph: async () => {},
    loadGraph: async () => ({ graph: new Graph(), laidOut: false }),
    applyChange: async () => {},
    takeLateChange: () => undefined,
    savePositions: async () => {},
    async loadFilter(pubkey) {
      const entry = table('filter').get(pubkey);
      return entry && (JSON.parse(entry.value) as SavedFilter);
    },
    saveFilter: async (key, filter, most) =>
      put('filter', { key, value: JSON.stringify(filter) }, { most }) === 'stored',
    getEntry: async (kind, key) => table(kind).get(key),
    listEntries: async (kind, owner) =>
      [...table(kind).values()].filter((entry) => owner === undefined || entry.owner === owner),
    putEntry: async (kind, entry, rules) => put(kind, entry, rules),
    removeEntries: async (kind, keys) => keys.filter((key) => table(kind).delete(key)).length,
    async removeExpired(kind, now) {
      for (const { key, expiresAt = Infinity } of table(kind).values()) if (expiresAt <= now) table(kind).delete(key);
    },
    trouble: () => undefined,
    close: async () => {},
  };
}
