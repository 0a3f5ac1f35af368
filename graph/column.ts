/**
 * One attribute of every row, in chunks. A column that has been shared never changes: a write makes a new column that
 * shares every chunk but those that it touches. So a reader holds a version for free, and the old values of a change
 * are simply the column before it.
 */
import type { Work } from '../runtime/work.js';
import { heapBytesOf } from './records.js';
import { GrowingList, Versioned } from './slots.js';

export const CHUNK_BITS = 10;
export const CHUNK_ROWS = 1 << CHUNK_BITS;
const ROW_MASK = CHUNK_ROWS - 1;
/** The code of a value that the dictionary does not hold: a list, an object, a long text, or one too many. */
export const UNCODED = 1;

const MOST_ENTRIES = 16_384;
const MISSES_TO_GIVE_UP = 63;
const LONGEST_ENTRY = 128;
/** A chunk lists its values until it has this many, so that a rare attribute does not cost a cell in every row. */
const MOST_LISTED = 64;
const CHUNKS_A_STEP = 128;
/** The heap that a chunk's objects, and an entry's place in a Map, take beside the values. */
const CHUNK_OVERHEAD = 256;
const ENTRY_OVERHEAD = 48;

/** Memory in the JavaScript heap, and in buffers outside it. They have separate limits. */
export interface MemorySize {
  heap: number;
  buffers: number;
}

let lastWriter = 0;

/** Names one run of writes. It changes in place the columns and chunks that it made, and copies all others. */
export function newWriter(): number {
  return ++lastWriter;
}

/** Gives each distinct value a small code. It only grows, so all versions of a column share one. */
export class Dictionary<Value = unknown> {
  /** By code. Code 0 is "none". */
  readonly values: (Value | undefined)[] = [undefined];
  heapBytes = 0;
  private readonly codes = new Map<Value, number>();
  private misses = 0;

  /** Once it has `mostEntries`, it gives undefined for a value that it lacks, and may for one that it has. */
  intern(value: Value | undefined): number;
  intern(value: Value | undefined, mostEntries: number): number | undefined;
  intern(value: Value | undefined, mostEntries: number = Infinity): number | undefined {
    if (value === undefined) return 0;
    // A full dictionary that keeps missing holds unique texts, such as labels. It is then asked only now and then.
    if (this.misses > MISSES_TO_GIVE_UP && this.misses++ % MISSES_TO_GIVE_UP !== 0) return undefined;
    let code = this.codes.get(value);
    if (code === undefined && this.values.length < mostEntries) {
      this.codes.set(value, (code = this.values.push(value) - 1));
      this.heapBytes += heapBytesOf(value) + ENTRY_OVERHEAD;
    }
    this.misses = code === undefined ? this.misses + 1 : 0;
    return code;
  }
}

function columnDictionary(): Dictionary {
  const dictionary = new Dictionary();
  dictionary.values[UNCODED] = undefined;
  return dictionary;
}

function codeOf(value: unknown, dictionary: Dictionary): number {
  const isShort = typeof value === 'string' ? value.length <= LONGEST_ENTRY : typeof value !== 'object' || !value;
  return (isShort ? dictionary.intern(value, MOST_ENTRIES) : undefined) ?? UNCODED;
}

/** The values of 1,024 rows: either `listed`, or in the three arrays, of which each exists only if it is needed. */
export class Chunk {
  /** A row, its value, the next row, its value, and so on. */
  listed?: unknown[] = [];
  /** NaN where the value is no number. */
  numbers?: Float64Array = undefined;
  /** 0 where the value is missing or a number. */
  codes?: Uint16Array = undefined;
  uncoded?: unknown[] = undefined;
  heapBytes = CHUNK_OVERHEAD;

  constructor(readonly writer: number) {}

  get bufferBytes(): number {
    return (this.numbers ? CHUNK_ROWS * 8 : 0) + (this.codes ? CHUNK_ROWS * 2 : 0);
  }

  get(row: number, dictionary: Dictionary): unknown {
    const { listed, codes, numbers } = this;
    if (listed) {
      for (let at = 0; at < listed.length; at += 2) if (listed[at] === row) return listed[at + 1];
      return undefined;
    }
    if (codes && codes[row] !== 0) return codes[row] === UNCODED ? this.uncoded![row] : dictionary.values[codes[row]];
    return numbers && numbers[row] === numbers[row] ? numbers[row] : undefined;
  }

