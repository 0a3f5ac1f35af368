import type { ChangeEffect, Graph, PlacedGraph } from '../graph/graph.js';
import { ID_LIMIT } from '../graph/records.js';
import { nextCapacity, NO_SLOT, NO_SLOTS } from '../graph/slots.js';
import { Layout } from '../layout/layout.js';
import { placeBesideNeighbours, seedPositions } from '../layout/placement.js';
import type { Dimensions } from '../layout/scale.js';
import { stepFor } from '../protocol/frame-encoder.js';
import { RELAY_ERROR_SHARE } from '../protocol/tick-codec.js';
import { eachOf, finish, type Work } from '../runtime/work.js';
import { PositionColumns, PUBLISHED } from './position-columns.js';

/** `hot` unfolds the graph. `cold` leaves it as it is until something warms it. */
export type LayoutStart = 'hot' | 'cold' | 'none';

/** Where every node is, by slot, and the built-in layout that moves those that no one pins. */
export class PositionStore implements PlacedGraph {
  /** Replaced when the graph outgrows them: do not keep one across a change. */
  columns: PositionColumns;
  /** The number of the next tick. */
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
  /** The positions come from an origin and are already rounded, so frames must round them less. */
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
    finish(seedPositions(graph, this.positions, this.dimensions));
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

  /** The longest side of the graph's bounding box, leaving out far outliers. */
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
   * them, but moves none that is dragged. A relay gives no publisher, since its origin has already applied the pins.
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

  /** Places the new nodes of the next version, whose slots no one sees yet. Returns the step that switches to it. */
  *prepare(graph: Graph, effect: ChangeEffect): Work<() => void> {
    const { nodes } = graph;
    if (!this.columns.fits(nodes)) this.grow(graph);
    const isFlat = this.hasLayout && this.dimensions === 2;
    const putAsGiven = (slot: number): void => {
      const { position } = nodes.rows;
      this.put(slot, position[slot * 3], position[slot * 3 + 1], isFlat ? 0 : position[slot * 3 + 2] || 0);
    };
    const unplaced: number[] = [];
    yield* eachOf(effect.added, (slot) => (nodes.hasPosition(slot) ? putAsGiven(slot) : unplaced.push(slot)));
    if (unplaced.length > 0) yield* placeBesideNeighbours(graph, this.positions, unplaced, this.dimensions);
    return () => {
      const { alive, pinFlags, publisher, movedAt } = this.columns;
      this.graph = graph;
      for (const slot of effect.rewired) {
        alive[slot] = +nodes.alive.has(slot);
        if (alive[slot] === 0) pinFlags[slot] = publisher[slot] = 0;
      }
      for (const slot of effect.placed) if (pinFlags[slot] === 0) putAsGiven(slot);
      for (const slot of unplaced) movedAt[slot] = this.tick;
      if (unplaced.length > 0) this.noteMoves();
      // Growing a graph out of next to nothing by gentle warming would leave it tangled.
      if (unplaced.length > Math.max(50, nodes.count * 0.9)) this.layout?.load(graph, 'hot');
      else this.layout?.follow(graph, effect);
      if (effect.rewired.length > 0) this.version++;
    };
  }

  /** Like `prepare`, for another copy of the graph. Nodes that both have stay where they are. */
  *prepareCopy(graph: Graph): Work<() => void> {
    const { nodes } = graph;
    const { nodes: old } = this.graph;
    const oldSlots = new Int32Array(nodes.slotCount).fill(NO_SLOT);
    const added: number[] = [];
    yield* nodes.alive.each((slot) => {
      // An id usually finds the node, but only a key tells that it is the same one.
      const byId = old.slotOfId(nodes.id[slot]);
      oldSlots[slot] = byId !== NO_SLOT && old.key[byId] === nodes.key[slot] ? byId : old.slotOfKey(nodes.key[slot]);
      if (oldSlots[slot] === NO_SLOT) added.push(slot);
    }, 4096);
    const columns = columnsFor(graph);
    if (added.length > 0) yield* seedPositions(graph, columns.positions, this.dimensions);
    return () => {
      this.stopStepped();
      columns.copy(this.columns, oldSlots);
      [this.graph, this.columns] = [graph, columns];
      this.layout?.replace(graph, oldSlots);
      for (const slot of added) if (!nodes.hasPosition(slot)) this.warm(slot);
      this.version++;
    };
  }

  /** Takes the layout's newest step, if it has one, for the tick to come. */
  step(): void {
    const { layout } = this;
    if (!layout) return;
    if (!layout.resting && layout.advance(this.positions, this.columns.pinFlags)) this.noteStep(layout);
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
    const { velocities, pinFlags } = this.columns;
    for (let at = 0; at < stepped.length; at++) {
      const first = stepped[at] * 3;
      if ((pinFlags[stepped[at]] & PUBLISHED) === 0)
        velocities[first] = velocities[first + 1] = velocities[first + 2] = 0;
    }
    this.stepped = NO_SLOTS;
    this.velocityVersion++;
  }

  private grow({ nodes: { id, slotCount } }: Graph): void {
    const { columns } = this;
    this.columns = new PositionColumns(nextCapacity(slotCount), Math.min(nextCapacity(id[slotCount - 1]), ID_LIMIT));
    this.columns.copy(columns);
  }
}

function columnsFor({ nodes: { id, alive, slotCount } }: Graph): PositionColumns {
  const columns = new PositionColumns(slotCount, id[slotCount - 1] ?? 0);
  columns.alive.set(alive.toBytes(0, slotCount));
  return columns;
}
