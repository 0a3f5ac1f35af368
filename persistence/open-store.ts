import { Graph } from '../graph/graph.js';
import { SievecastError } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';
import { openLmdbStore } from './lmdb/store.js';
import { withFilterEntries, type Neo4jSettings, type Store, type Entry } from './store.js';

const NO_LMDB = "the embedded store's native module is not installed";
const REINSTALL = 'reinstall without --omit=optional';

/** Neo4j if there are settings for it, else the embedded store in `dataDir`, or memory if that is null. */
export async function openStore(options: { dataDir: string | null; neo4j?: Neo4jSettings }, log: Log): Promise<Store> {
  if (options.neo4j) {
    // The driver is slow to load, and most servers never need it.
    const { openNeo4jStore } = await import('./neo4j/store.js');
    return openNeo4jStore(options.neo4j, log);
  }
  if (options.dataDir === null) return openMemoryStore();
  return (await openLmdbStore(options.dataDir, log)) ?? withoutLmdb(log);
}

/** Enough to serve files. A stored graph is refused, since its writes would be lost. */
function withoutLmdb(log: Log): Store {
  log.warn({}, `${NO_LMDB}, so saved filters, presets and tokens last only until the server stops: ${REINSTALL}`);
  const refuse = (): Promise<never> =>
    Promise.reject(new SievecastError('unavailable', `${NO_LMDB}, so there is no stored graph: ${REINSTALL}`));
  return { ...openMemoryStore(), claimGraph: refuse, loadGraph: refuse };
}

/** A store that writes nothing to disk. Its graph starts empty, and the served copy is the only one. */
function openMemoryStore(): Store {
  const tables = new Map<string, Map<string, Entry>>();
  const table = (kind: string): Map<string, Entry> => tables.get(kind) ?? tables.set(kind, new Map()).get(kind)!;

  const accounts = withFilterEntries({
    getEntry: async (kind, key) => table(kind).get(key),
    listEntries: async (kind, owner) =>
      [...table(kind).values()].filter((entry) => owner === undefined || entry.owner === owner),
    async putEntry(kind, entry, { most = Infinity, onlyIfNew } = {}) {
      const entries = table(kind);
      if (entries.has(entry.key) && onlyIfNew) return 'exists';
      if (!entries.has(entry.key) && entries.size >= most) return 'full';
      entries.set(entry.key, { ...entry });
      return 'stored';
    },
    removeEntries: async (kind, keys) => keys.filter((key) => table(kind).delete(key)).length,
    async removeExpired(kind, now) {
      for (const { key, expiresAt = Infinity } of table(kind).values()) if (expiresAt <= now) table(kind).delete(key);
    },
  });

  return {
    ...accounts,
    isDurable: false,
    claimGraph: async () => {},
    loadGraph: async () => ({ graph: new Graph(), laidOut: false }),
    applyChange: async () => {},
    takeLateChange: () => undefined,
    savePositions: async () => {},
    trouble: () => undefined,
    close: async () => {},
  };
}
