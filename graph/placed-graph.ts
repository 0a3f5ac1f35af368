import type { Graph } from './graph.js';
import type { Work } from '../runtime/work.js';

/** The graph, and where its nodes are now. Both arrays hold x, y, z by slot, and may be longer than the graph. */
export interface PlacedGraph {
  readonly graph: Graph;
  readonly positions: Float32Array;
  /** Units a second. */
  readonly velocities: Float32Array;
}

/** Runs work in slices between frames. Nodes may move meanwhile. A write restarts it, so it must have no side effects. */
export type ReadGraph = <Result>(work: (placed: PlacedGraph) => Work<Result>) => Promise<Result>;

/** Where `placed` keeps a node of `graph`, which may be an older copy. `NO_SLOT` if that copy's node is gone. */
export function slotIn(placed: PlacedGraph, graph: Graph, slot: number): number {
  return graph === placed.graph ? slot : placed.graph.nodes.slotOfKey(graph.nodes.key[slot]);
}
