import { grown, nextCapacity, NO_SLOT } from '../graph/columns.js';
import type { ChangeEffect, Graph } from '../graph/graph.js';
import type { PlacedGraph } from '../graph/placed-graph.js';
import { Layout } from '../layout/layout.js';
import { placeBesideNeighbours, seedPositions } from '../layout/placement.js';
import type { Dimensions } from '../layout/scale.js';
import { RECORD_WORDS } from '../protocol/published-records.js';

/** `hot` unfolds the graph. `cold` leaves it as it is until something warms it. */
export type LayoutStart = 'hot' | 'cold' | 'none';

/** The bits of `held`. */
export const PUBLISHED = 1;
export const DRAGGED = 2;

/** Where every node is, by slot, and the built-in layout that moves those that no one holds. */
export class PositionStore implements PlacedGraph {
  positions = new Float32Array(0);
  velocities = new Float32Array(0);
  /** The tick whose frame first shows the node's latest move. */
  movedAt = new Uint32Array(0);
  /** Not zero where a drag or a publisher places the node. */
  held = new Uint8Array(0);
  /** The number of the node's publisher, or 0. */
  publisher = new Uint32Array(0);
  /** The tick to come. */
  tick = 1;
  lastMovedAt = 0;
  /** Changes whenever a position or the bounding box may have. */
  version = 0;
  /** Changes whenever a velocity may have changed on its own. */
  velocityVersion = 0;
  /** The first layout is still running. */
  unfolding: boolean;
  private readonly layout?: Layout;
  private beforeStep = new Float32Array(0);
  private lastStepAt = 0;

  constructor(
    public graph: Graph,
    start: LayoutStart,
    private readonly rate: number,
    onLayoutCrash: (error: Error) => void,
    private readonly dimensions: Dimensions = 3,
  ) {
    this.reserve(graph.nodes.slotCount);
    seedPositions(graph, this.positions, this.dimensions);
    this.unfolding = start === 'hot';
    if (start === 'none') return;
    this.layout = new Layout(onLayoutCrash, { dimensions });
    this.layout.load(graph, start);
    if (start === 'cold') {
      for (let slot = 0; slot < graph.nodes.slotCount; slot++) if (!graph.nodes.hasPosition(slot)) this.warm(slot);
    }
  }

  get hasLayout(): boolean {
    return this.layout !== undefined;
  }

  /** Call after writing positions and their `movedAt`. */
  noteMoves(): void {
    this.version++;
    this.lastMovedAt = this.tick;
  }

  put(slot: number, x: number, y: number, z: number): void {
    this.positions[slot * 3] = x;
    this.positions[slot * 3 + 1] = y;
    this.positions[slot * 3 + 2] = z;
    this.velocities.fill(0, slot * 3, slot * 3 + 3);
    this.movedAt[slot] = this.tick;
    this.noteMoves();
  }

  /**
   * Places nodes by the records of `/publish`, and returns the ids that name no node. A publisher, `by`, comes to hold
   * them, but moves none that is dragged. A relay gives none, because its origin has settled that.
   */
  putRecords(records: Uint32Array, by?: number): number[] {
    const { positions, velocities, movedAt, held, publisher, tick } = this;
    const { nodes } = this.graph;
    const values = new Float32Array(records.buffer, records.byteOffset, records.length);
    const unknown: number[] = [];
    let moved = false;
    for (let at = 0; at < records.length; at += RECORD_WORDS) {
      const slot = nodes.slotOfId(records[at]);
      if (slot === NO_SLOT) {
        unknown.push(records[at]);
        continue;
      }
      if (by !== undefined) {
        publisher[slot] = by;
        if ((held[slot] |= PUBLISHED) & DRAGGED) continue;
      }
      const to = slot * 3;
      const x = values[at + 1];
      const y = values[at + 2];
      const z = values[at + 3];
      if (positions[to] !== x || positions[to + 1] !== y || positions[to + 2] !== z) {
        movedAt[slot] = tick;
        moved = true;
      }
      positions[to] = x;
      positions[to + 1] = y;
      positions[to + 2] = z;
      velocities[to] = values[at + 4];
      velocities[to + 1] = values[at + 5];
      velocities[to + 2] = values[at + 6];
    }
    this.velocityVersion++;
    if (moved) this.noteMoves();
    return unknown;
  }

