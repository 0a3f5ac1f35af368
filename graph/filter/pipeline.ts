/** The one filter pipeline. Generators only pace the work: the loops are plain functions, which V8 optimises better. */
import { NO_SLOT, SlotSet } from '../columns.js';
import { normalizeFilter, type ClientFilter } from './filter.js';
import type { Graph } from '../graph.js';
import { SlotTests } from './slot-tests.js';
import type { Cutoff, View } from './view.js';
import { inSlices, type Work } from '../../runtime/work.js';

const NODES_A_SLICE = 32_768;
/** Fewer, because each brings its edges. */
const WALKS_A_SLICE = 1024;

interface Selection {
  members: SlotSet;
  cutoff?: Cutoff;
}

export function* recomputeFilteredNodes(graph: Graph, given: ClientFilter, now: number): Work<View> {
  const filter = normalizeFilter(given);
  const tests = new SlotTests(graph, filter, now);
  const { members, cutoff } = yield* select(graph, filter, tests);
  const nodes = members.toSorted();
  const edges = new SlotSet(graph.edges.slotCount);
  yield* inSlices(nodes.length, WALKS_A_SLICE, (first, end) => {
    for (let at = first; at < end; at++) addEdgesFrom(graph, nodes[at], members, tests, edges);
  });
  const { version } = graph;
  return { graph, filter, nodes, edges: edges.toSorted(), version, checkedAt: version, cutoff };
}

/** The pipeline's first half: the slots of the visible nodes, ascending. */
export function* selectNodes(graph: Graph, given: ClientFilter, now: number): Work<Uint32Array> {
  const filter = normalizeFilter(given);
  return (yield* select(graph, filter, new SlotTests(graph, filter, now))).members.toSorted();
}

function* select(graph: Graph, filter: ClientFilter, tests: SlotTests): Work<Selection> {
  const cap = filter.max_nodes ?? Infinity;
  const best = new Best(graph, cap);
  if (cap === 0) return { members: best.members };
  const passing = new SlotSet(graph.nodes.slotCount);

  if (filter.selected_node_ids.length > 0) {
    const selected = selectedSlots(graph, filter);
    for (const slot of selected.slice(0, cap)) best.members.add(slot);
    const reached = yield* neighbourhood(graph, selected, filter.selection_depth, tests);
    yield* inSlices(reached.length, NODES_A_SLICE, (first, end) => {
      for (let at = first; at < end; at++) {
        if (at < selected.length || tests.nodePasses(reached[at])) passing.add(reached[at]);
      }
    });
  } else {
    // The best nodes usually fill the cap. If they do not, a scan in memory order is far quicker than walking on.
    if (cap * 4 < graph.nodes.count) yield* best.fill(Math.max(cap * 4, graph.nodes.count >> 5), tests);
    if (best.isFull) return best.selection();
    yield* inSlices(graph.nodes.slotCount, NODES_A_SLICE, (first, end) => scan(graph, first, end, tests, passing));
  }

  if (passing.size <= cap) return { members: passing };
  yield* best.fill(graph.nodes.count, passing);
  return best.selection();
}

function scan(graph: Graph, first: number, end: number, tests: SlotTests, passing: SlotSet): void {
  const { alive } = graph.nodes;
  for (let slot = first; slot < end; slot++) if (alive[slot] === 1 && tests.nodePasses(slot)) passing.add(slot);
}

/** Walks down the ranking, taking nodes until the cap is full. */
class Best {
  readonly members: SlotSet;
  private walked = 0;

  constructor(
    private readonly graph: Graph,
    private readonly cap: number,
  ) {
    this.members = new SlotSet(graph.nodes.slotCount);
  }

  get isFull(): boolean {
    return this.members.size >= this.cap;
  }

  *fill(upToRank: number, judge: SlotTests | SlotSet): Work<void> {
    while (!this.isFull && this.walked < upToRank) {
      const end = Math.min(upToRank, this.walked + NODES_A_SLICE);
      this.walked = judge instanceof SlotSet ? this.takeListed(end, judge) : this.takePassing(end, judge);
      yield;
    }
  }

  selection(): Selection {
    if (this.walked === 0) return { members: this.members };
    return { members: this.members, cutoff: this.graph.ranking.cutoffAt(this.walked - 1) };
  }

  private takePassing(end: number, tests: SlotTests): number {
    const { members, cap } = this;
    const { order } = this.graph.ranking;
    let at = this.walked;
    for (; at < end && members.size < cap; at++) if (tests.nodePasses(order[at])) members.add(order[at]);
    return at;
  }

  private takeListed(end: number, passing: SlotSet): number {
    const { members, cap } = this;
    const { order } = this.graph.ranking;
    let at = this.walked;
    for (; at < end && members.size < cap; at++) {
      if (passing.has(order[at]) && !members.has(order[at])) members.add(order[at]);
    }
    return at;
  }
}

/** Best first. */
function selectedSlots({ nodes, ranking }: Graph, filter: ClientFilter): number[] {
  const slots = new Set(
    filter.selected_node_ids.map((entry) =>
      typeof entry === 'string' ? nodes.slotOfKey(entry) : nodes.slotOfId(entry),
    ),
  );
  slots.delete(NO_SLOT);
  return [...slots].sort((one, other) => ranking.rankOf(other) - ranking.rankOf(one) || one - other);
}

/** The selected nodes, then those within `depth` hops of one. */
function* neighbourhood(graph: Graph, selected: number[], depth: number, tests: SlotTests): Work<number[]> {
  const { nodes, edges } = graph;
  const seen = new SlotSet(nodes.slotCount);
  const reached: number[] = [];
  const reach = (slot: number): void => {
    if (seen.has(slot)) return;
    seen.add(slot);
    reached.push(slot);
  };
  selected.forEach(reach);
  for (let hop = 0, ring = 0; hop < depth && ring < reached.length; hop++) {
    const ringSize = reached.length - ring;
    yield* inSlices(ringSize, WALKS_A_SLICE, (first, end) => {
      for (let at = ring + first; at < ring + end; at++) {
        for (let edge = nodes.firstOut[reached[at]]; edge !== NO_SLOT; edge = edges.nextOut[edge]) {
          if (tests.edgePasses(edge)) reach(edges.target[edge]);
        }
        for (let edge = nodes.firstIn[reached[at]]; edge !== NO_SLOT; edge = edges.nextIn[edge]) {
          if (tests.edgePasses(edge)) reach(edges.source[edge]);
        }
      }
    });
    ring += ringSize;
  }
  return reached;
}

function addEdgesFrom(graph: Graph, node: number, members: SlotSet, tests: SlotTests, visible: SlotSet): void {
  const { target, nextOut } = graph.edges;
  for (let edge = graph.nodes.firstOut[node]; edge !== NO_SLOT; edge = nextOut[edge]) {
    if (members.has(target[edge]) && tests.edgePasses(edge)) visible.add(edge);
  }
}
