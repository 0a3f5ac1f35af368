import { STATE_BYTES, GAP_BITS_SHIFT, JUMP, SECOND_ORDER, SPARSE, SYMBOLS, WERE_STILL } from './frame-format.js';
import kernelBytes from '#wasm/frames';

/** What clients hold of some nodes, a row each: a position, and the last move in steps. Each axis is a column. */
export class NodeStates {
  /** The rows that there is room for, and so the length of a column. */
  readonly capacity: number;
  readonly positions: Float32Array;
  readonly moves: Int16Array;

  constructor(capacity: number) {
    this.capacity = capacity;
    this.positions = new Float32Array(capacity * 3);
    this.moves = new Int16Array(capacity * 3);
  }

  /** Puts a row exactly where `positions` has the slot, at rest. With no such slot, that is the origin. */
  place(row: number, positions: Float32Array, slot: number): void {
    for (let axis = 0, at = row; axis < 3; axis++, at += this.capacity) {
      this.positions[at] = slot < 0 ? 0 : positions[slot * 3 + axis];
      this.moves[at] = 0;
    }
  }

  /** A copy of the first `count` rows, with room for more. */
  grown(count: number, capacity: number): NodeStates {
    const copy = new NodeStates(capacity);
    for (let axis = 0; axis < 3; axis++) {
      const first = axis * this.capacity;
      copy.positions.set(this.positions.subarray(first, first + count), axis * capacity);
      copy.moves.set(this.moves.subarray(first, first + count), axis * capacity);
    }
    return copy;
  }

  /** A copy of those rows, in that order. */
  gather(rows: Uint32Array): NodeStates {
    const { positions, moves, capacity } = this;
    const copy = new NodeStates(rows.length);
    for (let axis = 0, to = 0; axis < 3; axis++) {
      for (let node = 0; node < rows.length; node++, to++) {
        copy.positions[to] = positions[axis * capacity + rows[node]];
        copy.moves[to] = moves[axis * capacity + rows[node]];
      }
    }
    return copy;
  }

  areStill(rows: Uint32Array): boolean {
    const { moves, capacity } = this;
    for (let node = 0; node < rows.length; node++) {
      const row = rows[node];
      if ((moves[row] | moves[row + capacity] | moves[row + capacity * 2]) !== 0) return false;
    }
    return true;
  }

  /** A key frame or a placement, which differ only in their first byte. */
  write(firstByte: number, rows: Uint32Array): Uint8Array {
    const { positions, moves, capacity } = this;
    const bytes = new Uint8Array(1 + rows.length * STATE_BYTES);
    const data = new DataView(bytes.buffer);
    bytes[0] = firstByte;
    for (let node = 0, offset = 1; node < rows.length; node++, offset += STATE_BYTES) {
      for (let axis = 0, at = rows[node]; axis < 3; axis++, at += capacity) {
        data.setFloat32(offset + axis * 4, positions[at], true);
        data.setInt16(offset + 12 + axis * 2, moves[at], true);
      }
    }
    return bytes;
  }
}

type FramesRegion =
  'counts' | 'totals' | 'positions' | 'targets' | 'sentPositions' | 'lastMoves' | 'moves' | 'rows' | 'output';

/** wasm/frames/ explains each. */
type FramesKernel = Record<FramesRegion, { value: number }> & {
  memory: WebAssembly.Memory;
  layOut(capacity: number, outputBytes: number): number;
  gatherTargets(count: number): void;
  quantise(count: number, step: number): number;
  buildEntries(count: number, order: number): void;
  tally(count: number): void;
  tallySample(count: number, size: number): void;
  chooseCodes(counts: number, everySymbol: boolean): number;
  startFrame(start: number, flags: number, step: number, order: number): void;
  packDense(count: number): number;
  packSparse(count: number, gapBits: number): number;
};

const kernelModule = new WebAssembly.Module(kernelBytes);

/** The error is at most half a step. A few more steps than 15,000 leave room for the division's rounding. */
const STEPS_PER_SIDE = 15_030;
const SMALLEST_STEP = 1e-30;
/** A large view in motion takes its code from this many of its nodes. */
const SAMPLE_SIZE = 256;
/** Frames are packed up to this size before any is sent, because a send pushes the residuals out of the CPU's cache. */
const BATCH_BYTES = 2 ** 19;
/** A header, a count, and the bytes that a write of 64 bits reaches beyond a frame's end. */
const FRAME_OVERHEAD = 32;

