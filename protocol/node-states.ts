import { STATE_BYTES } from './frame-format.js';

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
