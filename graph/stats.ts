import type { Dictionary } from './columns.js';
import type { EdgeTable } from './edge-table.js';
import type { Graph } from './graph.js';
import type { NodeTable } from './node-table.js';
import { CELLS_PER_STEP, eachAlive, eachOf } from './steps.js';
import type { Work } from '../runtime/work.js';

export const HISTOGRAM_BINS = 20;

export interface Histogram {
  /** Equal steps from 0 to 1. A bin holds its lower bound, and the last holds 1 too. */
  bins: number[];
  missing: number;
}

/** Nodes and edges that have no such name are in none of the counts by name. */
export interface GraphStats {
  nodes: number;
  edges: number;
  node_types: Record<string, number>;
  namespaces: Record<string, number>;
  domains: Record<string, number>;
  edge_types: Record<string, number>;
  quality_histogram: Histogram;
  authority_histogram: Histogram;
}

function* countNames(
  table: NodeTable | EdgeTable,
  codes: Uint32Array,
  { names }: Dictionary,
): Work<Record<string, number>> {
  const counts = new Uint32Array(names.length);
  yield* eachAlive(table, (slot) => counts[codes[slot]]++, CELLS_PER_STEP);
  // With no prototype, a type called "__proto__" is counted like any other.
  const byName: Record<string, number> = Object.create(null);
  yield* eachOf(names, (name, code) => {
    if (name !== undefined && counts[code] > 0) byName[name] = counts[code];
  });
  yield;
  return byName;
}

function* histogramOf(nodes: NodeTable, scores: Float64Array): Work<Histogram> {
  const histogram: Histogram = { bins: Array<number>(HISTOGRAM_BINS).fill(0), missing: 0 };
  const count = (slot: number): void => {
    if (Number.isNaN(scores[slot])) histogram.missing++;
    else histogram.bins[Math.min(HISTOGRAM_BINS - 1, Math.floor(scores[slot] * HISTOGRAM_BINS))]++;
  };
  yield* eachAlive(nodes, count, CELLS_PER_STEP);
  return histogram;
}

export function* statsOf({ nodes, edges }: Graph): Work<GraphStats> {
  return {
    nodes: nodes.count,
    edges: edges.count,
    node_types: yield* countNames(nodes, nodes.type, nodes.types),
    namespaces: yield* countNames(nodes, nodes.namespace, nodes.namespaces),
    domains: yield* countNames(nodes, nodes.domain, nodes.domains),
    edge_types: yield* countNames(edges, edges.type, edges.types),
    quality_histogram: yield* histogramOf(nodes, nodes.quality),
    authority_histogram: yield* histogramOf(nodes, nodes.authority),
  };
}
