/**
 * The two steps of which scopes and views are made: the rows that meet a condition, and the edges between some nodes.
 * Given its result for an earlier version, each tests only the rows in which what it reads has changed. When so many
 * have that a scan is cheaper, it scans. Either way, a result that stays the same stays the same object.
 */
import { inSlices, inSteps, type Work } from '../../runtime/work.js';
import type { Graph } from '../graph.js';
import {
  areEqual,
  GrowingList,
  lowestBit,
  NO_SLOT,
  SlotSet,
  sortedHas,
  toggledList,
  type Versioned,
} from '../slots.js';
import type { AttributeTable } from './attribute-table.js';
import { ALWAYS, attributesIn, predicateOf, type Condition } from './condition.js';
import type { Plane } from './filter.js';
import { scan } from './scan.js';

/** A step's result, and what it read. */
export interface Matches<Rows = SlotSet> {
  rows: Rows;
  inputs: Versioned[];
}

/** Moves are not followed: once nodes have moved, a caller starts afresh. */
export interface Viewport {
  planes: Plane[];
  positions: Float32Array;
}

/** Testing one row costs about as much as scanning this many. */
const SCANNED_ROWS_A_TEST = 32;
const FEW_TESTS = 64;
const TESTS_A_STEP = 256;
/** Few, because each brings its edges. */
const NODES_A_STEP = 1024;
const WORDS_A_STEP = 4096;
/** From this share of the nodes on, reading all edges in order beats following each node's list. */
const SHARE_TO_SCAN = 1 / 6;

/** For each input, the rows in which it differs from the one before. */
export function* changedRows(inputs: Versioned[], before: Versioned[]): Work<Uint32Array[]> {
  const changed: Uint32Array[] = [];
  for (const [at, input] of inputs.entries())
    if (input !== before[at]) changed.push(yield* input.changedSince(before[at]));
  return changed;
}

/** The suspects for which `differs` holds, ascending. Undefined if there are more than `mostTests`. */
function* flipsAmong(
  suspects: Uint32Array[],
  mostTests: number,
  differs: (slot: number) => boolean,
): Work<Uint32Array | undefined> {
  if (suspects.reduce((sum, slots) => sum + slots.length, 0) > mostTests) return undefined;
  const flips = new GrowingList();
  for (const slots of suspects) {
    yield* inSteps(slots.length, (at) => differs(slots[at]) && flips.add(slots[at]), TESTS_A_STEP);
  }
  return flips
    .done()
    .sort()
    .filter((slot, at, sorted) => at === 0 || slot !== sorted[at - 1]);
}

function mostTestsFor({ words }: SlotSet): number {
  return FEW_TESTS + (words.length * 32) / SCANNED_ROWS_A_TEST;
}

export function* matchingRows(
  condition: Condition,
  table: AttributeTable,
  candidates: SlotSet,
  before?: Matches,
  viewport?: Viewport,
): Work<Matches> {
  const inputs = [candidates, ...table.inputsOf(attributesIn(condition))];
  if (before) {
    const suspects = yield* changedRows(inputs, before.inputs);
    if (suspects.length === 0) return before;
    const meets = predicateOf(condition, table.reader);
    const passes = (slot: number): boolean =>
      candidates.has(slot) && meets(slot) && (!viewport || isInside(viewport, slot));
    const flips = yield* flipsAmong(
      suspects,
      mostTestsFor(candidates),
      (slot) => passes(slot) !== before.rows.has(slot),
    );
    if (flips) return { rows: before.rows.toggled(flips), inputs };
  }
  const rows = yield* scan(condition, table, candidates);
  if (viewport) yield* keepInside(rows, viewport);
  return { rows: before && (yield* rows.changedSince(before.rows)).length === 0 ? before.rows : rows, inputs };
}

/** How a result is held. A scope keeps its edges as a set. A view, which is sent in order and may be small, as a list. */
export interface RowForm<Rows> {
  of(set: SlotSet, before?: Rows): Rows;
  has(rows: Rows, slot: number): boolean;
  toggled(rows: Rows, slots: Uint32Array): Rows;
}

export const AS_SET: RowForm<SlotSet> = {
  of: (set, before) => (before && areEqual(set.words, before.words) ? before : set),
  has: (set, slot) => set.has(slot),
  toggled: (set, slots) => set.toggled(slots),
};

export const AS_LIST: RowForm<Uint32Array> = {
  of(set, before) {
    const slots = set.toSorted();
    return before && areEqual(slots, before) ? before : slots;
  },
  has: sortedHas,
  toggled: toggledList,
};

