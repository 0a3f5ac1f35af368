import { CELLS_A_STEP, eachOf, type Work } from '../runtime/work.js';
import type { Column } from './column.js';
import type { Scope } from './filter/scope.js';
import type { SlotSet } from './slots.js';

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

function* countNames(rows: SlotSet, column: Column): Work<Record<string, number>> {
  const counts = new Map<unknown, { count: number }>();
  const count = (slot: number): void => {
    const name = column.get(slot);
    if (name !== undefined) (counts.get(name) ?? counts.set(name, { count: 0 }).get(name)!).count++;
  };
  if (!column.isEmpty) yield* rows.each(count, CELLS_A_STEP / 4);
  // With no prototype, a type called "__proto__" is counted like any other.
  const byName: Record<string, number> = Object.create(null);
  yield* eachOf(([...counts.keys()] as string[]).sort(), (name) => (byName[name] = counts.get(name)!.count));
  yield;
  return byName;
}

function* histogramOf(nodes: SlotSet, scores: Column): Work<Histogram> {
  const histogram: Histogram = { bins: Array<number>(HISTOGRAM_BINS).fill(0), missing: 0 };
  const count = (slot: number): void => {
    const score = scores.number(slot);
    if (Number.isNaN(score)) histogram.missing++;
    else histogram.bins[Math.min(HISTOGRAM_BINS - 1, Math.floor(score * HISTOGRAM_BINS))]++;
  };
  yield* nodes.each(count, CELLS_A_STEP);
  return histogram;
}

export function* statsOf(scope: Scope): Work<GraphStats> {
  const { nodes, edges } = scope.graph;
  return {
    nodes: scope.nodeCount,
    edges: scope.edgeCount,
    node_types: yield* countNames(scope.nodes, nodes.type),
    namespaces: yield* countNames(scope.nodes, nodes.namespace),
    domains: yield* countNames(scope.nodes, nodes.domain),
    edge_types: yield* countNames(scope.edges, edges.type),
    quality_histogram: yield* histogramOf(scope.nodes, nodes.quality),
    authority_histogram: yield* histogramOf(scope.nodes, nodes.authority),
  };
}
