import type { Work } from '../runtime/work.js';
import type { Dictionary } from './columns.js';
import type { Scope } from './filter/scope.js';
import type { SlotSet } from './filter/slot-set.js';
import { CELLS_PER_STEP, eachOf } from './steps.js';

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

function* countNames(rows: SlotSet, codes: Uint32Array, { names }: Dictionary): Work<Record<string, number>> {
  const counts = new Uint32Array(names.length);
  yield* rows.each((slot) => void counts[codes[slot]]++, CELLS_PER_STEP);
  // With no prototype, a type called "__proto__" is counted like any other.
  const byName: Record<string, number> = Object.create(null);
  // By name, because the dictionary's order tells of rows outside the scope.
  const used = [...names.keys()].filter((code) => code > 0 && counts[code] > 0);
  yield* eachOf(
    used.sort((one, other) => (names[one]! < names[other]! ? -1 : 1)),
    (code) => (byName[names[code]!] = counts[code]),
  );
  yield;
  return byName;
}

function* histogramOf(nodes: SlotSet, scores: Float64Array): Work<Histogram> {
  const histogram: Histogram = { bins: Array<number>(HISTOGRAM_BINS).fill(0), missing: 0 };
  const count = (slot: number): void => {
    if (Number.isNaN(scores[slot])) histogram.missing++;
    else histogram.bins[Math.min(HISTOGRAM_BINS - 1, Math.floor(scores[slot] * HISTOGRAM_BINS))]++;
  };
  yield* nodes.each(count, CELLS_PER_STEP);
  return histogram;
}

export function* statsOf(scope: Scope): Work<GraphStats> {
  const { nodes, edges } = scope.graph;
  return {
    nodes: scope.nodeCount,
    edges: scope.edgeCount,
    node_types: yield* countNames(scope.nodes, nodes.type, nodes.types),
    namespaces: yield* countNames(scope.nodes, nodes.namespace, nodes.namespaces),
    domains: yield* countNames(scope.nodes, nodes.domain, nodes.domains),
    edge_types: yield* countNames(scope.edges, edges.type, edges.types),
    quality_histogram: yield* histogramOf(scope.nodes, nodes.quality),
    authority_histogram: yield* histogramOf(scope.nodes, nodes.authority),
  };
}
