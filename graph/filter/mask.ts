/** A filter's tests on nodes that a client holds. The client bundles this file. */
import { timeOf, type NodeRecord } from '../records.js';
import { isMeasure, isOwnNodeField, keyOfName, valueOfPath } from './attributes.js';
import { ALWAYS, mapTerms, NEVER, predicateOf, type AttributeKey, type AttributeReader } from './condition.js';
import { nodeConditionAt, normalizeFilter, type ClientFilter } from './filter.js';

/**
 * 1 for each node that passes. `attributes` are those that the nodes came with, or null for all of `metadata`.
 * Hops, the cap, and a term on an attribute that the nodes did not come with, hide nothing.
 */
export function maskOf(
  nodes: NodeRecord[],
  filter: ClientFilter,
  attributes: readonly string[] | null = null,
): Uint8Array {
  const readerOf = (name: AttributeKey): AttributeReader<NodeRecord> | undefined => {
    // The only derived attribute that a condition holds is the time.
    if (typeof name !== 'string') return (node) => timeOf(node.modified_at);
    if (isOwnNodeField(name)) return (node) => node[name];
    if (attributes ? !attributes.includes(name) : isMeasure(name)) return undefined;
    const key = attributes ? name : keyOfName(name);
    return ({ metadata = {} }) => valueOfPath(metadata, key);
  };
  const normal = normalizeFilter(filter);
  const known = mapTerms(nodeConditionAt(normal, Date.now()), (term, isNegated) =>
    readerOf(term.attribute) ? term : isNegated ? NEVER : ALWAYS,
  );
  const nodePassesFilter = predicateOf(known, (name) => readerOf(name)!);
  const { nodes: listed = [], path } = normal.selection ?? {};
  const selected = new Set([...listed, path?.from, path?.to]);
  return Uint8Array.from(nodes, (node) =>
    Number(selected.has(node.id) || selected.has(node.metadata_id) || nodePassesFilter(node)),
  );
}