  warm(slot: number): void {
    this.layout?.warm(slot);
  }

  /** Call after `graph.apply`. */
  follow(effect: ChangeEffect): void {
    const { nodes } = this.graph;
    if (nodes.slotCount > this.held.length) this.reserve(nextCapacity(nodes.slotCount));
    for (const slot of effect.placed) {
      if (this.held[slot] !== 0) continue;
      this.put(slot, nodes.position[slot * 3], nodes.position[slot * 3 + 1], nodes.position[slot * 3 + 2] || 0);
    }
    const unplaced = effect.added.filter((slot) => !nodes.hasPosition(slot));
    // Growing a graph out of next to nothing by gentle warming would leave it tangled.
    const unfolds = this.layout !== undefined && unplaced.length > Math.max(50, nodes.count * 0.9);
    placeBesideNeighbours(this.graph, this.positions, unplaced, this.dimensions);
    for (const slot of unplaced) this.movedAt[slot] = this.tick;
    if (unplaced.length > 0) this.noteMoves();
    if (unfolds) this.layout?.load(this.graph, 'hot');
    else this.layout?.follow(effect);
    this.unfolding ||= unfolds;
    if (effect.rewired.length > 0) this.version++;
  }

  /** Takes another copy of the graph. Nodes that both have stay where they are. */
  replace(graph: Graph): void {
    const { graph: old, positions, velocities, movedAt, held, publisher } = this;
    const { slotCount, key } = graph.nodes;
    this.graph = graph;
    this.positions = new Float32Array(slotCount * 3);
    this.velocities = new Float32Array(slotCount * 3);
    this.movedAt = new Uint32Array(slotCount);
    this.held = new Uint8Array(slotCount);
    this.publisher = new Uint32Array(slotCount);
    const oldSlots = key.map((name) => old.nodes.slotOfKey(name));
    if (oldSlots.includes(NO_SLOT)) seedPositions(graph, this.positions, this.dimensions);
    oldSlots.forEach((from, slot) => {
      if (from === NO_SLOT) return;
      for (let axis = 0; axis < 3; axis++) {
        this.positions[slot * 3 + axis] = positions[from * 3 + axis];
        this.velocities[slot * 3 + axis] = velocities[from * 3 + axis];
      }
      this.movedAt[slot] = movedAt[from];
      this.held[slot] = held[from];
      this.publisher[slot] = publisher[from];
    });
    this.layout?.load(graph, this.unfolding ? 'hot' : 'cold');
    this.version++;
  }

  /** Takes the layout's newest step, if it has one, for the tick to come. */
  step(): void {
    const { layout } = this;
    if (!layout) return;
    if (!layout.resting) {
      if (this.beforeStep.length !== this.positions.length) this.beforeStep = new Float32Array(this.positions.length);
      this.beforeStep.set(this.positions);
      if (layout.advance(this.positions, this.held)) this.noteStep();
    }
    if (!layout.resting) return;
    this.unfolding = false;
    if (this.lastStepAt === 0) return;
    this.lastStepAt = 0;
    this.velocityVersion++;
    this.held.forEach((isHeld, slot) => isHeld || this.velocities.fill(0, slot * 3, slot * 3 + 3));
  }

  async close(): Promise<void> {
    await this.layout?.close();
  }

  private noteStep(): void {
    const { positions, beforeStep, velocities, movedAt, held, tick } = this;
    const perSecond = this.rate / (this.lastStepAt === 0 ? 1 : tick - this.lastStepAt);
    let moved = false;
    for (let slot = 0, end = this.graph.nodes.slotCount; slot < end; slot++) {
      if (held[slot] !== 0) continue;
      for (let at = slot * 3; at < slot * 3 + 3; at++) {
        const move = positions[at] - beforeStep[at];
        velocities[at] = move * perSecond;
        if (move === 0) continue;
        movedAt[slot] = tick;
        moved = true;
      }
    }
    this.lastStepAt = tick;
    this.velocityVersion++;
    if (moved) this.noteMoves();
  }

  private reserve(capacity: number): void {
    this.positions = grown(this.positions, capacity * 3);
    this.velocities = grown(this.velocities, capacity * 3);
    this.movedAt = grown(this.movedAt, capacity);
    this.held = grown(this.held, capacity);
    this.publisher = grown(this.publisher, capacity);
  }
}
