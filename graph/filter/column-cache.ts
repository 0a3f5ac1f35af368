import { LRUCache } from 'lru-cache';
import type { Work } from '../../runtime/work.js';
import type { Graph } from '../graph.js';
import { AttributeColumn, type ColumnSource } from './attribute-column.js';

/** Anyone may ask for any attribute, so the columns that are kept are bounded. One that was dropped is built again. */
const MOST_COLUMNS = 1024;
const MOST_BYTES = 256 * 2 ** 20;

type Cached = { column: AttributeColumn; builtFrom?: object };

const caches = new WeakMap<Graph, LRUCache<string, Cached>>();

/** The column of that key, up to date. It is built on first use, and again if `builtFrom` is another object. */
export function* cachedColumn(
  graph: Graph,
  key: string,
  source: ColumnSource,
  builtFrom?: object,
): Work<AttributeColumn> {
  let cache = caches.get(graph);
  if (!cache) caches.set(graph, (cache = new LRUCache({ max: MOST_COLUMNS, maxSize: MOST_BYTES })));
  const known = cache.get(key);
  const column = known && known.builtFrom === builtFrom ? known.column : new AttributeColumn();
  const keep = (): unknown => cache.set(key, { column, builtFrom }, { size: Math.min(column.bytes, MOST_BYTES / 4) });
  keep();
  yield* column.update(source);
  keep();
  return column;
}
