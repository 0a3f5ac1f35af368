/**
 * The one filter pipeline: scope, hops, condition, viewport, cap, and then the edges between what is left. Given the
 * view of an earlier version, each step starts from its earlier result, so a change costs what it touches.
 */
import { CELLS_A_STEP, inSteps, type Work } from '../../runtime/work.js';
import type { Column } from '../column.js';
import { isSameValue, setKey, type Metadata } from '../records.js';
import { areEqual, sortedHas, type SlotSet, type Versioned } from '../slots.js';
import type { AttributeTable } from './attribute-table.js';
import { MEASURES } from './attributes.js';
import { isPresent } from './condition.js';
import { nodeConditionAt, type NormalFilter } from './filter.js';
import { reachOf, type Reach } from './hops.js';
import { AS_LIST, AS_SET, changedRows, matchingEdges, matchingRows, type Matches } from './matching.js';
import { bestOf, reaches, type Cutoff } from './ranking.js';
import type { Scope } from './scope.js';
import type { Outline, RowList, ViewSource, ViewSpec } from './view.js';

/** The result of each step on nodes. */
interface NodeSteps {
  filter: NormalFilter;
  /** The time at which every node was last tested. */
  testedAt: number;
  usable?: Matches;
  reach?: Reach;
  passing: Matches;
  /** Those that pass, and the selected ones. */
  matching: SlotSet;
  matchingCount: number;
  capped: Matches & { cutoff?: Cutoff };
}

/** What a filter leaves of one version of a scope. */
export interface View extends ViewSource {
  readonly scope: Scope;
  readonly spec: ViewSpec;
  /** Whether any node of the scope has one, which decides what a filter that names no score means. */
  readonly hasQualityScores: boolean;
  readonly steps: NodeSteps & { edges: Matches<Uint32Array>; measures: Column[] };
}

export interface ViewContext {
  now?: number;
  /** They matter only to a viewport. */
  positions?: Float32Array;
  /** The view of the same spec in an earlier version. */
  earlier?: View;
  /** Tests every node again, as the passing of time and moving nodes require. */
  retests?: boolean;
}

const NO_POSITIONS = new Float32Array(0);

/** The graph must have the computed measures that the spec uses. */
export function* recomputeFilteredNodes(scope: Scope, spec: ViewSpec, context: ViewContext = {}): Work<View> {
  const { graph } = scope;
  const { earlier } = context;
  const isSameCopy = earlier?.scope.graph.nodes.rows === graph.nodes.rows;
  const before = isSameCopy && earlier.scope.graph.directed === graph.directed ? earlier : undefined;
  const [nodeTable, edgeTable] = [scope.attributes('nodes'), scope.attributes('edges')];
  const nodeSteps = yield* selectNodes(scope, spec, { ...context, earlier: before }, nodeTable);
  const { filter, capped, reach } = nodeSteps;
  const within = { graph, nodes: capped.rows, candidates: scope.edges };
  const edges = yield* matchingEdges(AS_LIST, within, filter.edges, edgeTable, before?.steps.edges);

  const { nodes: nodeNames, edges: edgeNames } = spec.attributes;
  const measures = nodeTable.inputsOf(MEASURES.filter((name) => nodeNames?.includes(name)));
  const steps = { ...nodeSteps, edges, measures };
  const outline = yield* outlineOf(scope, spec, steps, before);
  const counts = {
    visible_nodes: outline.nodes.slots.length,
    total_nodes: scope.nodeCount,
    visible_edges: edges.rows.length,
    total_edges: scope.edgeCount,
    matching_nodes: nodeSteps.matchingCount,
    ...(filter.selection?.path && { path_length: reach!.pathLength }),
  };
  const { changedAt, type, namespace, domain } = graph.nodes;
  const { source, target, key, weight } = graph.edges;
  const chosenOfNode = nodeNames && chosenAttributes(nodeNames, nodeTable);
  return {
    scope,
    spec,
    hasQualityScores: yield* scope.hasQualityScores(),
    steps,
    outline,
    counts: isSameValue(counts, before?.counts) ? before!.counts : counts,
    nodes: {
      changedAt,
      type,
      namespace,
      domain,
      record(slot) {
        if (!chosenOfNode) return scope.node(slot);
        const [node, metadata] = [scope.node(slot, false), chosenOfNode(slot)];
        if (metadata) node.metadata = metadata;
        return node;
      },
    },
    edges: {
      changedAt: graph.edges.changedAt,
      source,
      target,
      type: graph.edges.type,
      key,
      weight,
      metadata: edgeNames.length > 0 ? chosenAttributes(edgeNames, edgeTable) : undefined,
    },
  };
}

