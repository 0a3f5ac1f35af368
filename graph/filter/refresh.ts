/** Brings a view up to date with its graph, at a cost that follows the change and not the graph. */
import type { Work } from '../../runtime/work.js';
import { lowerBound, sortedHas } from '../columns.js';
import type { Graph, Touched } from '../graph.js';
import { namedSlots } from './hops.js';
import { edgesAmong, NO_POSITIONS, recomputeFilteredNodes, viewOf, withinCap } from './pipeline.js';
import { reaches } from './ranking.js';
import { measuresOf } from './readers.js';
import { scopeOf } from './scope.js';
import { SlotSet } from './slot-set.js';
import type { View, ViewTrace } from './view.js';
import { isInside } from './viewport.js';

const ROWS_A_SLICE = 256;
/** When more edges than this may have come or gone, all are gathered again. */
const MOST_EDGES_TO_PATCH = 4096;

/** The view of the graph as it is now: the same object if nothing in it changed. */
export function* refreshView(
  view: View,
  graph: Graph,
  now: number,
  positions: Float32Array = NO_POSITIONS,
): Work<View> {
  const { spec, trace } = view;
  const scope = yield* scopeOf(graph, spec.rule);
  const hasSameMeasures = spec.measures.every((name, at) => measuresOf(graph).get(name) === trace.measures[at]);
  const touched = scope === view.scope && hasSameMeasures ? scope.touchedSince(trace.checkedAt) : undefined;
  if (!touched || reroutesHops(view, touched)) return yield* recheckView(view, graph, now, positions);
  return yield* follow(view, touched, positions);
}

/** Like `refreshView`, but tests every node again, as the passing of time and moving nodes require. */
export function* recheckView(
  view: View,
  graph: Graph,
  now: number,
  positions: Float32Array = NO_POSITIONS,
): Work<View> {
  const fresh = yield* recomputeFilteredNodes(graph, view.spec, now, positions);
  const isUnchanged = (kind: 'nodes' | 'edges'): boolean => {
    const { changedAt } = graph[kind];
    return areEqual(view[kind], fresh[kind]) && fresh[kind].every((slot) => changedAt[slot] <= view.version);
  };
  return view.scope === fresh.scope && isUnchanged('nodes') && isUnchanged('edges') ? reuse(view, fresh) : fresh;
}

/** For a fresh view with the same rows, none of them written: the old object, unless a measure or a count differs. */
function reuse(view: View, fresh: View): View {
  const [before, after] = [view.projection.measures, fresh.projection.measures];
  if (before.length !== after.length || after.some((values, at) => !areEqual(values, before[at]))) return fresh;
  const { counts, trace } = fresh;
  const hasSameCounts = JSON.stringify(counts) === JSON.stringify(view.counts);
  return hasSameCounts ? Object.assign(view, { trace }) : { ...view, counts, trace };
}

function areEqual(one: ArrayLike<number>, other: ArrayLike<number>): boolean {
  if (one.length !== other.length) return false;
  for (let at = 0; one !== other && at < one.length; at++) if (!Object.is(one[at], other[at])) return false;
  return true;
}

/** Only an edge that a walk could take, or a named node that came or went, makes a selection worth walking again. */
function reroutesHops({ scope, spec, trace: { reach } }: View, touched: Touched): boolean {
  const { selection } = spec.filter;
  if (!selection || !reach) return false;
  const { source, target } = scope.graph.edges;
  for (const edge of touched.edges) {
    if (selection.path || reach.reached.has(source[edge]) || reach.reached.has(target[edge])) return true;
  }
  return (touched.rewires || scope.key !== '') && !areEqual(namedSlots(scope, selection), reach.named);
}

