/** A client that takes lists knows an edge by its ends and type, so it is sent one edge for all that are parallel. */
import { SlotSet } from '../graph/filter/slot-set.js';
import type { ViewDifference } from '../graph/filter/view-difference.js';
import type { View } from '../graph/filter/view.js';
import type { Work } from '../runtime/work.js';

/** Of parallel edges, `edges` holds only the first. */
export interface MergedView extends View {
  /** By the id of an edge that stands for several: the sum of the weights that they were given. */
  readonly mergedWeights: ReadonlyMap<number, number>;
}

const EDGES_A_SLICE = 8192;
const NO_WEIGHTS = new Map<number, number>();

export function* mergeParallelEdges(view: View): Work<MergedView> {
  const { nodes, edges } = view.graph;
  if (edges.key.size === 0) return { ...view, mergedWeights: NO_WEIGHTS };
  // Of two parallel edges at least one has a key, so only edges that start where a keyed one does need a look.
  const sources = new SlotSet(nodes.slotCount);
  for (let at = 0; at < view.edges.length; at++) {
    const edge = view.edges[at];
    if (edges.key.has(edge) && !sources.has(edges.source[edge])) sources.add(edges.source[edge]);
    if ((at + 1) % EDGES_A_SLICE === 0) yield;
  }
  const firstOf = new Map<string, number>();
  const mergedWeights = new Map<number, number>();
  const kept: number[] = [];
  for (let at = 0; at < view.edges.length; at++) {
    if ((at + 1) % EDGES_A_SLICE === 0) yield;
    const edge = view.edges[at];
    const identity =
      sources.has(edges.source[edge]) && `${edges.source[edge]} ${edges.target[edge]} ${edges.type[edge]}`;
    const first = identity ? firstOf.get(identity) : undefined;
    if (first === undefined) {
      if (identity) firstOf.set(identity, edge);
      kept.push(edge);
      continue;
    }
    const weights = view.projection.weights([first, edge]);
    if (Number.isNaN(weights[edge])) continue;
    const sum = mergedWeights.get(edges.id[first]) ?? (weights[first] || 0);
    mergedWeights.set(edges.id[first], sum + weights[edge]);
  }
  return { ...view, edges: Uint32Array.from(kept), mergedWeights };
}

/** Also marks as written each edge whose weight changed through another that it stands for. */
export function withMergedWeights(difference: ViewDifference, from: MergedView, to: MergedView): ViewDifference {
  if (difference.reset || from.mergedWeights === to.mergedWeights) return difference;
  if (from.mergedWeights.size + to.mergedWeights.size === 0) return difference;
  const { id } = to.graph.edges;
  const known = new Set(difference.edges.written);
  const written = to.edges.filter(
    (edge) => known.has(edge) || from.mergedWeights.get(id[edge]) !== to.mergedWeights.get(id[edge]),
  );
  return { ...difference, edges: { ...difference.edges, written } };
}
