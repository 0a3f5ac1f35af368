/** The kinds of column in a `view_columns` message, and their encoder. docs/protocol.md specifies them. */
import { CHUNK_BITS, CHUNK_ROWS, UNCODED, type Column } from '../graph/column.js';

/** Unsigned integers, run-end encoded where that is shorter. */
export interface IntegerColumn {
  /** Bytes a value. */
  width: 1 | 2 | 4;
  values: Uint8Array;
  /** If present, each value fills a run of rows, and these u16 are the rows at which the runs end. */
  ends?: Uint8Array;
}

/** Ascending ids. Row `n` holds `id - first - n`, so consecutive ids are one run. */
export interface IdColumn extends IntegerColumn {
  first: number;
}

/** Texts through a dictionary. A value is 0 for none, and otherwise a place in `names`, counting from 1. */
export interface NameColumn extends IntegerColumn {
  names: string[];
}

export interface FloatColumn {
  width: 4 | 8;
  values: Uint8Array;
}

type NumberArray = Uint8Array | Uint16Array | Uint32Array | Float32Array | Float64Array;
type ArrayKind<Numbers> = new (buffer: ArrayBuffer, offset: number, length: number) => Numbers;

export const MOST_ROWS = 8192;
export const EVERY_ROW = new Uint32Array(MOST_ROWS).map((_, row) => row);

const INTEGER_ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array };

/** Rows that the search for runs may get wrong before it gives up. */
const RUN_PATIENCE = 256;
const LEAP = 16;

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** The first row after the run that starts at `start`. */
type EndOfRun = (slots: Uint32Array, column: Uint32Array, start: number) => number;

const endOfEqual: EndOfRun = (slots, column, start) => {
  const count = slots.length;
  const value = column[slots[start]];
  let row = start + 1;
  while (row < count && column[slots[row]] === value) row++;
  return row;
};

/** Ids ascend, so all the rows before a consecutive one are consecutive too, and the search can leap. */
const endOfConsecutive: EndOfRun = (slots, ids, start) => {
  const count = slots.length;
  const offset = ids[slots[start]] - start;
  let row = start + 1;
  while (row < count && ids[slots[row]] - row === offset) {
    row += row + LEAP < count && ids[slots[row + LEAP]] - row - LEAP === offset ? LEAP : 1;
  }
  return row;
};

/**
 * Gathers the columns of one message from the graph's. Each is a single pass over the rows, and allocates no array:
 * with a pass to gather, one to find runs and a new array for each, 108,000 edges took twice as long.
 */
export class ColumnEncoder {
  private readonly values = new Int32Array(MOST_ROWS);
  private readonly runSlots = new Uint32Array(MOST_ROWS);
  private readonly runStarts = new Uint16Array(MOST_ROWS + 1);
  /** Room for four integer columns with their runs, and the weights at both widths. */
  private readonly out = new ArrayBuffer(MOST_ROWS * 40);
  private used = 0;
  private readonly places = new Uint32Array(MOST_ROWS);

  /** Starts a message. The columns of the last one are overwritten. */
  begin(): this {
    this.used = 0;
    return this;
  }

  /** `idOfSlot[slot]` for each of `slots`. */
  ids(slots: Uint32Array, idOfSlot: Uint32Array): IdColumn {
    const { values, runStarts } = this;
    const first = idOfSlot[slots[0]];
    const picked = this.firstOfEachRun(slots, idOfSlot, endOfConsecutive, 2);
    const count = picked.length;
    if (picked === slots) for (let row = 0; row < count; row++) values[row] = idOfSlot[slots[row]] - first - row;
    else for (let run = 0; run < count; run++) values[run] = idOfSlot[picked[run]] - first - runStarts[run];
    // The values never fall, so the last is the widest.
    return { first, ...this.finish(count, values[count - 1], picked !== slots) };
  }

  /** The ids of the nodes at one end of some edges. */
  ends(slots: Uint32Array, endOfEdge: Uint32Array, idOfNode: Uint32Array): IntegerColumn {
    const { values } = this;
    const picked = this.firstOfEachRun(slots, endOfEdge, endOfEqual, 2);
    const count = picked.length;
    let bits = 0;
    for (let at = 0; at < count; at++) bits |= values[at] = idOfNode[endOfEdge[picked[at]]];
    return this.finish(count, bits, picked !== slots);
  }

