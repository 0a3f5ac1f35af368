import { SievecastError } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';
import { openLmdbStore } from './lmdb/store.js';
import { openMemoryStore } from './memory-store.js';
import type { Neo4jSettings, Store } from './store.js';

export type { Neo4jSettings };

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
