/** The one filter pipeline: scope, hops, condition, viewport, cap, and then the edges between what is left. */
import type { Work } from '../../runtime/work.js';
import type { Graph } from '../graph.js';
import { edgesBetween } from './edges-between.js';
import { nodeConditionAt } from './filter.js';
import { reachOf } from './hops.js';
import { predicateOf } from './predicate.js';
import { Projection } from './projection.js';
import { bestOf, type Cutoff } from './ranking.js';
import { measuresOf } from './readers.js';
import { scan } from './scan.js';
import { scopeOf, type Scope } from './scope.js';
import type { SlotSet } from './slot-set.js';
import type { View, ViewSpec, ViewTrace } from './view.js';
import { keepInside } from './viewport.js';

export const NO_POSITIONS = new Float32Array(0);

/** Positions matter only to a viewport. The graph must have the measures that the spec uses: see `measuresOf`. */
export function* recomputeFilteredNodes(
  graph: Graph,
  spec: ViewSpec,
  now: number,
  positions: Float32Array = NO_POSITIONS,
): Work<View> {
  const scope = yield* scopeOf(graph, spec.rule);
  const { members, trace } = yield* selectNodes(scope, spec, now, positions);
  return viewOf(scope, spec, members.toSorted(), yield* edgesAmong(scope, spec, members), trace);
}

/** The pipeline's first half. */
export function* selectNodes(
  scope: Scope,
  spec: ViewSpec,
  now: number,
  positions: Float32Array = NO_POSITIONS,
): Work<{ members: SlotSet; trace: ViewTrace }> {
  const { graph, nodeTable, edgeTable } = scope;
  const { filter } = spec;
  const measures = spec.measures.map((name) => measuresOf(graph).get(name));
  yield* scope.prepare(spec.uses);
  const reach =
    filter.selection && (yield* reachOf(scope, filter.selection, yield* scan(filter.edges, edgeTable, scope.edges)));
  const condition = nodeConditionAt(filter, now);
  const matching = yield* scan(condition, nodeTable, reach?.reached ?? scope.nodes);
  yield* keepInside(matching, spec.planes, positions);
  reach?.selected.words.forEach((bits, word) => (matching.words[word] |= bits));
  const { members, cutoff } = yield* withinCap(scope, spec, matching, reach?.selected);
  const nodePassesFilter = predicateOf(condition, nodeTable.reader);
  const edgePassesFilter = predicateOf(filter.edges, edgeTable.reader);
  const trace = { checkedAt: graph.version, nodePassesFilter, edgePassesFilter, reach, matching, cutoff, measures };
  return { members, trace };
}

/** Selected nodes come first. */
export function* withinCap(
  { nodeTable }: Scope,
  { filter: { cap, ranking } }: ViewSpec,
  matching: SlotSet,
  selected?: SlotSet,
): Work<{ members: SlotSet; cutoff?: Cutoff }> {
  if (cap === null || matching.count() <= cap) return { members: matching };
  if (!selected) return yield* bestOf(matching, cap, ranking, nodeTable);
  const room = cap - selected.count();
  if (room < 0) return { members: (yield* bestOf(selected, cap, ranking, nodeTable)).members };
  const best = yield* bestOf(matching.without(selected), room, ranking, nodeTable);
  selected.words.forEach((bits, word) => (best.members.words[word] |= bits));
  return best;
}

export function* edgesAmong(scope: Scope, spec: ViewSpec, members: SlotSet): Work<Uint32Array> {
  const between = yield* edgesBetween(scope.graph, members, scope.edges);
  return (yield* scan(spec.filter.edges, scope.edgeTable, between)).toSorted();
}

export function viewOf(scope: Scope, spec: ViewSpec, nodes: Uint32Array, edges: Uint32Array, trace: ViewTrace): View {
  const counts = {
    visible_nodes: nodes.length,
    total_nodes: scope.nodeCount,
    visible_edges: edges.length,
    total_edges: scope.edgeCount,
    matching_nodes: trace.matching.count(),
    ...(spec.filter.selection?.path && { path_length: trace.reach!.pathLength }),
  };
  const projection = new Projection(scope, spec.attributes, nodes);
  return { graph: scope.graph, scope, spec, nodes, edges, projection, counts, version: scope.graph.version, trace };
}
