/**
 * Views as lists, for compact clients that do not ask for columns, as those of the first release do not. Such a client
 * knows an edge by its ends and type, so it is sent one edge for all that are parallel.
 */
import type { Outline, ViewSource } from '../../graph/filter/view.js';
import { GrowingList, lowerBound, SlotSet } from '../../graph/slots.js';
import { inSteps, SharedWork, type Work } from '../../runtime/work.js';
import type { EdgeLists } from '../server-messages.js';
import {
  NODES_A_PIECE,
  pieceOf,
  pieceWithRecords,
  RECORD_BYTES,
  RecordGatherer,
  withMetadata,
  type PartForm,
} from '../view-pieces.js';

const EDGES_A_PIECE = 4096;
const EDGES_A_STEP = 8192;

const nodeMaps = new RecordGatherer('maps', RECORD_BYTES, (node) => node);
const mergedOutlines = new WeakMap<Outline, SharedWork<Outline>>();

/** The view with only the first of parallel edges. Its one computed value is the sum of their weights, or NaN. */
export function* withParallelEdgesMerged(view: ViewSource): Work<ViewSource> {
  if (view.edges.key.isEmpty) return view;
  if (!mergedOutlines.has(view.outline)) mergedOutlines.set(view.outline, new SharedWork(merge(view)));
  return { ...view, outline: yield* mergedOutlines.get(view.outline)!.result() };
}

function* merge({ outline, edges: { source, target, type, key, weight } }: ViewSource): Work<Outline> {
  const { slots } = outline.edges;
  // Of two parallel edges at least one has a key, so only edges that start where a keyed one does need a look.
  const sources = new SlotSet();
  yield* inSteps(
    slots.length,
    (at) => key.get(slots[at]) !== undefined && sources.add(source[slots[at]]),
    EDGES_A_STEP,
  );
  const firstOf = new Map<string, { place: number; edge: number }>();
  const kept = new GrowingList();
  const sums = new Float64Array(slots.length).fill(NaN);
  const visit = (edge: number): void => {
    const identity = sources.has(source[edge]) && JSON.stringify([source[edge], target[edge], type.get(edge)]);
    const first = identity ? firstOf.get(identity) : undefined;
    if (!first) {
      if (identity) firstOf.set(identity, { place: kept.length, edge });
      return kept.add(edge);
    }
    if (Number.isNaN(weight.number(edge))) return;
    if (Number.isNaN(sums[first.place])) sums[first.place] = weight.number(first.edge) || 0;
    sums[first.place] += weight.number(edge);
  };
  yield* inSteps(slots.length, (at) => visit(slots[at]), EDGES_A_STEP);
  return { ...outline, edges: { ...outline.edges, slots: kept.done(), computed: [sums.subarray(0, kept.length)] } };
}

export const AS_LISTS: PartForm = {
  name: 'lists',
  leavingEdges: (ids) => pieceOf({ type: 'view_part', remove_edges: Array.from(ids) }, ids.length),
  leavingNodes: (ids) => pieceOf({ type: 'view_part', remove_nodes: Array.from(ids) }, ids.length),
  writtenNodes: (items, view, arenas) =>
    pieceWithRecords({ type: 'view_part', nodes: [] }, nodeMaps.gather(view, items.subarray(0, NODES_A_PIECE), arenas)),

  writtenEdges(items, view) {
    const { edges, outline } = view;
    const [slots, metadata] = withMetadata(items.subarray(0, EDGES_A_PIECE), view);
    const [id, source, target, weight, type] = Array.from({ length: 5 }, () => new Array<number>(slots.length));
    const lists: EdgeLists = { id, source, target, weight, type, types: [], metadata };
    const indexOfType = new Map<unknown, number>([[undefined, -1]]);
    const [nodeIds, edgeIds, [sums]] = [outline.nodes.rows.id, outline.edges.rows.id, outline.edges.computed];
    for (let row = 0; row < slots.length; row++) {
      const edge = slots[row];
      const sum = sums ? sums[lowerBound(outline.edges.slots, edge)] : NaN;
      const typeName = edges.type.get(edge);
      if (!indexOfType.has(typeName)) indexOfType.set(typeName, lists.types.push(typeName as string) - 1);
      id[row] = edgeIds[edge];
      source[row] = nodeIds[edges.source[edge]];
      target[row] = nodeIds[edges.target[edge]];
      weight[row] = Number.isNaN(sum) ? ((edges.weight.get(edge) as number) ?? 1) : sum;
      type[row] = indexOfType.get(typeName)!;
    }
    return pieceOf({ type: 'view_part', edges: lists }, slots.length);
  },
};
