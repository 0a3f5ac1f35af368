/** Selections: the nodes that a filter names, the paths between two, and what lies within some hops of them. */
import type { Work } from '../../runtime/work.js';
import type { Graph } from '../graph.js';
import { areEqual, NO_SLOT, SlotSet } from '../slots.js';
import type { Selection } from './filter.js';
import type { Scope } from './scope.js';

export interface Reach {
  /** The edges that hops may take. */
  usable: SlotSet;
  /** The slot of each node that the selection names, or NO_SLOT. */
  named: number[];
  selected: SlotSet;
  /** The selected nodes, and those within the depth. */
  reached: SlotSet;
  /** Null with no path, and undefined if none was asked for. */
  pathLength?: number | null;
}

const EDGES_A_SLICE = 16_384;
const OPPOSITE = { both: 'both', out: 'in', in: 'out' } as const;

/** A breadth-first walk, a ring at a time. */
class Walk {
  readonly seen: SlotSet;
  ring: number[] = [];
  private edgesWalked = 0;

  constructor(
    private readonly graph: Graph,
    private readonly usable: SlotSet,
    private readonly direction: Selection['direction'],
    start: Iterable<number>,
  ) {
    this.seen = new SlotSet(graph.nodes.slotCount);
    for (const slot of start) this.reach(slot);
  }

  /** Goes one hop further, if given a set then only to nodes in it. */
  *advance(only?: Set<number>): Work<void> {
    const { ring } = this;
    this.ring = [];
    for (let at = 0; at < ring.length;) {
      at = this.leave(ring, at, only);
      if (this.edgesWalked < EDGES_A_SLICE) continue;
      this.edgesWalked = 0;
      yield;
    }
  }

  private leave(ring: number[], at: number, only?: Set<number>): number {
    const [nodes, edges] = [this.graph.nodes.rows, this.graph.edges.rows];
    for (; at < ring.length && this.edgesWalked < EDGES_A_SLICE; at++, this.edgesWalked++) {
      if (this.direction !== 'in') this.follow(nodes.firstOut[ring[at]], edges.nextOut, edges.target, only);
      if (this.direction !== 'out') this.follow(nodes.firstIn[ring[at]], edges.nextIn, edges.source, only);
    }
    return at;
  }

  private follow(edge: number, next: Int32Array, farEnd: Uint32Array, only?: Set<number>): void {
    for (; edge !== NO_SLOT; edge = next[edge], this.edgesWalked++) {
      if (this.usable.has(edge) && (only === undefined || only.has(farEnd[edge]))) this.reach(farEnd[edge]);
    }
  }

  private reach(slot: number): void {
    if (this.seen.has(slot)) return;
    this.seen.add(slot);
    this.ring.push(slot);
  }
}

/** The nodes on any path of fewest hops: a walk out to the far end, and one back through the rings of the first. */
function* shortestPaths(
  graph: Graph,
  usable: SlotSet,
  direction: Selection['direction'],
  [from, to]: number[],
): Work<{ nodes: Uint32Array; length: number } | undefined> {
  if (from === NO_SLOT || to === NO_SLOT) return undefined;
  const out = new Walk(graph, usable, direction, [from]);
  const rings: number[][] = [];
  while (!out.seen.has(to)) {
    if (out.ring.length === 0) return undefined;
    rings.push(out.ring);
    yield* out.advance();
  }
  const back = new Walk(graph, usable, OPPOSITE[direction], [to]);
  for (const ring of rings.toReversed()) {
    const only = new Set<number>();
    for (const slot of ring) if (only.add(slot).size % EDGES_A_SLICE === 0) yield;
    yield* back.advance(only);
  }
  return { nodes: back.seen.toSorted(), length: rings.length };
}

function namedSlots(scope: Scope, { nodes, path }: Selection): number[] {
  return [...(path ? [path.from, path.to] : []), ...nodes].map((name) => scope.slotOf(name));
}

/** Given the reach in an earlier version, it walks again only if a named node or an edge within reach came or went. */
export function* reachOf(scope: Scope, selection: Selection, usable: SlotSet, before?: Reach): Work<Reach> {
  const { graph } = scope;
  const direction = graph.directed ? selection.direction : 'both';
  const named = namedSlots(scope, selection);
  if (before && areEqual(named, before.named)) {
    const { source, target } = graph.edges;
    const matters = (edge: number): boolean =>
      selection.path !== undefined || before.reached.has(source[edge]) || before.reached.has(target[edge]);
    if (!(yield* usable.changedSince(before.usable)).some(matters)) return { ...before, usable };
  }
  const paths = selection.path && (yield* shortestPaths(graph, usable, direction, named));
  const walk = new Walk(graph, usable, direction, [
    ...named.filter((slot) => slot !== NO_SLOT),
    ...(paths?.nodes ?? []),
  ]);
  const selected = walk.seen.copy();
  for (let hop = 0; hop < selection.depth && walk.ring.length > 0; hop++) yield* walk.advance();
  return { usable, named, selected, reached: walk.seen, pathLength: selection.path && (paths?.length ?? null) };
}
