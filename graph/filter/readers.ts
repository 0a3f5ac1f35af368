/** Reads an attribute from the graph's rows. A scope adds the degrees, which depend on who is looking. */
import type { Graph } from '../graph.js';
import { timeOf } from '../records.js';
import { amountOf, AMOUNTS, isMeasure, metadataReader, MISSING_SCORE, MODIFIED_TIME, SCORE } from './attributes.js';
import type { AttributeReader } from './predicate.js';

const measuresByGraph = new WeakMap<Graph, Map<string, Float64Array>>();

/** The computed measures that this copy of the graph has, by slot. New values come as a new array. */
export function measuresOf(graph: Graph): Map<string, Float64Array> {
  if (!measuresByGraph.has(graph)) measuresByGraph.set(graph, new Map());
  return measuresByGraph.get(graph)!;
}

export const readNothing = (): undefined => undefined;

function scoreOrDefault(score: number): number {
  return Number.isNaN(score) ? MISSING_SCORE : score;
}

/** Columns are replaced when they grow, so each reader goes through its table. */
export function nodeReader(graph: Graph, name: string, hiddenKeys?: readonly string[]): AttributeReader<number> {
  const { nodes } = graph;
  switch (name) {
    case 'metadata_id':
      return (slot) => nodes.key[slot];
    case 'label':
      return (slot) => nodes.labelOf(slot);
    case 'node_type':
      return (slot) => nodes.types.names[nodes.type[slot]];
    case 'namespace':
      return (slot) => nodes.namespaces.names[nodes.namespace[slot]];
    case 'domain':
      return (slot) => nodes.domains.names[nodes.domain[slot]];
    case 'quality_score':
      return (slot) => nodes.quality[slot];
    case 'authority_score':
      return (slot) => nodes.authority[slot];
    case 'modified_at':
      return (slot) => nodes.modifiedAt[slot];
    case MODIFIED_TIME:
      return (slot) => timeOf(nodes.modifiedAt[slot]);
    case SCORE:
      // Missing where both are, so that a graph without scores needs no column.
      return (slot) =>
        Number.isNaN(nodes.quality[slot]) && Number.isNaN(nodes.authority[slot])
          ? NaN
          : scoreOrDefault(nodes.quality[slot]) * scoreOrDefault(nodes.authority[slot]);
  }
  const inner = AMOUNTS.exec(name)?.[1];
  if (inner !== undefined && !isMeasure(inner)) {
    const read = nodeReader(graph, inner, hiddenKeys);
    return (slot) => amountOf(read(slot));
  }
  if (isMeasure(name)) {
    const values = measuresOf(graph).get(name);
    return values ? (slot) => (slot < values.length ? values[slot] : NaN) : readNothing;
  }
  const read = metadataReader(name, hiddenKeys);
  return (slot) => read(nodes.metadata[slot]);
}

export function edgeReader({ edges }: Graph, name: string, hiddenKeys?: readonly string[]): AttributeReader<number> {
  if (name === 'edge_type') return (edge) => edges.types.names[edges.type[edge]];
  if (name === 'weight') return (edge) => edges.weightOf(edge);
  if (isMeasure(name)) return readNothing;
  const read = metadataReader(name, hiddenKeys);
  return (edge) => read(edges.metadata.get(edge));
}
