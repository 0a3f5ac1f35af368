/** Brings a view up to date with its graph, at a cost that follows the change and not the graph. */
import { holds, lowerBound } from '../columns.js';
import type { Graph, Touched } from '../graph.js';
import { recomputeFilteredNodes } from './pipeline.js';
import { SlotTests } from './slot-tests.js';
import type { Cutoff, View } from './view.js';
import type { Work } from '../../runtime/work.js';

const RANKS_A_SLICE = 16_384;

/** A sorted list of slots, with a few more and a few fewer. */
class Membership {
  readonly entering = new Set<number>();
  readonly leaving = new Set<number>();

  constructor(private readonly before: Uint32Array) {}

  get size(): number {
    return this.before.length + this.entering.size - this.leaving.size;
  }

  has(slot: number): boolean {
    return holds(this.before, slot) ? !this.leaving.has(slot) : this.entering.has(slot);
  }

  set(slot: number, isMember: boolean): void {
    const wasMember = holds(this.before, slot);
    const changes = wasMember ? this.leaving : this.entering;
    if (isMember === wasMember) changes.delete(slot);
    else changes.add(slot);
  }

  toSorted(): Uint32Array {
    const { before, entering, leaving } = this;
    if (entering.size + leaving.size === 0) return before;
    const after = new Uint32Array(this.size);
    let read = 0;
    let written = 0;
    for (const slot of Uint32Array.from([...entering, ...leaving]).sort()) {
      const place = lowerBound(before, slot);
      after.set(before.subarray(read, place), written);
      written += place - read;
      read = place;
      if (entering.has(slot)) after[written++] = slot;
      else read++;
    }
    after.set(before.subarray(read), written);
    return after;
  }
}

/** The view of the graph as it is now: the same object if nothing in it changed. */
export function* refreshView(view: View, graph: Graph, now: number): Work<View> {
  const { filter } = view;
  // One edge can reroute a selection's hops anywhere, so those views are walked again.
  const followable = view.graph === graph && filter.selected_node_ids.length === 0 && filter.max_nodes !== 0;
  const touched = followable ? graph.touchedSince(view.checkedAt) : undefined;
  return touched ? yield* follow(view, touched, now) : yield* recheckView(view, graph, now);
}

/** Like `refreshView`, but tests every node again, as the passing of time requires. */
export function* recheckView(view: View, graph: Graph, now: number): Work<View> {
  const fresh = yield* recomputeFilteredNodes(graph, view.filter, now);
  const same =
    view.graph === graph &&
    unchanged(view.nodes, fresh.nodes, graph.nodes.changedAt, view.version) &&
    unchanged(view.edges, fresh.edges, graph.edges.changedAt, view.version);
  return same ? Object.assign(view, { checkedAt: fresh.checkedAt, cutoff: fresh.cutoff }) : fresh;
}

function unchanged(before: Uint32Array, after: Uint32Array, changedAt: Uint32Array, since: number): boolean {
  if (before.length !== after.length) return false;
  for (let at = 0; at < after.length; at++) if (before[at] !== after[at] || changedAt[after[at]] > since) return false;
  return true;
}

function* follow(view: View, touched: Touched, now: number): Work<View> {
  const { graph, filter } = view;
  const { nodes, edges, ranking, version } = graph;
  const tests = new SlotTests(graph, filter, now);

  const members = new Membership(view.nodes);
  for (const slot of touched.nodes) {
    const withinCap = !view.cutoff || ranking.reaches(slot, view.cutoff);
    members.set(slot, nodes.alive[slot] === 1 && withinCap && tests.nodePasses(slot));
  }
  const cutoff = yield* fitCap(view, members, tests);

  const visibleEdges = new Membership(view.edges);
  const judge = (edge: number): void =>
    visibleEdges.set(
      edge,
      tests.edgePasses(edge) && members.has(edges.source[edge]) && members.has(edges.target[edge]),
    );
  touched.edges.forEach(judge);
  for (const slot of [...members.entering, ...members.leaving]) {
    edges.at(slot).forEach(judge);
    yield;
  }

  const next = { graph, filter, nodes: members.toSorted(), edges: visibleEdges.toSorted(), version };
  const same =
    next.nodes === view.nodes &&
    next.edges === view.edges &&
    ![...touched.nodes].some((slot) => nodes.changedAt[slot] > view.version && members.has(slot)) &&
    ![...touched.edges].some((edge) => edges.changedAt[edge] > view.version && visibleEdges.has(edge));
  return Object.assign(same ? view : next, { checkedAt: version, cutoff });
}

/** Moves the cutoff up or down the ranking until the cap is met again. */
function* fitCap(view: View, members: Membership, tests: SlotTests): Work<Cutoff | undefined> {
  const { ranking } = view.graph;
  const cap = view.filter.max_nodes ?? Infinity;
  if (members.size === cap || (members.size < cap && !view.cutoff)) return view.cutoff;
  let end = view.cutoff ? ranking.countReaching(view.cutoff) : ranking.length;
  while (members.size > cap) {
    members.set(ranking.order[--end], false);
    if (end % RANKS_A_SLICE === 0) yield;
  }
  while (members.size < cap) {
    if (end === ranking.length) return undefined;
    const slot = ranking.order[end++];
    if (tests.nodePasses(slot)) members.set(slot, true);
    if (end % RANKS_A_SLICE === 0) yield;
  }
  return ranking.cutoffAt(end - 1);
}