/** The pipeline's first half. The view's nodes are `capped.rows`. */
export function* selectNodes(
  scope: Scope,
  spec: ViewSpec,
  { now = Date.now(), positions = NO_POSITIONS, earlier, retests }: ViewContext = {},
  table: AttributeTable = scope.attributes('nodes'),
): Work<NodeSteps> {
  const { planes, filterWithoutScores } = spec;
  const filter = filterWithoutScores && !(yield* scope.hasQualityScores()) ? filterWithoutScores : spec.filter;
  const before = earlier?.steps;
  const followed = before?.filter === filter && !retests ? before : undefined;
  yield* table.prepare(spec.uses);

  let [usable, reach]: [Matches?, Reach?] = [];
  if (filter.selection) {
    usable = yield* matchingRows(filter.edges, scope.attributes('edges'), scope.edges, before?.usable);
    reach = yield* reachOf(scope, filter.selection, usable.rows, before?.reach);
  }
  const testedAt = followed?.testedAt ?? now;
  const [condition, candidates] = [nodeConditionAt(filter, testedAt), reach?.reached ?? scope.nodes];
  const viewport = planes.length > 0 ? { planes, positions } : undefined;
  const passing = yield* matchingRows(condition, table, candidates, followed?.passing, viewport);
  const isUnchanged = before?.passing.rows === passing.rows && before.reach?.selected === reach?.selected;
  const matching = isUnchanged
    ? before.matching
    : AS_SET.of(reach ? passing.rows.with(reach.selected) : passing.rows, before?.matching);
  const matchingCount = matching === before?.matching ? before.matchingCount : matching.count();
  const steps = { filter, testedAt, usable, reach, passing, matching, matchingCount };
  return { ...steps, capped: yield* withinCap(steps, table, before?.capped) };
}

/** Selected nodes come first. */
function* withinCap(
  { filter: { cap, ranking }, matching, matchingCount, reach }: Omit<NodeSteps, 'capped'>,
  table: AttributeTable,
  before?: NodeSteps['capped'],
): Work<NodeSteps['capped']> {
  const selected = reach?.selected;
  const inputs: Versioned[] = [matching, selected ?? matching, ...table.inputsOf([ranking.attribute])];
  if (cap === null || matchingCount <= cap) return { rows: matching, inputs };
  if (before?.inputs.every((input, at) => input === inputs[at])) return before;
  if (before?.cutoff && (!selected || selected === before.inputs[1])) {
    // The best stay the best unless a node that changed is now on the other side of the cutoff.
    const { cutoff } = before;
    const rankOf = table.reader(ranking.attribute);
    const belongs = (slot: number): boolean =>
      selected?.has(slot) || (matching.has(slot) && reaches(ranking, rankOf(slot), slot, cutoff));
    const changed = yield* changedRows(inputs, before.inputs);
    const isFew = changed.every((slots) => slots.length <= CELLS_A_STEP / 16);
    if (isFew && changed.every((slots) => slots.every((slot) => belongs(slot) === before.rows.has(slot)))) {
      return { ...before, inputs };
    }
  }
  const room = cap - (selected?.count() ?? 0);
  if (room < 0)
    return { rows: AS_SET.of((yield* bestOf(selected!, cap, ranking, table)).members, before?.rows), inputs };
  const { members, cutoff } = yield* bestOf(selected ? matching.without(selected) : matching, room, ranking, table);
  return { rows: AS_SET.of(selected ? members.with(selected) : members, before?.rows), cutoff, inputs };
}