  set(row: number, value: unknown, dictionary: Dictionary): void {
    if (this.listed) return this.setListed(this.listed, row, value, dictionary);
    const isNumber = typeof value === 'number' && value === value;
    const code = isNumber ? 0 : codeOf(value, dictionary);
    if (isNumber) (this.numbers ??= new Float64Array(CHUNK_ROWS).fill(NaN))[row] = value;
    else if (this.numbers) this.numbers[row] = NaN;
    if (code === 0 && !this.codes) return;
    const codes = (this.codes ??= new Uint16Array(CHUNK_ROWS));
    if (codes[row] === UNCODED) {
      this.heapBytes -= heapBytesOf(this.uncoded![row]);
      this.uncoded![row] = undefined;
    }
    codes[row] = code;
    if (code !== UNCODED) return;
    this.heapBytes += heapBytesOf(value) + (this.uncoded ? 0 : CHUNK_ROWS * 8);
    (this.uncoded ??= new Array<unknown>(CHUNK_ROWS))[row] = value;
  }

  /** The short way, for a number among numbers or a known text among texts. Returns whether it was one. */
  overwrite(row: number, value: unknown, dictionary: Dictionary): boolean {
    const { numbers, codes } = this;
    if (typeof value === 'number') {
      if (!numbers || value !== value || (codes && codes[row] !== 0)) return false;
      numbers[row] = value;
      return true;
    }
    if (typeof value !== 'string' || !codes || numbers || codes[row] === UNCODED || this.uncoded) return false;
    const code = codeOf(value, dictionary);
    if (code !== UNCODED) codes[row] = code;
    return code !== UNCODED;
  }

  copy(writer: number): Chunk {
    const copy = new Chunk(writer);
    copy.listed = this.listed?.slice();
    copy.numbers = this.numbers?.slice();
    copy.codes = this.codes?.slice();
    copy.uncoded = this.uncoded?.slice();
    copy.heapBytes = this.heapBytes;
    return copy;
  }

  private setListed(listed: unknown[], row: number, value: unknown, dictionary: Dictionary): void {
    let at = 0;
    while (at < listed.length && listed[at] !== row) at += 2;
    if (at < listed.length) this.heapBytes -= heapBytesOf(listed.splice(at, 2)[1]) + 16;
    if (value === undefined) return;
    this.heapBytes += heapBytesOf(value) + 16;
    if (listed.push(row, value) <= MOST_LISTED * 2) return;
    [this.listed, this.heapBytes] = [undefined, CHUNK_OVERHEAD];
    for (at = 0; at < listed.length; at += 2) this.set(listed[at] as number, listed[at + 1], dictionary);
  }
}

const NO_CHUNK = new Chunk(0);
const NO_NUMBERS = new Float64Array(CHUNK_ROWS).fill(NaN);
const listedNumbers = new Float64Array(CHUNK_ROWS);

export class Column extends Versioned {
  static readonly EMPTY = new Column(0, columnDictionary(), []);

  /** False if every value that it has ever had was a number or null. */
  hasNonNumbers = false;
  private heapBytes = 0;
  private bufferBytes = 0;

  private constructor(
    private readonly writer: number,
    readonly dictionary: Dictionary,
    readonly chunks: Chunk[],
  ) {
    super();
  }

  /** A column of these numbers, by slot. NaN is a missing value. */
  static ofNumbers(numbers: Float64Array): Column {
    const column = Column.EMPTY.copy(newWriter());
    for (let first = 0; first < numbers.length; first += CHUNK_ROWS) {
      const chunk = Object.assign(new Chunk(column.writer), { listed: undefined, numbers: NO_NUMBERS.slice() });
      chunk.numbers.set(numbers.subarray(first, first + CHUNK_ROWS));
      column.chunks.push(chunk);
      column.bufferBytes += chunk.bufferBytes;
    }
    return column;
  }

  get isEmpty(): boolean {
    return this.chunks.length === 0;
  }

  /** Undefined if the row has no value. */
  get(slot: number): unknown {
    return this.chunkAt(slot >>> CHUNK_BITS).get(slot & ROW_MASK, this.dictionary);
  }

  /** NaN if the row has no number. */
  number(slot: number): number {
    const { numbers } = this.chunkAt(slot >>> CHUNK_BITS);
    if (numbers) return numbers[slot & ROW_MASK];
    const value = this.get(slot);
    return typeof value === 'number' ? value : NaN;
  }

  chunkAt(index: number): Chunk {
    return index < this.chunks.length ? this.chunks[index] : NO_CHUNK;
  }

