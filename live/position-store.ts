import { nextCapacity, NO_SLOT } from '../graph/columns.js';
import type { ChangeEffect, Graph } from '../graph/graph.js';
import type { PlacedGraph } from '../graph/placed-graph.js';
import { ID_LIMIT } from '../graph/records.js';
import { Layout } from '../layout/layout.js';
import { placeBesideNeighbours, seedPositions } from '../layout/placement.js';
import type { Dimensions } from '../layout/scale.js';
import { stepFor } from '../protocol/frame-encoder.js';
import { RELAY_ERROR_SHARE } from '../protocol/tick-codec.js';
import { PositionColumns, PUBLISHED } from './position-columns.js';

/** `hot` unfolds the graph. `cold` leaves it as it is until something warms it. */
export type LayoutStart = 'hot' | 'cold' | 'none';

const NO_SLOTS = new Uint32Array(0);

/** Where every node is, by slot, and the built-in layout that moves those that no one pins. */
export class PositionStore implements PlacedGraph {
  /** Replaced when the graph outgrows them: do not keep one across a change. */
  columns: PositionColumns;
  /** The tick to come. */
  tick = 1;
  lastMovedAt = 0;
  /** Changes whenever a position or the bounding box may have. */
  version = 0;
  /** Changes whenever a velocity may have changed on its own. */
  velocityVersion = 0;
  private readonly layout?: Layout;
  /** The slots that have a velocity from the layout's last step. */
  private stepped: Uint32Array = NO_SLOTS;
  private lastStepAt = 0;
  /** The positions come from an origin, and while they move they are a little off already. */
  private isRelayed = false;
  private box = { version: -1, longestSide: 0 };

  constructor(
    public graph: Graph,
    start: LayoutStart,
    private readonly rate: number,
    onLayoutCrash: (error: Error) => void,
    private readonly dimensions: Dimensions = 3,
  ) {
    this.columns = columnsFor(graph);
    seedPositions(graph, this.positions, this.dimensions);
    if (start === 'none') return;
    this.layout = new Layout(onLayoutCrash, { dimensions });
    this.layout.load(graph, start);
    if (start === 'cold') {
      for (let slot = 0; slot < graph.nodes.slotCount; slot++) if (!graph.nodes.hasPosition(slot)) this.warm(slot);
    }
  }

  get positions(): Float32Array {
    return this.columns.positions;
  }

  get velocities(): Float32Array {
    return this.columns.velocities;
  }

  get movedAt(): Uint32Array {
    return this.columns.movedAt;
  }

  get hasLayout(): boolean {
    return this.layout !== undefined;
  }

  /** The first layout is still running. */
  get unfolding(): boolean {
    return this.layout?.unfolding ?? false;
  }

  /** Of the graph's bounding box, towards which far outliers do not count. */
  longestSide(): number {
    const { version, columns, graph } = this;
    if (this.box.version !== version) this.box = { version, longestSide: columns.longestSide(graph.nodes.slotCount) };
    return this.box.longestSide;
  }