  /**
   * Each message has a dictionary of its own: the graph's codes would tell of names outside the client's scope.
   * Returns nothing if no row has a name.
   */
  names(slots: Uint32Array, column: Column): NameColumn | undefined {
    if (column.isEmpty) return undefined;
    const { values, places } = this;
    const names = this.gatherNames(slots, column);
    if (names.length === 0) return undefined;
    const rows = EVERY_ROW.subarray(0, slots.length);
    const picked = this.firstOfEachRun(rows, places, endOfEqual, 4);
    for (let at = 0; at < picked.length; at++) values[at] = places[picked[at]];
    return { names, ...this.finish(picked.length, names.length, picked !== rows) };
  }

  /** A missing weight is 1. Returns nothing if every weight is 1. */
  weights(slots: Uint32Array, column: Column): FloatColumn | undefined {
    if (column.isEmpty) return undefined;
    const weights = this.take(Float64Array, slots.length);
    let [areAllOne, fitFloat32] = [true, true];
    for (let row = 0; row < slots.length;) {
      const chunk = slots[row] >>> CHUNK_BITS;
      const numbers = column.numbersAt(chunk);
      for (; row < slots.length && slots[row] >>> CHUNK_BITS === chunk; row++) {
        const given = numbers[slots[row] & (CHUNK_ROWS - 1)];
        const weight = (weights[row] = given === given ? given : 1);
        if (weight !== 1) areAllOne = false;
        if (Math.fround(weight) !== weight) fitFloat32 = false;
      }
    }
    if (areAllOne) return undefined;
    return fitFloat32 ? { width: 4, values: this.copy(Float32Array, weights) } : { width: 8, values: bytesOf(weights) };
  }

  /** Returns the names that these rows use, and fills `places` with each row's place among them, from 1, or 0. */
  private gatherNames(slots: Uint32Array, column: Column): string[] {
    const { places } = this;
    const placeOfCode = new Uint16Array(column.dictionary.values.length);
    const placeOfName = new Map<unknown, number>([[undefined, 0]]);
    for (let row = 0; row < slots.length;) {
      const chunk = slots[row] >>> CHUNK_BITS;
      const { codes } = column.chunkAt(chunk);
      for (; row < slots.length && slots[row] >>> CHUNK_BITS === chunk; row++) {
        const code = codes ? codes[slots[row] & (CHUNK_ROWS - 1)] : UNCODED;
        if ((places[row] = placeOfCode[code]) !== 0 || code === 0) continue;
        const name = column.get(slots[row]);
        if (!placeOfName.has(name)) placeOfName.set(name, placeOfName.size);
        places[row] = placeOfName.get(name)!;
        if (code !== UNCODED) placeOfCode[code] = places[row];
      }
    }
    return [...placeOfName.keys()].slice(1) as string[];
  }

  /**
   * Returns the slot at the start of each run, and fills `runStarts`; or returns `slots` itself once runs turn out
   * shorter than `leastLength` on average.
   */
  private firstOfEachRun(
    slots: Uint32Array,
    column: Uint32Array,
    endOfRun: EndOfRun,
    leastLength: number,
  ): Uint32Array {
    const { runSlots, runStarts } = this;
    const count = slots.length;
    let runs = 0;
    for (let row = 0; row < count; runs++) {
      if (runs * leastLength > row + RUN_PATIENCE) return slots;
      runSlots[runs] = slots[row];
      runStarts[runs] = row;
      row = endOfRun(slots, column, row);
    }
    runStarts[runs] = count;
    return runs * leastLength > count ? slots : runSlots.subarray(0, runs);
  }

  /** `bits` has the highest bit that is set in any value. */
  private finish(count: number, bits: number, hasRuns: boolean): IntegerColumn {
    const width = bits >>> 16 ? 4 : bits >>> 8 ? 2 : 1;
    const values = this.copy(INTEGER_ARRAYS[width], this.values.subarray(0, count));
    return { width, values, ends: hasRuns ? this.copy(Uint16Array, this.runStarts.subarray(1, count + 1)) : undefined };
  }

  private take<Numbers extends NumberArray>(Kind: ArrayKind<Numbers>, length: number): Numbers {
    const array = new Kind(this.out, this.used, length);
    this.used += Math.ceil(array.byteLength / 8) * 8;
    return array;
  }

  private copy(Kind: ArrayKind<NumberArray>, values: ArrayLike<number>): Uint8Array {
    const array = this.take(Kind, values.length);
    array.set(values);
    return bytesOf(array);
  }
}
