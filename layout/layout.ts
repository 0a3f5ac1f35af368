import type { EdgeTable } from '../graph/edge-table.js';
import { Graph, type ChangeEffect } from '../graph/graph.js';
import { NO_SLOT, SlotSet } from '../graph/slots.js';
import { finish } from '../runtime/work.js';
import { allEdgeRows, edgeRowsAt, UNFOLDING_STEPS, type LayoutEdges, type StepRequest } from './exchange.js';
import type { Dimensions } from './scale.js';
import { inverseOf, SharedNodes, type CallerNodes } from './shared-nodes.js';
import { StepThread } from './step-thread.js';

type NodeChange = 'added' | 'rewired' | 'warmed' | 'placed';

/**
 * The force layout, as the main thread sees it. The caller's positions are the truth: each step starts from a copy of
 * them, and its result counts only for nodes that are still where that copy had them.
 */
export class Layout {
  private readonly thread: StepThread;
  private readonly dimensions: Dimensions;
  private graph = new Graph();
  private shared = new SharedNodes();
  /** The step under way. `load` forgets it, so that its reply is dropped. */
  private request: StepRequest | undefined;
  private scale: number | undefined;
  private stepsToUnfold = 0;
  private cooling = false;
  private allPinned = false;
  private closed = false;
  // What the worker has yet to hear of.
  private fresh = true;
  private changedNodes = new Map<NodeChange, SlotSet>();
  /** The edges as the worker has them. Missing if it must be sent all. */
  private sentEdges?: Pick<EdgeTable, 'alive' | 'weight'>;

  constructor(onCrash: (error: Error) => void, { dimensions = 3 }: { dimensions?: Dimensions } = {}) {
    this.dimensions = dimensions;
    this.thread = new StepThread((error) => {
      this.takeRequestBack();
      onCrash(error);
    });
  }

  /** Whether the layout will move nothing until it is warmed or a node is let go. */
  get resting(): boolean {
    return this.allPinned || !this.hasWork;
  }

  /** Whether the first layout is still running. Changes to the graph do not prolong it. */
  get unfolding(): boolean {
    return this.stepsToUnfold > 0 && !this.resting;
  }

  /** The slots that `advance` last moved. */
  get moved(): Uint32Array {
    return this.shared.moved;
  }

  /** x, y, z of the move of each node in `moved`. */
  get moves(): Float32Array {
    return this.shared.moves;
  }

  /**
   * Takes a new graph. Hot, all of it is laid out, going on from where its nodes are. Cold, it rests, and keeps its own
   * scale when it is warmed.
   */
  load(graph: Graph, start: 'hot' | 'cold'): void {
    this.take(graph);
    this.shared = new SharedNodes();
    this.request = undefined;
    this.stepsToUnfold = start === 'hot' && graph.nodes.count > 1 ? UNFOLDING_STEPS : 0;
    // A drawing that is yet to be made has no scale of its own to keep.
    this.scale = start === 'hot' || graph.nodes.count === 0 ? 1 : undefined;
    this.cooling = this.allPinned = false;
    this.fresh = true;
    this.changedNodes.clear();
  }

  /** Carries on over another copy of the graph. `oldSlots` has each of its slots as it was before, or NO_SLOT. */
  replace(graph: Graph, oldSlots: ArrayLike<number>): void {
    const renumbering = new Int32Array(oldSlots);
    const newSlots = inverseOf(renumbering, this.graph.nodes.slotCount);
    const before = this.changedNodes;
    this.changedNodes = new Map();
    for (const [change, slots] of before) this.note(change, slots.toSorted(), newSlots);
    this.shared.renumber(renumbering);
    this.take(graph);
  }

  /** Takes the next version of the graph. */
  follow(graph: Graph, { added, rewired, placed }: ChangeEffect): void {
    this.graph = graph;
    this.note('added', added);
    this.note('rewired', rewired);
    this.note('placed', placed);
    if (rewired.length > 0) this.allPinned = false;
  }

  /** Lets a node and those around it move for a few seconds. */
  warm(slot: number): void {
    if (!this.graph.nodes.alive.has(slot)) return;
    this.note('warmed', [slot]);
    this.allPinned = false;
  }