  /** The step by which frames move nodes, so that each is within the promised precision of its true place. */
  frameStep(): number {
    return stepFor(this.longestSide() * (this.isRelayed ? 1 - RELAY_ERROR_SHARE : 1));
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
   * Places nodes by the records of `/publish`, and returns the ids that name no node. A publisher, `by`, pins
   * them, but moves none that is dragged. A relay gives none, because its origin has settled that.
   */
  putRecords(records: Uint32Array, by = 0): number[] {
    const unknown: number[] = [];
    this.isRelayed = by === 0;
    if (this.columns.put(this.graph.nodes, records, by, this.tick, unknown)) this.noteMoves();
    this.velocityVersion++;
    return unknown;
  }

  warm(slot: number): void {
    this.layout?.warm(slot);
  }

  /** Call after `graph.apply`. */
  follow(effect: ChangeEffect): void {
    const { nodes } = this.graph;
    if (!this.columns.fits(nodes)) this.grow();
    const { alive, held, publisher } = this.columns;
    for (const slot of effect.rewired) {
      alive[slot] = nodes.alive[slot];
      if (alive[slot] === 0) held[slot] = publisher[slot] = 0;
    }
    const isFlat = this.hasLayout && this.dimensions === 2;
    for (const slot of effect.placed) {
      if (held[slot] !== 0) continue;
      const [x, y, z] = nodes.position.subarray(slot * 3, slot * 3 + 3);
      this.put(slot, x, y, isFlat ? 0 : z || 0);
    }
    const unplaced = effect.added.filter((slot) => !nodes.hasPosition(slot));
    // Growing a graph out of next to nothing by gentle warming would leave it tangled.
    const unfolds = this.layout !== undefined && unplaced.length > Math.max(50, nodes.count * 0.9);
    placeBesideNeighbours(this.graph, this.positions, unplaced, this.dimensions);
    for (const slot of unplaced) this.movedAt[slot] = this.tick;
    if (unplaced.length > 0) this.noteMoves();
    if (unfolds) this.layout?.load(this.graph, 'hot');
    else this.layout?.follow(effect);
    if (effect.rewired.length > 0) this.version++;
  }

  /** Takes another copy of the graph. Nodes that both have stay where they are. */
  replace(graph: Graph): void {
    const { graph: old, columns } = this;
    const oldSlots = slotsIn(old, graph);
    const { alive } = graph.nodes;
    const added: number[] = [];
    oldSlots.forEach((from, slot) => from === NO_SLOT && alive[slot] === 1 && added.push(slot));
    this.stopStepped();
    this.graph = graph;
    this.columns = columnsFor(graph);
    if (added.length > 0) seedPositions(graph, this.positions, this.dimensions);
    this.columns.copy(columns, oldSlots);
    this.layout?.replace(graph, oldSlots);
    for (const slot of added) if (!graph.nodes.hasPosition(slot)) this.warm(slot);
    this.version++;
  }

  /** Takes the layout's newest step, if it has one, for the tick to come. */
  step(): void {
    const { layout } = this;
    if (!layout) return;
    if (!layout.resting && layout.advance(this.positions, this.columns.held)) this.noteStep(layout);
    if (!layout.resting || this.lastStepAt === 0) return;
    this.lastStepAt = 0;
    this.stopStepped();
  }

  async close(): Promise<void> {
    await this.layout?.close();
  }

  /** Call after writing positions and their `movedAt`. */
  private noteMoves(): void {
    this.version++;
    this.lastMovedAt = this.tick;
  }

  private noteStep({ moved, moves }: Layout): void {
    const { tick, velocities, movedAt } = this;
    const perSecond = this.rate / (this.lastStepAt === 0 ? 1 : Math.max(1, tick - this.lastStepAt));
    this.stopStepped();
    for (let at = 0; at < moved.length; at++) {
      for (let axis = 0; axis < 3; axis++) velocities[moved[at] * 3 + axis] = moves[at * 3 + axis] * perSecond;
      movedAt[moved[at]] = tick;
    }
    this.stepped = moved;
    this.lastStepAt = tick;
    this.noteMoves();
  }

  /** A node that has since been published has its publisher's velocity. */
  private stopStepped(): void {
    const { stepped } = this;
    const { velocities, held } = this.columns;
    for (let at = 0; at < stepped.length; at++) {
      const first = stepped[at] * 3;
      if ((held[stepped[at]] & PUBLISHED) === 0) velocities[first] = velocities[first + 1] = velocities[first + 2] = 0;
    }
    this.stepped = NO_SLOTS;
    this.velocityVersion++;
  }

  private grow(): void {
    const { columns } = this;
    const { id, slotCount } = this.graph.nodes;
    this.columns = new PositionColumns(nextCapacity(slotCount), Math.min(nextCapacity(id[slotCount - 1]), ID_LIMIT));
    this.columns.copy(columns);
  }
}

function columnsFor({ nodes: { id, alive, slotCount } }: Graph): PositionColumns {
  const columns = new PositionColumns(slotCount, id[slotCount - 1] ?? 0);
  columns.alive.set(alive.subarray(0, slotCount));
  return columns;
}

/** Where `old` has each live node of `graph`. An id usually finds it, but only a key tells that it is the same node. */
function slotsIn({ nodes: old }: Graph, { nodes }: Graph): Int32Array {
  const slots = new Int32Array(nodes.slotCount).fill(NO_SLOT);
  for (let slot = 0; slot < nodes.slotCount; slot++) {
    if (nodes.alive[slot] === 0) continue;
    const byId = old.slotOfId(nodes.id[slot]);
    slots[slot] = byId !== NO_SLOT && old.key[byId] === nodes.key[slot] ? byId : old.slotOfKey(nodes.key[slot]);
  }
  return slots;
}
