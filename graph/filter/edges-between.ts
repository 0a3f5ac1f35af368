import { inSlices, type Work } from '../../runtime/work.js';
import { NO_SLOT } from '../columns.js';
import type { Graph } from '../graph.js';
import { SlotSet } from './slot-set.js';

/** Few, because each brings its edges. */
const NODES_A_SLICE = 1024;
const WORDS_A_SLICE = 4096;
/** From this share of the nodes on, reading all edges in order beats following each node's list. */
const SHARE_TO_SCAN = 1 / 6;

/** The candidate edges whose ends are both among the nodes. */
export function* edgesBetween(graph: Graph, nodes: SlotSet, candidates: SlotSet): Work<SlotSet> {
  const between = new SlotSet(graph.edges.slotCount);
  if (nodes.count() >= graph.nodes.count * SHARE_TO_SCAN) {
    const members = nodes.copy(graph.nodes.slotCount).words;
    const words = Math.min(between.words.length, candidates.words.length);
    yield* inSlices(words, WORDS_A_SLICE, (first, end) => scan(graph, members, candidates, between, first, end));
  } else {
    const slots = nodes.toSorted();
    yield* inSlices(slots.length, NODES_A_SLICE, (first, end) => {
      for (let at = first; at < end; at++) followList(graph, slots[at], nodes, candidates, between);
    });
  }
  return between;
}

function scan(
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
  const { target, nextOut } = graph.edges;
  for (let edge = graph.nodes.firstOut[node]; edge !== NO_SLOT; edge = nextOut[edge]) {
    if (nodes.has(target[edge]) && candidates.has(edge)) between.add(edge);
  }
}
