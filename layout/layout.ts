import { NO_SLOT } from '../graph/columns.js';
import { Graph, type ChangeEffect } from '../graph/graph.js';
import { allEdgeRows, edgeRowsAt, UNFOLDING_STEPS, type EdgeRows, type StepRequest } from './exchange.js';
import type { Dimensions } from './scale.js';
import { inverseOf, SharedNodes, type CallerNodes } from './shared-nodes.js';
import { StepThread } from './step-thread.js';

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
  private allHeld = false;
  private closed = false;
  // What the worker has yet to hear of.
  private fresh = true;
  private changedEdges: Set<number> | 'all' = 'all';
  private changedNodes = {
    added: new Set<number>(),
    rewired: new Set<number>(),
    warmed: new Set<number>(),
    placed: new Set<number>(),
  };
  private followedVersion = 0;

  constructor(onCrash: (error: Error) => void, { dimensions = 3 }: { dimensions?: Dimensions } = {}) {
    this.dimensions = dimensions;
    this.thread = new StepThread((error) => {
      this.takeRequestBack();
      onCrash(error);
    });
  }

  /** Whether the layout will move nothing until it is warmed or a node is let go. */
  get resting(): boolean {
    return this.allHeld || !this.hasWork;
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
    this.cooling = this.allHeld = false;
    this.fresh = true;
    for (const slots of Object.values(this.changedNodes)) slots.clear();
  }

  /** Carries on over another copy of the graph. `oldSlots` has each of its slots as it was before, or NO_SLOT. */
  replace(graph: Graph, oldSlots: ArrayLike<number>): void {
    const renumbering = new Int32Array(oldSlots);
    const newSlots = inverseOf(renumbering, this.graph.nodes.slotCount);
    for (const slots of Object.values(this.changedNodes)) {
      const old = [...slots];
      slots.clear();
      addRenumbered(slots, old, newSlots);
    }
    this.shared.renumber(renumbering);
    this.take(graph);
  }

  /** To be called after each `graph.apply`. */
  follow({ added, rewired, placed }: ChangeEffect): void {
    if (this.changedEdges !== 'all') {
      const touched = this.graph.touchedSince(this.followedVersion);
      if (touched) for (const edge of touched.edges) this.changedEdges.add(edge);
      else this.changedEdges = 'all';
    }
    this.followedVersion = this.graph.version;
    for (const slot of added) this.changedNodes.added.add(slot);
    for (const slot of rewired) this.changedNodes.rewired.add(slot);
    for (const slot of placed) this.changedNodes.placed.add(slot);
    if (rewired.length > 0) this.allHeld = false;
  }

  /** Lets a node and those around it move for a few seconds. */
  warm(slot: number): void {
    if (this.graph.nodes.alive[slot] !== 1) return;
    this.changedNodes.warmed.add(slot);
    this.allHeld = false;
  }

  /** Writes a finished step, if there is one, and asks for the next. Returns whether it moved a node. */
  advance(positions: Float32Array, held: Uint8Array): boolean {
    if (!this.hasWork) return false;
    const caller = { nodes: this.graph.nodes, positions, held };
    const wrote = this.takeStep(caller);
    if (this.hasWork && this.thread.ready) {
      this.allHeld = !hasFreeNode(caller);
      if (!this.allHeld) this.requestStep(caller);
    }
    return wrote;
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.thread.close();
  }

  private get hasWork(): boolean {
    const { rewired, warmed } = this.changedNodes;
    return !this.closed && (this.cooling || this.stepsToUnfold + rewired.size + warmed.size > 0);
  }

  private take(graph: Graph): void {
    this.graph = graph;
    this.followedVersion = graph.version;
    // The graph remembers its changes only once it has been asked.
    graph.touchedSince(graph.version);
    this.changedEdges = 'all';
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
    const oldSlots = this.shared.prepare(caller, Object.values(changedNodes));
    this.request = {
      fresh,
      oldSlots,
      board: this.shared.board,
      slotCount: caller.nodes.slotCount,
      nodeCount: caller.nodes.count,
      dimensions,
      edges: this.unsentEdges(),
      rewired: Uint32Array.from(changedNodes.rewired),
      added: Uint32Array.from(changedNodes.added),
      warmed: Uint32Array.from(changedNodes.warmed),
      stepsToUnfold,
      scale,
    };
    this.cooling = true;
    this.fresh = false;
    this.changedEdges = new Set();
    for (const slots of Object.values(changedNodes)) slots.clear();
    this.thread.request(this.request);
  }

  private unsentEdges(): EdgeRows | undefined {
    if (this.changedEdges === 'all') return allEdgeRows(this.graph.edges);
    return this.changedEdges.size > 0 ? edgeRowsAt(this.graph.edges, this.changedEdges) : undefined;
  }

  /** After a crash, the next worker must hear all that the last one was told. */
  private takeRequestBack(): void {
    this.fresh = true;
    this.changedEdges = 'all';
    if (!this.request) return;
    const slotsOfRows = this.shared.slotsOfRows();
    for (const kind of ['added', 'rewired', 'warmed'] as const) {
      addRenumbered(this.changedNodes[kind], this.request[kind], slotsOfRows);
    }
  }
}

function addRenumbered(slots: Set<number>, oldSlots: Iterable<number>, newSlots: Int32Array | undefined): void {
  for (const old of oldSlots) slots.add(newSlots ? newSlots[old] : old);
  slots.delete(NO_SLOT);
}

function hasFreeNode({ nodes: { alive, slotCount }, held }: CallerNodes): boolean {
  for (let slot = held.indexOf(0); slot !== -1 && slot < slotCount; slot = held.indexOf(0, slot + 1)) {
    if (alive[slot] === 1) return true;
  }
  return false;
}
