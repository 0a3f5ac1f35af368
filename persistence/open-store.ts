import type { Log } from '../runtime/log.js';
import { openLmdbStore } from './lmdb/store.js';
import { openMemoryStore } from './memory-store.js';
import type { Neo4jSettings, Store } from './store.js';

export type { Neo4jSettings };

/** Neo4j if there are settings for it, else the embedded store in `dataDir`, or memory if that is null. */
export async function openStore(options: { dataDir: string | null; neo4j?: Neo4jSettings }, log: Log): Promise<Store> {
  if (!options.neo4j) return options.dataDir === null ? openMemoryStore() : openLmdbStore(options.dataDir, log);
  // The driver is slow to load, and most servers never need it.
  const { openNeo4jStore } = await import('./neo4j/store.js');
  return openNeo4jStore(options.neo4j, log);
}