function chosenAttributes(names: string[], table: AttributeTable): (slot: number) => Metadata | undefined {
  const readers = names.map(table.reader);
  return (slot) => {
    let metadata: Metadata | undefined;
    for (let at = 0; at < names.length; at++) {
      const value = readers[at](slot);
      if (isPresent(value)) setKey((metadata ??= {}), names[at], value);
    }
    return metadata;
  };
}

/** The earlier view's outline, if the same rows are in it with the same values. */
function* outlineOf(scope: Scope, { attributes }: ViewSpec, steps: View['steps'], before?: View): Work<Outline> {
  const { graph, hiddenKeys } = scope;
  const old = before?.outline;
  const slots =
    steps.capped.rows === before?.steps.capped.rows
      ? old!.nodes.slots
      : AS_LIST.of(steps.capped.rows, old?.nodes.slots);
  const computed: Float64Array[] = [];
  for (const [at, column] of steps.measures.entries()) {
    const known = slots === old?.nodes.slots ? old.nodes.computed[at] : undefined;
    const values = known && column === before!.steps.measures[at] ? known : yield* gather(column, slots);
    computed.push(known && areEqual(values, known) ? known : values);
  }
  const isSame =
    old?.nodes.slots === slots &&
    old.edges.slots === steps.edges.rows &&
    computed.every((values, at) => values === old.nodes.computed[at]) &&
    !(yield* anyWritten(old.nodes, graph.nodes.changedAt, before!.nodes.changedAt)) &&
    !(yield* anyWritten(old.edges, graph.edges.changedAt, before!.edges.changedAt));
  if (isSame) return old;
  const projectionOf = (names: string[] | null): string =>
    JSON.stringify([names, names?.length === 0 ? [] : hiddenKeys]);
  return {
    lineage: graph.lineage,
    version: graph.version,
    scopeKey: scope.key,
    nodes: { slots, rows: graph.nodes.rows, projection: projectionOf(attributes.nodes), computed },
    edges: {
      slots: steps.edges.rows,
      rows: graph.edges.rows,
      projection: projectionOf(attributes.edges),
      computed: [],
    },
  };
}

function* gather(column: Column, slots: Uint32Array): Work<Float64Array> {
  const values = new Float64Array(slots.length);
  yield* inSteps(slots.length, (at) => (values[at] = column.number(slots[at])), CELLS_A_STEP);
  return values;
}

/** It walks the shorter of the two lists. */
function* anyWritten({ slots }: RowList, changedAt: Column, before: Column): Work<boolean> {
  const written = yield* changedAt.changedSince(before);
  const [shorter, longer] = written.length < slots.length ? [written, slots] : [slots, written];
  for (let at = 0; at < shorter.length; at++) {
    if (sortedHas(longer, shorter[at])) return true;
    if ((at + 1) % (CELLS_A_STEP / 8) === 0) yield;
  }
  return false;
}

/** The memory that a view takes beside its graph and its scope. */
export function bytesOfView({ outline, steps }: View): number {
  const sets = new Set([
    steps.passing.rows,
    steps.matching,
    steps.capped.rows,
    steps.usable?.rows,
    steps.reach?.reached,
    steps.reach?.selected,
  ]);
  const lists = [
    outline.nodes.slots,
    outline.edges.slots,
    ...outline.nodes.computed,
    ...[...sets].map((set) => set?.words),
  ];
  return lists.reduce((sum, list) => sum + (list?.byteLength ?? 0), 0);
}
