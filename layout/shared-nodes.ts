/** The main thread's side of the board: keeps it current with the caller's nodes, and takes each step from it. */
import type { NodeTable } from '../graph/node-table.js';
import { nextCapacity, NO_SLOT } from '../graph/slots.js';
import { createBoard, type Board } from './exchange.js';

/**
 * The rows that each step refreshes in turn, beside those known to have changed. Nobody says when a publisher moves a
 * node, and copying every row would make each step cost as much as the graph is large.
 */
const ROWS_IN_TURN = 16_384;

/** The caller's columns. They are the truth, and the board is a copy. */
export interface CallerNodes {
  nodes: NodeTable;
  positions: Float32Array;
  pinFlags: Uint8Array;
}

export class SharedNodes {
  board: Board = createBoard(0);
  /** The slots that the last step moved, and x, y, z of each move. */
  moved = new Uint32Array(0);
  moves = new Float32Array(0);
  /** If the graph was copied since the last step began: each slot's row on the board, or NO_SLOT. */
  private rowOf: Int32Array | undefined;
  private nextInTurn = 0;

  /** `oldSlots` has each slot of a copy of the graph as it was before, or NO_SLOT. */
  renumber(oldSlots: Int32Array): void {
    const { rowOf } = this;
    this.rowOf = rowOf ? oldSlots.map((old) => rowOf[old] ?? NO_SLOT) : oldSlots;
  }

  /** For each row of the board, the slot that its node has now, or NO_SLOT. Undefined if they are the same. */
  slotsOfRows(): Int32Array | undefined {
    return this.rowOf && inverseOf(this.rowOf, this.board.heat.length);
  }

  /** Readies the board for a step. Returns the renumbering that the worker has yet to hear of, if any. */
  prepare(caller: CallerNodes, changed: Iterable<number>[]): Int32Array | undefined {
    const { slotCount } = caller.nodes;
    const { rowOf } = this;
    if (rowOf || slotCount > this.board.heat.length) {
      this.rebuild(slotCount);
      this.copyRows(caller, 0, slotCount);
      return rowOf;
    }
    for (const slots of changed) for (const slot of slots) this.copyRow(caller, slot);
    const first = this.nextInTurn < slotCount ? this.nextInTurn : 0;
    this.nextInTurn = Math.min(slotCount, first + ROWS_IN_TURN);
    this.copyRows(caller, first, this.nextInTurn);
    return undefined;
  }

  /** Writes a step into the caller's positions, for the nodes that are free and still where the step found them. */
  accept(caller: CallerNodes, steppedCount: number): void {
    const { positions, pinFlags } = caller;
    const { alive } = caller.nodes;
    const { from, stepped, to, pinFlags: oldPinFlags } = this.board;
    const slotOf = this.slotsOfRows();
    const moved = new Uint32Array(steppedCount);
    const moves = new Float32Array(steppedCount * 3);
    let count = 0;
    for (let index = 0; index < steppedCount; index++) {
      const row = stepped[index];
      const slot = slotOf ? slotOf[row] : row;
      if (slot === NO_SLOT) continue;
      // Axis by axis, with no loop: this runs on the streaming thread, for every node of a graph that unfolds.
      const x = from[row * 3];
      const y = from[row * 3 + 1];
      const z = from[row * 3 + 2];
      const at = slot * 3;
      if (
        (pinFlags[slot] | oldPinFlags[row]) !== 0 ||
        !alive.has(slot) ||
        positions[at] !== x ||
        positions[at + 1] !== y ||
        positions[at + 2] !== z
      ) {
        if (!slotOf) this.copyRow(caller, slot);
        continue;
      }
      const dx = (moves[count * 3] = to[index * 3] - x);
      const dy = (moves[count * 3 + 1] = to[index * 3 + 1] - y);
      const dz = (moves[count * 3 + 2] = to[index * 3 + 2] - z);
      const squared = dx * dx + dy * dy + dz * dz;
      if (!(squared > 0 && squared < Infinity)) continue;
      positions[at] = from[row * 3] = to[index * 3];
      positions[at + 1] = from[row * 3 + 1] = to[index * 3 + 1];
      positions[at + 2] = from[row * 3 + 2] = to[index * 3 + 2];
      moved[count++] = slot;
    }
    this.moved = moved.subarray(0, count);
    this.moves = moves.subarray(0, count * 3);
  }

  /** Puts heat and velocity under the slots as they are now, on a board of a fitting size. */
  private rebuild(slotCount: number): void {
    const heat = this.board.heat.slice();
    const velocity = this.board.velocity.slice();
    if (slotCount > heat.length || slotCount * 4 < heat.length) this.board = createBoard(nextCapacity(slotCount));
    const { board, rowOf } = this;
    board.heat.fill(0);
    board.velocity.fill(0);
    for (let slot = 0; slot < Math.min(slotCount, (rowOf ?? heat).length); slot++) {
      const row = rowOf ? rowOf[slot] : slot;
      if (row === NO_SLOT || row >= heat.length) continue;
      board.heat[slot] = heat[row];
      for (let axis = 0; axis < 3; axis++) board.velocity[slot * 3 + axis] = velocity[row * 3 + axis];
    }
    this.rowOf = undefined;
  }

  private copyRow({ nodes, positions, pinFlags }: CallerNodes, slot: number): void {
    const { board } = this;
    board.alive[slot] = +nodes.alive.has(slot);
    board.pinFlags[slot] = pinFlags[slot];
    for (let at = slot * 3; at < slot * 3 + 3; at++) board.from[at] = positions[at];
  }

  private copyRows({ nodes, positions, pinFlags }: CallerNodes, first: number, end: number): void {
    this.board.alive.set(nodes.alive.toBytes(first, end), first);
    this.board.pinFlags.set(pinFlags.subarray(first, end), first);
    this.board.from.set(positions.subarray(first * 3, end * 3), first * 3);
  }
}

/** For each old slot, the new one, or NO_SLOT. */
export function inverseOf(oldSlots: Int32Array, oldSlotCount: number): Int32Array {
  const newSlots = new Int32Array(oldSlotCount).fill(NO_SLOT);
  for (let slot = 0; slot < oldSlots.length; slot++) if (oldSlots[slot] !== NO_SLOT) newSlots[oldSlots[slot]] = slot;
  return newSlots;
}