/** The step that keeps the promised precision in a box whose longest side is given. */
export function stepFor(longestSide: number): number {
  const step = Math.fround(longestSide / STEPS_PER_SIDE);
  return step < SMALLEST_STEP ? 0 : step;
}

/**
 * Advances nodes' states by one tick, and then writes that tick's frame for any view of them. Because a move is
 * measured from what clients hold, no error builds up. A frame's bytes depend only on its view's nodes and the step.
 */
export class FrameEncoder {
  /** The most rows that it can advance. */
  readonly capacity: number;
  private readonly kernel: FramesKernel;
  private readonly targets: Float32Array;
  private readonly sentPositions: Float32Array;
  private readonly lastMoves: Int16Array;
  private readonly moves: Int16Array;
  private readonly rows: Uint32Array;
  private readonly counts: Uint32Array;
  private readonly totals: Uint32Array;
  private readonly positions: Float32Array;
  private readonly bytes: Uint8Array;
  /** Of the last advance. The count is rounded up to whole vectors. */
  private count = 0;
  private step = 0;
  private readonly hasEntries = [false, false];

  constructor(rows: number) {
    // Columns of an odd number of cache lines do not compete for the same sets of the cache.
    const capacity = (this.capacity = Math.ceil(rows / 64) * 64 + 16);
    const kernel = (this.kernel = new WebAssembly.Instance(kernelModule).exports as unknown as FramesKernel);
    if (!kernel.layOut(capacity, BATCH_BYTES + capacity * STATE_BYTES + FRAME_OVERHEAD)) {
      throw new RangeError(`no memory to encode ${rows} nodes`);
    }
    const { buffer } = kernel.memory;
    this.targets = new Float32Array(buffer, kernel.targets.value >>> 0, capacity * 3);
    this.sentPositions = new Float32Array(buffer, kernel.sentPositions.value >>> 0, capacity * 3);
    this.lastMoves = new Int16Array(buffer, kernel.lastMoves.value >>> 0, capacity * 3);
    this.moves = new Int16Array(buffer, kernel.moves.value >>> 0, capacity * 3);
    this.rows = new Uint32Array(buffer, kernel.rows.value >>> 0, capacity);
    this.counts = new Uint32Array(buffer, kernel.counts.value, SYMBOLS * 2);
    this.totals = new Uint32Array(buffer, kernel.totals.value, 3);
    this.positions = new Float32Array(buffer, kernel.positions.value >>> 0, (capacity * STATE_BYTES) / 4);
    this.bytes = new Uint8Array(buffer);
  }

  /**
   * Moves each row to within half a step of its slot in `positions`. One with no slot stays where it is.
   * Returns whether any moved: every client that holds these states must then get its view's frame.
   */
  advance(states: NodeStates, slots: Int32Array, positions: Float32Array, step: number): boolean {
    const { capacity, targets, sentPositions, lastMoves, moves } = this;
    const count = slots.length;
    this.count = Math.ceil(count / 4) * 4;
    this.step = step;
    this.hasEntries.fill(false);
    for (let axis = 0; axis < 3; axis++) {
      const [from, to] = [axis * states.capacity, axis * capacity];
      sentPositions.set(states.positions.subarray(from, from + count), to);
      lastMoves.set(states.moves.subarray(from, from + count), to);
      for (let at = to + count; at < to + this.count; at++) targets[at] = sentPositions[at] = 0;
    }
    this.gatherTargets(slots, positions);
    const anyMoved = this.kernel.quantise(this.count, step) !== 0;
    for (let axis = 0; axis < 3; axis++) {
      const [from, to] = [axis * capacity, axis * states.capacity];
      if (anyMoved) states.positions.set(sentPositions.subarray(from, from + count), to);
      states.moves.set(moves.subarray(from, from + count), to);
    }
    return anyMoved;
  }