function* follow(view: View, touched: Touched, positions: Float32Array): Work<View> {
  const { graph, scope, spec } = view;
  const { ranking, cap } = spec.filter;
  const trace = { ...view.trace, checkedAt: graph.version };
  const { reach, cutoff } = trace;
  const rankOf = scope.nodeTable.reader(ranking.attribute);
  const leavesSomeOut = view.counts.matching_nodes > view.nodes.length;
  let mayChangeMembers = false;
  let isWritten = false;
  let tested = 0;
  for (const slot of touched.nodes) {
    const isSelected = reach?.selected.has(slot) ?? false;
    const isCandidate = scope.nodes.has(slot) && (reach?.reached.has(slot) ?? true);
    const matches =
      isSelected || (isCandidate && trace.nodePassesFilter(slot) && isInside(spec.planes, positions, slot));
    if (matches !== trace.matching.has(slot)) {
      // A read may be restarted, so the old view's own set stays as it is.
      if (trace.matching === view.trace.matching) trace.matching = trace.matching.copy();
      trace.matching.toggle(slot);
    }
    const isMember = sortedHas(view.nodes, slot);
    const belongs = matches && (isSelected || !cutoff || reaches(ranking, rankOf(slot), slot, cutoff));
    mayChangeMembers ||= belongs !== isMember || (matches && leavesSomeOut && !cutoff && cap !== 0);
    isWritten ||= isMember && graph.nodes.changedAt[slot] > view.version;
    if (++tested % ROWS_A_SLICE === 0) yield;
  }

  let { nodes } = view;
  if (mayChangeMembers) {
    const capped = yield* withinCap(
      scope,
      spec,
      trace.matching,
      reach?.selected.copy(trace.matching.words.length * 32),
    );
    trace.cutoff = capped.cutoff;
    const slots = capped.members.toSorted();
    if (!areEqual(slots, nodes)) nodes = slots;
  }
  const edges = yield* followEdges(view, nodes, touched, trace);
  for (const edge of touched.edges) isWritten ||= graph.edges.changedAt[edge] > view.version && sortedHas(edges, edge);
  const fresh = viewOf(scope, spec, nodes, edges, trace);
  return nodes === view.nodes && edges === view.edges && !isWritten ? reuse(view, fresh) : fresh;
}

/** The slots that are in one sorted list and not in the other. */
function symmetricDifference(one: Uint32Array, other: Uint32Array): number[] {
  const slots: number[] = [];
  for (let left = 0, right = 0; one !== other && (left < one.length || right < other.length);) {
    if (right === other.length || (left < one.length && one[left] < other[right])) slots.push(one[left++]);
    else if (left === one.length || other[right] < one[left]) slots.push(other[right++]);
    else [left, right] = [left + 1, right + 1];
  }
  return slots;
}

function* followEdges(view: View, nodes: Uint32Array, touched: Touched, trace: ViewTrace): Work<Uint32Array> {
  const { graph, scope, spec } = view;
  const flipped = symmetricDifference(view.nodes, nodes);
  if (flipped.reduce((sum, slot) => sum + graph.nodes.degree[slot], touched.edges.size) > MOST_EDGES_TO_PATCH) {
    const edges = yield* edgesAmong(scope, spec, SlotSet.of(nodes, graph.nodes.slotCount));
    return areEqual(edges, view.edges) ? view.edges : edges;
  }
  const { source, target } = graph.edges;
  const isVisible = (edge: number): boolean =>
    scope.edges.has(edge) &&
    sortedHas(nodes, source[edge]) &&
    sortedHas(nodes, target[edge]) &&
    trace.edgePassesFilter(edge);
  const suspects = new Set([...touched.edges, ...flipped.flatMap((slot) => graph.edges.at(slot))]);
  const toggled = [...suspects].filter((edge) => isVisible(edge) !== sortedHas(view.edges, edge));
  return toggled.length === 0 ? view.edges : withToggled(view.edges, Uint32Array.from(toggled).sort());
}

/** A sorted list without those of `toggled` that it has, and with those that it lacks. */
function withToggled(before: Uint32Array, toggled: Uint32Array): Uint32Array {
  const after = new Uint32Array(
    toggled.reduce((size, slot) => size + (sortedHas(before, slot) ? -1 : 1), before.length),
  );
  let [read, written] = [0, 0];
  for (const slot of toggled) {
    const place = lowerBound(before, slot);
    after.set(before.subarray(read, place), written);
    written += place - read;
    read = place;
    if (before[place] === slot) read++;
    else after[written++] = slot;
  }
  after.set(before.subarray(read), written);
  return after;
}

/** Whether a change may have moved some of the view out of its scope. What was removed is no secret from anyone. */
export function hasLeftScope({ graph, scope, nodes, edges, trace }: View, current: Graph): boolean {
  if (scope.key === '') return false;
  const touched = graph === current ? graph.touchedSince(trace.checkedAt) : undefined;
  if (!touched) return true;
  const hasLeft = (kind: 'nodes' | 'edges', shown: Uint32Array, admits: (slot: number) => boolean): boolean =>
    [...touched[kind]].some((slot) => graph[kind].alive[slot] === 1 && sortedHas(shown, slot) && !admits(slot));
  return (
    hasLeft('nodes', nodes, (slot) => scope.admitsNode(slot)) ||
    hasLeft('edges', edges, (edge) => scope.admitsEdge(edge))
  );
}
