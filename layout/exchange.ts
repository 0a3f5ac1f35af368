/** What passes between the main thread and the layout's worker. */
import { CHUNK_ROWS } from '../graph/column.js';
import type { EdgeTable } from '../graph/edge-table.js';
import type { Dimensions } from './scale.js';

/** The steps in which a first layout is shown. The worker runs as many iterations in each as the graph calls for. */
export const UNFOLDING_STEPS = 60;

/** Columns by node slot, in shared memory. They are the worker's from a request until its reply, else the main thread's. */
export interface Board {
  alive: Uint8Array;
  pinFlags: Uint8Array;
  /** x, y, z before the step. */
  from: Float32Array;
  /** From 1 down to 0, which is at rest. It is kept here so that it outlives a crashed worker. */
  heat: Float32Array;
  /** x, y, z of the last step's move, kept here for the same reason. */
  velocity: Float32Array;
  /** The slots that the step worked on, and x, y, z after it for each of those. */
  stepped: Uint32Array;
  to: Float32Array;
}

export function createBoard(capacity: number): Board {
  const shared = (bytesEach: number): SharedArrayBuffer => new SharedArrayBuffer(capacity * bytesEach);
  return {
    alive: new Uint8Array(shared(1)),
    pinFlags: new Uint8Array(shared(1)),
    from: new Float32Array(shared(12)),
    heat: new Float32Array(shared(4)),
    velocity: new Float32Array(shared(12)),
    stepped: new Uint32Array(shared(4)),
    to: new Float32Array(shared(12)),
  };
}

/** Copies of the edge columns that the layout needs. */
export interface LayoutEdges {
  /** The slot of each row. Left out, the rows are the whole table. */
  slots?: Uint32Array<ArrayBuffer>;
  alive: Uint8Array<ArrayBuffer>;
  source: Uint32Array<ArrayBuffer>;
  target: Uint32Array<ArrayBuffer>;
  /** NaN where none was given. */
  weight: Float32Array<ArrayBuffer>;
}

export function allEdgeRows({ alive, source, target, weight, slotCount }: EdgeTable): LayoutEdges {
  const weights = new Float32Array(slotCount);
  for (let first = 0; first < slotCount; first += CHUNK_ROWS) {
    weights.set(weight.numbersAt(first / CHUNK_ROWS).subarray(0, slotCount - first), first);
  }
  return {
    alive: alive.toBytes(0, slotCount),
    source: source.slice(0, slotCount),
    target: target.slice(0, slotCount),
    weight: weights,
  };
}

export function edgeRowsAt({ alive, source, target, weight }: EdgeTable, slots: Uint32Array): LayoutEdges {
  return {
    slots: slots.slice(),
    alive: new Uint8Array(slots.length).map((_, row) => +alive.has(slots[row])),
    source: slots.map((slot) => source[slot]),
    target: slots.map((slot) => target[slot]),
    weight: new Float32Array(slots.length).map((_, row) => weight.number(slots[row])),
  };
}

export interface StepRequest {
  /** The worker forgets the graph that it had. */
  fresh: boolean;
  /** Given if the graph was copied since the last request: for each slot, the one that the worker knows, or NO_SLOT. */
  oldSlots?: Int32Array;
  board: Board;
  slotCount: number;
  nodeCount: number;
  dimensions: Dimensions;
  /** Given if edges have changed since the last request. */
  edges?: LayoutEdges;
  /** Nodes that came, went, or gained or lost an edge. */
  rewired: Uint32Array;
  /** Those of them that came. */
  added: Uint32Array;
  /** Nodes that were dragged or let go. */
  warmed: Uint32Array;
  /** The steps of the first layout that are still to come, this one included. */
  stepsToUnfold: number;
  /** The drawing's size as a multiple of its natural size. Left out, the worker measures it. */
  scale?: number;
}

export interface StepReply {
  steppedCount: number;
  /** Whether any node has heat left. */
  warm: boolean;
  scale?: number;
}
