import type { Work } from '../../runtime/work.js';
import { grown } from '../columns.js';
import { isPresent, type AttributeReader } from './predicate.js';
import { RangeIndex } from './range-index.js';

/** The code of a value that the dictionary does not hold: a list, an object, a long text, or one too many. */
export const IN_ROW = 1;

const MOST_ENTRIES = 16_384;
const LONGEST_ENTRY = 128;
const ROWS_A_SLICE = 8192;

/** A table as a column sees it. */
export interface ColumnSource {
  slotCount: number;
  alive: Uint8Array;
  version: number;
  /** The slots that changed after a version, or undefined if that is not known. */
  touchedSince(version: number): Iterable<number> | undefined;
  read: AttributeReader<number>;
}

/** One attribute of every row: numbers in one array, texts and booleans as codes in another. Each exists only if needed. */
export class AttributeColumn {
  /** NaN where the value is no number. */
  numbers?: Float64Array;
  /** 0 where the value is missing or a number. */
  codes?: Uint16Array;
  hasValuesInRows = false;
  /** The values, by code. */
  readonly entries: unknown[] = [undefined, undefined];
  private readonly codeOfEntry = new Map<unknown, number>();
  private index?: RangeIndex;
  /** In words of 32 rows: how far the index reaches, and how many there were when its bins were fitted. */
  private indexed = 0;
  private fittedTo = 0;
  private capacity = 0;
  private filled = 0;
  private version = -1;

  get bytes(): number {
    return (this.numbers?.length ?? 0) * 9 + (this.codes?.byteLength ?? 0) + this.entries.length * LONGEST_ENTRY;
  }

  /** Catches up with the table. Progress is kept, so readers share the work and a restarted read loses none. */
  *update(source: ColumnSource): Work<void> {
    if (this.version !== source.version) {
      this.reserve(source.slotCount);
      const touched = this.filled > 0 ? source.touchedSince(this.version) : undefined;
      if (!touched) this.filled = this.fittedTo = 0;
      this.indexed = Math.min(this.indexed, this.filled >>> 5);
      for (const slot of touched ?? []) {
        this.fill(source, slot, slot + 1);
        if (slot >>> 5 < this.indexed) this.index!.update(this.numbers!, slot >>> 5, (slot >>> 5) + 1);
      }
      this.version = source.version;
    }
    while (this.filled < source.slotCount) {
      this.fill(source, this.filled, (this.filled = Math.min(source.slotCount, this.filled + ROWS_A_SLICE)));
      yield;
    }
    const words = Math.ceil(source.slotCount / 32);
    if (!this.numbers) return;
    if (words > this.fittedTo * 2) [this.index, this.indexed, this.fittedTo] = [new RangeIndex(this.numbers), 0, words];
    while (this.indexed < words) {
      this.index!.update(
        this.numbers,
        this.indexed,
        (this.indexed = Math.min(words, this.indexed + ROWS_A_SLICE / 32)),
      );
      yield;
    }
  }

  /** Keeps in `words` the rows that have a number of at least the bound, or with a sign of -1 at most. */
  keepBeyond(bound: number, sign: 1 | -1, words: Int32Array): void {
    if (this.index) this.index.keepBeyond(this.numbers!, bound, sign, words);
    else words.fill(0);
  }

  /** Scans read 32 rows at a time, so the arrays end on such a boundary. */
  private reserve(rows: number): void {
    if (rows <= this.capacity) return;
    const before = this.capacity;
    this.capacity = (Math.max(rows, before + (before >> 2)) + 31) & ~31;
    this.numbers &&= grown(this.numbers, this.capacity).fill(NaN, before);
    this.codes &&= grown(this.codes, this.capacity);
  }

  private fill({ read, alive }: ColumnSource, first: number, end: number): void {
    for (let slot = first; slot < end; slot++) {
      const value = alive[slot] === 1 ? read(slot) : undefined;
      const number = typeof value === 'number' ? value : NaN;
      const code = typeof value === 'number' || !isPresent(value) ? 0 : this.codeOf(value);
      if (!Number.isNaN(number)) this.numbers ??= new Float64Array(this.capacity).fill(NaN);
      if (code !== 0) this.codes ??= new Uint16Array(this.capacity);
      this.hasValuesInRows ||= code === IN_ROW;
      if (this.numbers) this.numbers[slot] = number;
      if (this.codes) this.codes[slot] = code;
    }
  }

  private codeOf(value: unknown): number {
    if (typeof value === 'object' || (typeof value === 'string' && value.length > LONGEST_ENTRY)) return IN_ROW;
    let code = this.codeOfEntry.get(value);
    if (code === undefined && this.entries.length < MOST_ENTRIES) {
      this.codeOfEntry.set(value, (code = this.entries.push(value) - 1));
    }
    return code ?? IN_ROW;
  }
}