/** The candidate edges that meet the condition, and whose ends are both among the nodes. */
export function* matchingEdges<Rows>(
  form: RowForm<Rows>,
  { graph, nodes, candidates }: { graph: Graph; nodes: SlotSet; candidates: SlotSet },
  condition: Condition,
  table: AttributeTable,
  before?: Matches<Rows>,
): Work<Matches<Rows>> {
  const inputs = [nodes, candidates, ...table.inputsOf(attributesIn(condition))];
  if (before) {
    if (inputs.every((input, at) => input === before.inputs[at])) return before;
    const mostTests = mostTestsFor(candidates) / 4;
    const atNodes = yield* edgesAt(graph, yield* nodes.changedSince(before.inputs[0] as SlotSet), mostTests);
    const suspects = [atNodes, ...(yield* changedRows(inputs.slice(1), before.inputs.slice(1)))];
    const { source, target } = graph.edges;
    const meets = predicateOf(condition, table.reader);
    const passes = (edge: number): boolean =>
      candidates.has(edge) && nodes.has(source[edge]) && nodes.has(target[edge]) && meets(edge);
    const flips = yield* flipsAmong(suspects, mostTests, (edge) => passes(edge) !== form.has(before.rows, edge));
    if (flips) return { rows: form.toggled(before.rows, flips), inputs };
  }
  const between = yield* edgesBetween(graph, nodes, candidates);
  const passing = condition === ALWAYS ? between : yield* scan(condition, table, between);
  return { rows: form.of(passing, before?.rows), inputs };
}

/** It stops once it has more than `most`. */
function* edgesAt(graph: Graph, nodes: Uint32Array, most: number): Work<Uint32Array> {
  const edges = new GrowingList();
  for (let at = 0; at < nodes.length && edges.length <= most; at++) {
    for (const edge of graph.edges.at(nodes[at])) edges.add(edge);
    if ((at + 1) % NODES_A_STEP === 0) yield;
  }
  return edges.done();
}

function* edgesBetween(graph: Graph, nodes: SlotSet, candidates: SlotSet): Work<SlotSet> {
  if (nodes === graph.nodes.alive) return candidates;
  const between = new SlotSet(graph.edges.slotCount);
  if (nodes.count() >= graph.nodes.count * SHARE_TO_SCAN) {
    const members = nodes.copy(graph.nodes.slotCount).words;
    const words = Math.min(between.words.length, candidates.words.length);
    yield* inSlices(words, WORDS_A_STEP, (first, end) => scanEnds(graph, members, candidates, between, first, end));
  } else {
    const slots = nodes.toSorted();
    yield* inSlices(slots.length, NODES_A_STEP, (first, end) => {
      for (let at = first; at < end; at++) followList(graph, slots[at], nodes, candidates, between);
    });
  }
  return between;
}

function scanEnds(
  graph: Graph,
  members: Int32Array,
  candidates: SlotSet,
  between: SlotSet,
  first: number,
  end: number,
): void {
  const { source, target, slotCount } = graph.edges;
  for (let word = first; word < end; word++) {
    let bits = 0;
    for (let edge = word << 5, last = Math.min(edge + 32, slotCount); edge < last; edge++) {
      const from = source[edge];
      const to = target[edge];
      bits |= ((members[from >>> 5] >> from) & (members[to >>> 5] >> to) & 1) << edge;
    }
    between.words[word] = bits & candidates.words[word];
  }
}

function followList(graph: Graph, node: number, nodes: SlotSet, candidates: SlotSet, between: SlotSet): void {
  const { target, nextOut } = graph.edges.rows;
  for (let edge = graph.nodes.rows.firstOut[node]; edge !== NO_SLOT; edge = nextOut[edge]) {
    if (nodes.has(target[edge]) && candidates.has(edge)) between.add(edge);
  }
}

function isInside({ planes, positions }: Viewport, slot: number): boolean {
  const at = slot * 3;
  return planes.every(([a, b, c, d]) => a * positions[at] + b * positions[at + 1] + c * positions[at + 2] + d >= 0);
}

/** Takes the nodes outside the viewport out of the set. */
function* keepInside({ words }: SlotSet, { planes, positions }: Viewport): Work<void> {
  for (let at = 0; at < planes.length; at += 4) {
    // A plane of zeros keeps everything.
    const four = new Float64Array(16);
    four.set(planes.slice(at, at + 4).flat());
    yield* inSlices(words.length, WORDS_A_STEP / 2, (first, end) => clip(words, first, end, positions, four));
  }
}

/** Four planes at a time, as a camera has four sides: reading a position costs more than testing it. */
function clip(words: Int32Array, first: number, end: number, positions: Float32Array, p: Float64Array): void {
  const [a0, b0, c0, d0, a1, b1, c1, d1] = [p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]];
  const [a2, b2, c2, d2, a3, b3, c3, d3] = [p[8], p[9], p[10], p[11], p[12], p[13], p[14], p[15]];
  for (let word = first; word < end; word++) {
    let inside = 0;
    for (let left = words[word]; left !== 0; left &= left - 1) {
      const bit = lowestBit(left);
      const at = ((word << 5) + bit) * 3;
      const x = positions[at];
      const y = positions[at + 1];
      const z = positions[at + 2];
      const one = +(a0 * x + b0 * y + c0 * z + d0 >= 0) & +(a1 * x + b1 * y + c1 * z + d1 >= 0);
      const other = +(a2 * x + b2 * y + c2 * z + d2 >= 0) & +(a3 * x + b3 * y + c3 * z + d3 >= 0);
      inside |= (one & other) << bit;
    }
    words[word] = inside;
  }
}
