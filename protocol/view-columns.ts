/** The kinds of column in a `view_columns` message, each encoder beside its decoder. docs/protocol.md specifies them. */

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

export const MOST_ROWS = 8192;

const INTEGER_ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array };
const FLOAT_ARRAYS = { 4: Float32Array, 8: Float64Array };

// Each encoder gathers its rows here, and has copied them out by the time that it returns.
const rows = /* @__PURE__ */ new Uint32Array(MOST_ROWS);
const runValues = /* @__PURE__ */ new Uint32Array(MOST_ROWS);
const runEnds = /* @__PURE__ */ new Uint16Array(MOST_ROWS);
let placeOfCode = /* @__PURE__ */ new Uint32Array(0);

function bytesOf({ buffer }: { buffer: ArrayBuffer }): Uint8Array {
  return new Uint8Array(buffer);
}

/** A copy, because a message's bytes are not aligned. */
function bufferOf(bytes: Uint8Array): ArrayBuffer {
  return new Uint8Array(bytes).buffer;
}

function encodeRows(count: number): IntegerColumn {
  let bits = 0;
  let run = 0;
  // No branch: where a filter has cut runs short at random, one would be mispredicted at every other row.
  for (let row = 0, previous = rows[0]; row < count; row++) {
    const value = rows[row];
    bits |= value;
    run += +(value !== previous);
    runValues[run] = previous = value;
    runEnds[run] = row + 1;
  }
  const runs = run + 1;
  const width = bits >>> 16 ? 4 : bits >>> 8 ? 2 : 1;
  const narrowed = (values: Uint32Array): Uint8Array => bytesOf(new INTEGER_ARRAYS[width](values));
  if (runs * (width + 2) >= count * width) return { width, values: narrowed(rows.subarray(0, count)) };
  return { width, values: narrowed(runValues.subarray(0, runs)), ends: bytesOf(runEnds.slice(0, runs)) };
}

export function decodeIntegers({ width, values, ends }: IntegerColumn): Uint32Array {
  const given = new Uint32Array(new INTEGER_ARRAYS[width](bufferOf(values)));
  if (!ends) return given;
  const stops = new Uint16Array(bufferOf(ends));
  const column = new Uint32Array(stops[stops.length - 1]);
  for (let run = 0, row = 0; run < stops.length; run++) while (row < stops[run]) column[row++] = given[run];
  return column;
}

/** The rows are `idOfSlot[slot]` for each of `slots`; with no `idOfSlot`, `slots` are the ids themselves. */
export function encodeIds(slots: Uint32Array, idOfSlot?: Uint32Array): IdColumn {
  const first = idOfSlot ? idOfSlot[slots[0]] : slots[0];
  if (idOfSlot) for (let row = 0; row < slots.length; row++) rows[row] = idOfSlot[slots[row]] - first - row;
  else for (let row = 0; row < slots.length; row++) rows[row] = slots[row] - first - row;
  return { first, ...encodeRows(slots.length) };
}

export function decodeIds(column: IdColumn): Uint32Array {
  const ids = decodeIntegers(column);
  for (let row = 0; row < ids.length; row++) ids[row] += column.first + row;
  return ids;
}

/** The ids of the nodes at one end of some edges. */
export function encodeEnds(edgeSlots: Uint32Array, endOfEdge: Uint32Array, idOfNode: Uint32Array): IntegerColumn {
  for (let row = 0; row < edgeSlots.length; row++) rows[row] = idOfNode[endOfEdge[edgeSlots[row]]];
  return encodeRows(edgeSlots.length);
}

/**
 * Each message has a dictionary of its own: the graph's codes would tell of names outside the client's scope.
 * Returns nothing if no row has a name.
 */
export function encodeNames(
  slots: Uint32Array,
  codeOfSlot: Uint32Array,
  nameOfCode: readonly (string | undefined)[],
): NameColumn | undefined {
  if (nameOfCode.length <= 1) return undefined;
  if (placeOfCode.length < nameOfCode.length) placeOfCode = new Uint32Array(nameOfCode.length * 2);
  const places = placeOfCode;
  const used: number[] = [];
  for (let row = 0; row < slots.length; row++) {
    const code = codeOfSlot[slots[row]];
    if (places[code] === 0 && code !== 0) places[code] = used.push(code);
    rows[row] = places[code];
  }
  for (const code of used) places[code] = 0;
  return used.length === 0 ? undefined : { names: used.map((code) => nameOfCode[code]!), ...encodeRows(slots.length) };
}

export function decodeNames(column: NameColumn): (string | undefined)[] {
  const names = [undefined, ...column.names];
  const places = decodeIntegers(column);
  const texts = new Array<string | undefined>(places.length);
  for (let row = 0; row < places.length; row++) texts[row] = names[places[row]];
  return texts;
}

/** A NaN in `weightOfSlot` is a weight of 1. Returns nothing if every weight is 1. */
export function encodeWeights(slots: Uint32Array, weightOfSlot: Float64Array): FloatColumn | undefined {
  let row = 0;
  while (row < slots.length && !(weightOfSlot[slots[row]] > 1 || weightOfSlot[slots[row]] < 1)) row++;
  if (row === slots.length) return undefined;
  const weights = new Float64Array(slots.length).fill(1);
  let fitsFloat32 = true;
  for (; row < slots.length; row++) {
    const weight = weightOfSlot[slots[row]];
    if (Number.isNaN(weight)) continue;
    weights[row] = weight;
    fitsFloat32 &&= Math.fround(weight) === weight;
  }
  return fitsFloat32
    ? { width: 4, values: bytesOf(new Float32Array(weights)) }
    : { width: 8, values: bytesOf(weights) };
}

export function decodeFloats({ width, values }: FloatColumn): ArrayLike<number> {
  return new FLOAT_ARRAYS[width](bufferOf(values));
}
