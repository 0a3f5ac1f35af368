/**
 * Comparisons with a column's numbers. A chunk that is scanned again and again gets a bit-sliced index: each number
 * falls in one of 128 bins of about equal size, and each bit of the bins is a bit set. So a comparison settles 32 rows
 * in a few operations, and reads only the numbers that share the operand's bin. On a million rows, that is five times
 * as fast as reading them all.
 */
import { inSlices, type Work } from '../../runtime/work.js';
import { CHUNK_ROWS, type Chunk, type Column, type Dictionary } from '../column.js';
import { lowestBit } from '../slots.js';

const BITS = 7;
/** For each 32 rows: which have a number, and then each bit of their bins. */
const STRIDE = BITS + 1;
const BINS = 1 << BITS;
const SAMPLE_SIZE = 4096;
export const WORDS_A_CHUNK = CHUNK_ROWS / 32;
/** An index costs about as much as ten scans, and a chunk that a feed rewrites does not last that long. */
const SCANS_BEFORE_INDEX = 4;
const CHUNKS_A_STEP = 64;

/** Where each bin starts, and how many more chunks may be indexed with them. All versions of a column share a dictionary. */
const binsByColumn = new WeakMap<Dictionary, { bins: Float64Array; usesLeft: number }>();
/** Pairs: a word of a chunk, and those of its rows that share the bound's bin. */
const unsettled = new Int32Array(WORDS_A_CHUNK * 2 + 2);

/** Keeps in `words` the rows whose number is at least the bound, or with a sign of -1 at most. */
export function keepBeyond(column: Column, bound: number, sign: 1 | -1, words: Int32Array): Work<void> {
  const chunks = Math.min(column.chunks.length, Math.ceil(words.length / WORDS_A_CHUNK));
  words.fill(0, chunks * WORDS_A_CHUNK);
  return inSlices(chunks, CHUNKS_A_STEP, (first, end) => keepInChunks(column, first, end, bound, sign, words));
}

function keepInChunks(column: Column, from: number, to: number, bound: number, sign: 1 | -1, words: Int32Array): void {
  let bins: Float64Array | undefined;
  let bin = 0;
  for (let at = from; at < to; at++) {
    const chunk = column.chunks[at];
    const first = at * WORDS_A_CHUNK;
    const end = Math.min(words.length, first + WORDS_A_CHUNK);
    if (!chunk.index && chunk.numbers && ++chunk.scans > SCANS_BEFORE_INDEX) buildIndex(chunk, binsOf(column));
    const { index, numbers } = chunk;
    if (!index) {
      keepByReading(column.numbersAt(at), bound * sign, sign, words, first, end);
      continue;
    }
    if (index.bins !== bins) bin = binOf((bins = index.bins), bound);
    const length = keepBeyondBin(index.planes, bin, sign, words, first, end);
    for (let pair = 0; pair < length; pair += 2) {
      const word = unsettled[pair];
      for (let rows = unsettled[pair + 1]; rows !== 0; rows &= rows - 1) {
        const bit = lowestBit(rows);
        words[word] |= +(numbers![((word - first) << 5) + bit] * sign >= bound * sign) << bit;
      }
    }
  }
}

/** It never branches on a value: on a test that half the rows pass, a branch costs five times as much. */
function keepByReading(
  numbers: Float64Array,
  least: number,
  sign: number,
  words: Int32Array,
  first: number,
  end: number,
): void {
  for (let word = first, row = 0; word < end; word++, row += 32) {
    if (words[word] === 0) continue;
    let bits = 0;
    for (let bit = 0; bit < 32; bit++) bits |= +(numbers[row + bit] * sign >= least) << bit;
    words[word] &= bits;
  }
}

/** Bins that no longer fit the numbers make an index slower, but never wrong. They are fitted again now and then. */
function binsOf(column: Column): Float64Array {
  const known = binsByColumn.get(column.dictionary);
  if (known && known.usesLeft-- > 0) return known.bins;
  const rows = column.chunks.length * CHUNK_ROWS;
  const sample: number[] = [];
  for (let slot = 0; slot < rows; slot += Math.ceil(rows / SAMPLE_SIZE) | 1) sample.push(column.number(slot));
  const sorted = Float64Array.from(sample.filter((number) => !Number.isNaN(number))).sort();
  const bins = new Float64Array(BINS).map((_, bin) => sorted[Math.floor((bin * sorted.length) / BINS)] ?? 0);
  binsByColumn.set(column.dictionary, { bins, usesLeft: column.chunks.length * 2 + 16 });
  return bins;
}

function binOf(bins: Float64Array, number: number): number {
  let bin = 0;
  for (let step = BINS / 2; step > 0; step >>= 1) bin += step * +(bins[bin + step] <= number);
  return bin;
}

function buildIndex(chunk: Chunk, bins: Float64Array): void {
  const numbers = chunk.numbers!;
  const planes = new Int32Array(WORDS_A_CHUNK * STRIDE);
  for (let row = 0; row < CHUNK_ROWS; row++) {
    if (Number.isNaN(numbers[row])) continue;
    const bits = binOf(bins, numbers[row]) * 2 + 1;
    for (let plane = 0, at = (row >>> 5) * STRIDE; plane < STRIDE; plane++)
      planes[at++] |= ((bits >> plane) & 1) << row;
  }
  chunk.index = { bins, planes };
}

/** Keeps the rows beyond the bin, and lists those within it in `unsettled`. Returns that list's length. */
function keepBeyondBin(
  planes: Int32Array,
  bin: number,
  sign: 1 | -1,
  words: Int32Array,
  first: number,
  end: number,
): number {
  // All ones where the bin has that bit. Turning every bit round makes "below" into "above".
  const m0 = (bin << 31) >> 31;
  const m1 = (bin << 30) >> 31;
  const m2 = (bin << 29) >> 31;
  const m3 = (bin << 28) >> 31;
  const m4 = (bin << 27) >> 31;
  const m5 = (bin << 26) >> 31;
  const m6 = (bin << 25) >> 31;
  const turn = sign >> 1;
  let length = 0;
  for (let word = first, at = 0; word < end; word++, at += STRIDE) {
    const open = words[word] & planes[at];
    // From the lowest bit to the highest, so that the highest bit that differs decides. Unrolled, it takes 40% less time.
    let unequal = planes[at + 1] ^ m0;
    let above = unequal & ~m0;
    let differs = planes[at + 2] ^ m1;
    above ^= differs & (above ^ ~m1);
    unequal |= differs;
    differs = planes[at + 3] ^ m2;
    above ^= differs & (above ^ ~m2);
    unequal |= differs;
    differs = planes[at + 4] ^ m3;
    above ^= differs & (above ^ ~m3);
    unequal |= differs;
    differs = planes[at + 5] ^ m4;
    above ^= differs & (above ^ ~m4);
    unequal |= differs;
    differs = planes[at + 6] ^ m5;
    above ^= differs & (above ^ ~m5);
    unequal |= differs;
    differs = planes[at + 7] ^ m6;
    above ^= differs & (above ^ ~m6);
    unequal |= differs;
    words[word] = open & unequal & (above ^ turn);
    const equal = open & ~unequal;
    unsettled[length] = word;
    unsettled[length + 1] = equal;
    length += +(equal !== 0) * 2;
  }
  return length;
}