  /** Writes a finished step, if there is one, and asks for the next. Returns whether it moved a node. */
  advance(positions: Float32Array, pinFlags: Uint8Array): boolean {
    if (!this.hasWork) return false;
    const caller = { nodes: this.graph.nodes, positions, pinFlags };
    const wrote = this.takeStep(caller);
    if (this.hasWork && this.thread.ready) {
      this.allPinned = !hasFreeNode(caller);
      if (!this.allPinned) this.requestStep(caller);
    }
    return wrote;
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.thread.close();
  }

  private get hasWork(): boolean {
    const isDisturbed = this.changedNodes.has('rewired') || this.changedNodes.has('warmed');
    return !this.closed && (this.cooling || this.stepsToUnfold > 0 || isDisturbed);
  }

  private take(graph: Graph): void {
    this.graph = graph;
    this.sentEdges = undefined;
  }

  /** `newSlots` renumbers the slots first. */
  private note(change: NodeChange, slots: Iterable<number>, newSlots?: Int32Array): void {
    for (const given of slots) {
      const slot = newSlots ? newSlots[given] : given;
      if (slot === NO_SLOT) continue;
      if (!this.changedNodes.has(change)) this.changedNodes.set(change, new SlotSet());
      this.changedNodes.get(change)!.add(slot);
    }
  }

  private takeStep(caller: CallerNodes): boolean {
    const reply = this.thread.takeReply();
    if (!reply || !this.request) return false;
    this.request = undefined;
    this.shared.accept(caller, reply.steppedCount);
    this.stepsToUnfold = Math.max(0, this.stepsToUnfold - 1);
    this.cooling = reply.warm;
    this.scale = reply.scale;
    return this.moved.length > 0;
  }

  private requestStep(caller: CallerNodes): void {
    const { fresh, dimensions, stepsToUnfold, scale, changedNodes } = this;
    const slotsOf = (change: NodeChange): Uint32Array => (changedNodes.get(change) ?? new SlotSet()).toSorted();
    const [rewired, added, warmed] = [slotsOf('rewired'), slotsOf('added'), slotsOf('warmed')];
    const oldSlots = this.shared.prepare(caller, [rewired, warmed, slotsOf('placed')]);
    this.request = {
      fresh,
      oldSlots,
      board: this.shared.board,
      slotCount: caller.nodes.slotCount,
      nodeCount: caller.nodes.count,
      dimensions,
      edges: this.unsentEdges(),
      rewired,
      added,
      warmed,
      stepsToUnfold,
      scale,
    };
    this.cooling = true;
    this.fresh = false;
    changedNodes.clear();
    this.thread.request(this.request);
  }

  private unsentEdges(): LayoutEdges | undefined {
    const { edges } = this.graph;
    const sent = this.sentEdges;
    this.sentEdges = { alive: edges.alive, weight: edges.weight };
    if (!sent) return allEdgeRows(edges);
    const [rewired, reweighted] = [
      finish(edges.alive.changedSince(sent.alive)),
      finish(edges.weight.changedSince(sent.weight)),
    ];
    if (rewired.length + reweighted.length === 0) return undefined;
    return edgeRowsAt(edges, SlotSet.of(rewired).with(SlotSet.of(reweighted)).toSorted());
  }

  /** After a crash, the next worker must hear all that the last one was told. */
  private takeRequestBack(): void {
    this.fresh = true;
    this.sentEdges = undefined;
    if (!this.request) return;
    const slotsOfRows = this.shared.slotsOfRows();
    for (const kind of ['added', 'rewired', 'warmed'] as const) {
      this.note(kind, this.request[kind], slotsOfRows);
    }
  }
}

function hasFreeNode({ nodes: { alive, slotCount }, pinFlags }: CallerNodes): boolean {
  for (let slot = pinFlags.indexOf(0); slot !== -1 && slot < slotCount; slot = pinFlags.indexOf(0, slot + 1)) {
    if (alive.has(slot)) return true;
  }
  return false;
}
