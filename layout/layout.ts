import { grown, nextCapacity } from '../graph/columns.js';
import { Graph, type ChangeEffect } from '../graph/graph.js';
import { allEdgeRows, createBoard, edgeRowsAt, type Board, type EdgeRows, type StepReply } from './exchange.js';
import type { Dimensions } from './scale.js';
import { StepThread } from './step-thread.js';

/**
 * The force layout, as the main thread sees it. The caller's positions are the truth: each step starts from a copy of
 * them, and its result counts only for nodes that are still where that copy had them.
 */
export class Layout {
  private readonly thread: StepThread;
  private graph = new Graph();
  private board: Board | undefined;
  /** The board of the step under way. After `load` it is no longer `board`, and that step is dropped. */
  private lent: Board | undefined;
  private scale: number | undefined;
  private hot = false;
  /** Nodes to warm at the next step. */
  private stirred = new Uint8Array(0);
  private anyStirred = false;
  private cooling = false;
  private allHeld = false;
  private closed = false;
  /** What the worker has yet to hear of. */
  private fresh = true;
  private rewired = false;
  private changedEdges: Set<number> | 'all' = 'all';
  private followedVersion = 0;

  private readonly dimensions: Dimensions;

  constructor(onCrash: (error: Error) => void, { dimensions = 3 }: { dimensions?: Dimensions } = {}) {
    this.dimensions = dimensions;
    this.thread = new StepThread((error) => {
      this.fresh = true;
      this.changedEdges = 'all';
      this.board?.stirred.forEach((stirred, slot) => stirred && this.warm(slot));
      onCrash(error);
    });
  }

  /** Whether the layout will move nothing until it is warmed or a node is let go. */
  get resting(): boolean {
    return this.closed || this.allHeld || !(this.cooling || this.anyStirred);
  }

  /** Takes a new graph. Hot, all of it is laid out. Cold, it rests, and keeps its own scale when it is warmed. */
  load(graph: Graph, start: 'hot' | 'cold'): void {
    this.graph = graph;
    this.followedVersion = graph.version;
    this.board = undefined;
    this.hot = this.cooling = start === 'hot' && graph.nodes.count > 0;
    this.scale = this.hot ? 1 : undefined;
    this.stirred = new Uint8Array(0);
    this.anyStirred = this.allHeld = false;
    this.fresh = true;
    this.changedEdges = 'all';
  }

  /** To be called after each `graph.apply`. */
  follow(effect: ChangeEffect): void {
    if (this.changedEdges !== 'all') {
      const touched = this.graph.touchedSince(this.followedVersion);
      if (touched) for (const edge of touched.edges) this.changedEdges.add(edge);
      else this.changedEdges = 'all';
    }
    this.followedVersion = this.graph.version;
    this.rewired ||= effect.rewired.length > 0;
    for (const slot of effect.rewired) this.warm(slot);
  }

  /** Lets a node and those around it move for a few seconds. */
  warm(slot: number): void {
    const { alive } = this.graph.nodes;
    if (alive[slot] !== 1) return;
    if (slot >= this.stirred.length) this.stirred = grown(this.stirred, alive.length);
    this.stirred[slot] = 1;
    this.anyStirred = true;
    this.allHeld = false;
  }

  /** Writes a finished step, if there is one, and asks for the next. Returns whether it moved a node. */
  advance(positions: Float32Array, held: Uint8Array): boolean {
    if (this.closed || !(this.cooling || this.anyStirred)) return false;
    const reply = this.thread.takeReply();
    const wrote = reply !== undefined && this.accept(reply, positions, held);
    if ((this.cooling || this.anyStirred) && this.thread.ready) {
      this.allHeld = !this.hasFreeNode(held);
      if (!this.allHeld) this.requestStep(positions, held);
    }
    return wrote;
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.thread.close();
  }

  private hasFreeNode(held: Uint8Array): boolean {
    const { alive, slotCount } = this.graph.nodes;
    for (let slot = held.indexOf(0); slot !== -1 && slot < slotCount; slot = held.indexOf(0, slot + 1)) {
      if (alive[slot] === 1) return true;
    }
    return false;
  }

  private accept(reply: StepReply, positions: Float32Array, held: Uint8Array): boolean {
    if (!this.board || this.lent !== this.board) return false;
    const { from, moved, to, stirred } = this.board;
    const { alive } = this.graph.nodes;
    let wrote = false;
    for (let index = 0; index < reply.movedCount; index++) {
      const slot = moved[index];
      const at = slot * 3;
      if (held[slot] !== 0 || alive[slot] === 0) continue;
      if (positions[at] !== from[at] || positions[at + 1] !== from[at + 1] || positions[at + 2] !== from[at + 2]) {
        continue;
      }
      positions[at] = to[index * 3];
      positions[at + 1] = to[index * 3 + 1];
      positions[at + 2] = this.dimensions === 2 ? 0 : to[index * 3 + 2];
      wrote = true;
    }
    stirred.fill(0);
    this.cooling = reply.warm;
    this.scale = reply.scale;
    return wrote;
  }

  private requestStep(positions: Float32Array, held: Uint8Array): void {
    const { alive, slotCount } = this.graph.nodes;
    const board = this.boardFor(slotCount);
    board.alive.set(alive.subarray(0, slotCount));
    board.held.set(held.subarray(0, slotCount));
    board.from.set(positions.subarray(0, slotCount * 3));
    if (this.hot) board.heat.fill(1, 0, slotCount);
    if (this.anyStirred) {
      board.stirred.set(this.stirred.subarray(0, slotCount));
      this.stirred.fill(0);
    }
    const request = { fresh: this.fresh, board, slotCount, edges: this.unsentEdges(), scale: this.scale };
    this.lent = board;
    this.cooling = true;
    this.hot = this.anyStirred = this.fresh = this.rewired = false;
    this.changedEdges = new Set();
    this.thread.request(request);
  }

  private boardFor(slotCount: number): Board {
    if (this.board && this.board.heat.length >= slotCount) return this.board;
    const board = createBoard(this.board ? nextCapacity(slotCount) : slotCount);
    if (this.board) board.heat.set(this.board.heat);
    return (this.board = board);
  }

  private unsentEdges(): EdgeRows | undefined {
    if (this.changedEdges === 'all') return allEdgeRows(this.graph.edges);
    return this.rewired || this.changedEdges.size > 0 ? edgeRowsAt(this.graph.edges, this.changedEdges) : undefined;
  }
}