  /** Gives `take` the last advance as each view sees it, unless none of its rows moved. A frame lasts for that call. */
  deltaFrames<View extends { rows: Uint32Array }>(
    views: Iterable<View>,
    take: (view: View, frame: Uint8Array) => void,
  ): void {
    const first = this.kernel.output.value >>> 0;
    const batch: [View, Uint8Array][] = [];
    let start = first;
    const flush = (): void => {
      for (const [view, frame] of batch.splice(0)) take(view, frame);
      start = first;
    };
    for (const view of views) {
      const end = this.pack(view.rows, start) >>> 0;
      if (end > start) batch.push([view, this.bytes.subarray(start, end)]);
      start = end;
      if (start - first > BATCH_BYTES) flush();
    }
    flush();
  }

  private gatherTargets(slots: Int32Array, positions: Float32Array): void {
    if (positions.length <= Math.min(this.positions.length, slots.length * 6)) {
      // With half of the nodes or more, copying them all for the kernel to gather is quicker.
      this.positions.set(positions);
      this.rows.set(new Uint32Array(slots.buffer, slots.byteOffset, slots.length));
      return this.kernel.gatherTargets(slots.length);
    }
    const { targets, sentPositions, capacity } = this;
    for (let x = 0, y = capacity, z = capacity * 2; x < slots.length; x++, y++, z++) {
      const from = slots[x] * 3;
      if (from < 0) {
        targets[x] = sentPositions[x];
        targets[y] = sentPositions[y];
        targets[z] = sentPositions[z];
      } else {
        targets[x] = positions[from];
        targets[y] = positions[from + 1];
        targets[z] = positions[from + 2];
      }
    }
  }

  /** Returns the frame's end. */
  private pack(rows: Uint32Array, start: number): number {
    const { kernel, counts, totals } = this;
    const count = rows.length;
    this.rows.set(rows);
    const isSampled = count > SAMPLE_SIZE * 2 && this.isSampleEnough(count);
    if (!isSampled) kernel.tally(count);
    const [idle, starters, movers] = [totals[0], totals[1], totals[2]];
    if (movers === 0) return start;

    const order = this.residualBits(1) < this.residualBits(0) ? 1 : 0;
    if (!this.hasEntries[order]) kernel.buildEntries(this.count, order);
    this.hasEntries[order] = true;
    const flags = (order === 1 ? SECOND_ORDER : 0) | (!isSampled && idle + starters === count ? WERE_STILL : 0);
    const first = order * SYMBOLS;
    const chooseCodes = (): number => kernel.chooseCodes(counts.byteOffset + first * 4, isSampled);
    // A prefix code needs two symbols.
    if (counts[first] === (isSampled ? SAMPLE_SIZE : count) - idle) counts[first + 1] = 1;
    counts[first] += idle + 1;
    const denseBits = chooseCodes();
    if (!isSampled && idle * 8 > count) {
      const gapBits = starters === 0 ? 0 : 31 - Math.clz32(Math.max(1, (count - starters) / starters));
      const gapsBits = starters === 0 ? 0 : starters * (gapBits + 1) + ((count - starters) >>> gapBits);
      counts[first] -= idle;
      if (32 + gapsBits + chooseCodes() < denseBits) {
        kernel.startFrame(start, flags | SPARSE | (gapBits << GAP_BITS_SHIFT), this.step, order);
        return kernel.packSparse(count, gapBits);
      }
      counts[first] += idle;
      chooseCodes();
    }
    kernel.startFrame(start, flags, this.step, order);
    return kernel.packDense(count);
  }

  /** It is, once it shows that the view was moving, still moves, and has too few idle nodes for a sparse frame. */
  private isSampleEnough(count: number): boolean {
    const { kernel, totals } = this;
    kernel.tallySample(count, SAMPLE_SIZE);
    const [idle, starters, movers] = [totals[0], totals[1], totals[2]];
    return idle * 8 <= SAMPLE_SIZE && movers > 0 && idle + starters < SAMPLE_SIZE;
  }

  /** A third of the bits that the tallied residuals take. */
  private residualBits(order: number): number {
    let bits = 0;
    for (let width = 1; width < JUMP; width++) bits += this.counts[order * SYMBOLS + width] * width;
    return bits;
  }
}