  /** The numbers of a chunk's rows. The array is good until the next call. */
  numbersAt(index: number): Float64Array {
    const { numbers, listed } = this.chunkAt(index);
    if (!listed?.length) return numbers ?? NO_NUMBERS;
    listedNumbers.fill(NaN);
    for (let at = 0; at < listed.length; at += 2) {
      const value = listed[at + 1];
      if (typeof value === 'number') listedNumbers[listed[at] as number] = value;
    }
    return listedNumbers;
  }

  /** The column with this value in this row, where undefined is none. If nothing changes, it is this very column. */
  with(slot: number, value: unknown, writer: number): Column {
    const chunk = this.chunkAt(slot >>> CHUNK_BITS);
    if (
      chunk.writer === writer
        ? chunk.overwrite(slot & ROW_MASK, value, this.dictionary)
        : chunk === NO_CHUNK && value === undefined
    )
      return this;
    if (Object.is(typeof value === 'number' && value === value ? this.number(slot) : this.get(slot), value))
      return this;
    const column = this.writer === writer ? this : this.copy(writer);
    column.set(slot, value);
    return column;
  }

  /** Adds the memory that it takes to `size`. Given another version, only what it does not share with that. */
  addSizeTo(size: MemorySize, other?: Column): void {
    if (!other) {
      size.heap += this.heapBytes + this.dictionary.heapBytes + this.chunks.length * 8;
      size.buffers += this.bufferBytes;
      return;
    }
    for (let index = 0; other !== this && index < this.chunks.length; index++) {
      const chunk = this.chunks[index];
      if (chunk === other.chunkAt(index) || chunk === NO_CHUNK) continue;
      size.heap += chunk.heapBytes;
      size.buffers += chunk.bufferBytes;
    }
  }

  protected *compareWith(before: this): Work<Uint32Array> {
    const changed = new GrowingList();
    for (let index = 0, compared = 0; index < Math.max(this.chunks.length, before.chunks.length); index++) {
      if (this.chunkAt(index) === before.chunkAt(index)) continue;
      this.compareChunk(before, index, changed);
      if (++compared % CHUNKS_A_STEP === 0) yield;
    }
    return changed.done();
  }

  private compareChunk(before: Column, index: number, changed: GrowingList): void {
    const [ours, theirs] = [this.chunkAt(index), before.chunkAt(index)];
    const first = index << CHUNK_BITS;
    if (ours.numbers && theirs.numbers && !ours.codes && !theirs.codes) {
      const [now, then] = [ours.numbers, theirs.numbers];
      for (let row = 0; row < CHUNK_ROWS; row++) {
        if (!Object.is(now[row], then[row])) changed.add(first + row);
      }
    } else if (ours.listed && theirs.listed) {
      const rows = new Set([...ours.listed, ...theirs.listed].filter((_, at) => at % 2 === 0) as number[]);
      for (const row of Uint32Array.from(rows).sort()) {
        if (!Object.is(this.get(first + row), before.get(first + row))) changed.add(first + row);
      }
    } else {
      for (let row = 0; row < CHUNK_ROWS; row++) {
        if (!Object.is(ours.get(row, this.dictionary), theirs.get(row, before.dictionary))) changed.add(first + row);
      }
    }
  }

  private copy(writer: number): Column {
    const copy = new Column(writer, this.isEmpty ? columnDictionary() : this.dictionary, this.chunks.slice());
    copy.hasNonNumbers = this.hasNonNumbers;
    copy.heapBytes = this.heapBytes;
    copy.bufferBytes = this.bufferBytes;
    return copy;
  }

  private set(slot: number, value: unknown): void {
    const { chunks, writer } = this;
    const index = slot >>> CHUNK_BITS;
    while (chunks.length <= index) chunks.push(NO_CHUNK);
    const isNew = chunks[index] === NO_CHUNK;
    if (chunks[index].writer !== writer) chunks[index] = chunks[index].copy(writer);
    const chunk = chunks[index];
    if (isNew) this.heapBytes += CHUNK_OVERHEAD;
    // When the last row of one chunk and the first of the next have a value, the attribute is unlikely to be rare.
    if (isNew && (slot & ROW_MASK) === 0 && !chunks[index - 1]?.listed && this.get(slot - 1) !== undefined)
      chunk.listed = undefined;
    const { heapBytes, bufferBytes } = chunk;
    chunk.set(slot & ROW_MASK, value, this.dictionary);
    this.heapBytes += chunk.heapBytes - heapBytes;
    this.bufferBytes += chunk.bufferBytes - bufferBytes;
    this.hasNonNumbers ||= typeof value !== 'number' && value !== undefined && value !== null;
  }
}
