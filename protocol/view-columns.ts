/** The kinds of column in a `view_columns` message: their encoder, then their decoders. docs/protocol.md specifies them. */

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

const INTEGER_ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array };
const FLOAT_ARRAYS = { 4: Float32Array, 8: Float64Array };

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
  private placeOfCode = new Int32Array(0);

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
  names(slots: Uint32Array, codeOfSlot: Uint32Array, nameOfCode: (string | undefined)[]): NameColumn | undefined {
    if (this.placeOfCode.length < nameOfCode.length) this.placeOfCode = new Int32Array(nameOfCode.length * 2);
    const { values, placeOfCode } = this;
    const picked = this.firstOfEachRun(slots, codeOfSlot, endOfEqual, 4);
    const count = picked.length;
    const used: number[] = [];
    for (let at = 0; at < count; at++) {
      const code = codeOfSlot[picked[at]];
      let place = placeOfCode[code];
      if (place === 0 && code !== 0) place = placeOfCode[code] = used.push(code);
      values[at] = place;
    }
    for (const code of used) placeOfCode[code] = 0;
    if (used.length === 0) return undefined;
    return { names: used.map((code) => nameOfCode[code]!), ...this.finish(count, used.length, picked !== slots) };
  }

  /** A NaN in `weightOfSlot` is a weight of 1. Returns nothing if every weight is 1. */
  weights(slots: Uint32Array, weightOfSlot: Float64Array): FloatColumn | undefined {
    const count = slots.length;
    let row = 0;
    while (row < count && !(Math.abs(weightOfSlot[slots[row]] - 1) > 0)) row++;
    if (row === count) return undefined;
    const weights = this.take(Float64Array, count).fill(1);
    let fitsFloat32 = true;
    for (; row < count; row++) {
      const weight = weightOfSlot[slots[row]];
      if (Number.isNaN(weight)) continue;
      weights[row] = weight;
      fitsFloat32 &&= Math.fround(weight) === weight;
    }
    return fitsFloat32
      ? { width: 4, values: this.copy(Float32Array, weights) }
      : { width: 8, values: bytesOf(weights) };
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

/** A copy, because a message's bytes are not aligned. */
function bufferOf(bytes: Uint8Array): ArrayBuffer {
  return new Uint8Array(bytes).buffer;
}

export function decodeIntegers({ width, values, ends }: IntegerColumn): Uint32Array {
  const given = new Uint32Array(new INTEGER_ARRAYS[width](bufferOf(values)));
  if (!ends) return given;
  const stops = new Uint16Array(bufferOf(ends));
  const column = new Uint32Array(stops[stops.length - 1]);
  for (let run = 0, row = 0; run < stops.length; run++) while (row < stops[run]) column[row++] = given[run];
  return column;
}

export function decodeIds(column: IdColumn): Uint32Array {
  const ids = decodeIntegers(column);
  for (let row = 0; row < ids.length; row++) ids[row] += column.first + row;
  return ids;
}

export function decodeNames(column: NameColumn): (string | undefined)[] {
  const names = [undefined, ...column.names];
  const places = decodeIntegers(column);
  const texts = new Array<string | undefined>(places.length);
  for (let row = 0; row < places.length; row++) texts[row] = names[places[row]];
  return texts;
}

export function decodeFloats({ width, values }: FloatColumn): ArrayLike<number> {
  return new FLOAT_ARRAYS[width](bufferOf(values));
}
