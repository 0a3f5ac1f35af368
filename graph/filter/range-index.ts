import { grown } from '../columns.js';
import { lowestBit } from './slot-set.js';

const BITS = 7;
/** For each 32 rows: which have a number, and then each bit of their bins. */
const STRIDE = BITS + 1;
const BINS = 1 << BITS;
const SAMPLE_SIZE = 4096;
const WORDS_A_RUN = 1024;

/** Pairs: a word of a run, and those of its rows that share the bound's bin. */
const unsettled = new Int32Array(WORDS_A_RUN * 2);

/**
 * A bit-sliced index over a column of numbers. Each number falls in one of 128 bins of about equal size, and each bit
 * of the bins is a bit set. So a comparison settles 32 rows in a few operations, and reads only the numbers that
 * share the operand's bin. On a million rows, that is five times as fast as reading them all.
 */
export class RangeIndex {
  /** Where each bin starts. The first has no bound. */
  private readonly starts = new Float64Array(BINS);
  private planes = new Int32Array(0);

  /** The bins are fitted to these numbers. Others make it slower, but never wrong. */
  constructor(numbers: Float64Array) {
    const sample: number[] = [];
    const stride = Math.ceil(numbers.length / SAMPLE_SIZE) | 1;
    for (let row = 0; row < numbers.length; row += stride) if (!Number.isNaN(numbers[row])) sample.push(numbers[row]);
    const sorted = Float64Array.from(sample).sort();
    for (let bin = 1; bin < BINS; bin++) this.starts[bin] = sorted[Math.floor((bin * sorted.length) / BINS)] ?? 0;
  }

  /** Enters the numbers of these words, 32 rows each. */
  update(numbers: Float64Array, first: number, end: number): void {
    const length = (numbers.length / 32) * STRIDE;
    if (this.planes.length < length) this.planes = grown(this.planes, length);
    const planes = this.planes.fill(0, first * STRIDE, end * STRIDE);
    for (let row = first * 32; row < end * 32; row++) {
      if (Number.isNaN(numbers[row])) continue;
      const bits = this.binOf(numbers[row]) * 2 + 1;
      for (let plane = 0, at = (row >>> 5) * STRIDE; plane < STRIDE; plane++)
        planes[at++] |= ((bits >> plane) & 1) << row;
    }
  }

  /** Keeps in `words` the rows whose number is at least the bound, or with a sign of -1 at most. */
  keepBeyond(numbers: Float64Array, bound: number, sign: 1 | -1, words: Int32Array): void {
    const bin = this.binOf(bound);
    const end = Math.min(words.length, this.planes.length / STRIDE) | 0;
    for (let first = 0; first < end; first += WORDS_A_RUN) {
      const length = this.keepBeyondBin(bin, sign, words, first, Math.min(end, first + WORDS_A_RUN));
      // In a loop of their own, many of these reads miss the cache at once and not in turn.
      for (let at = 0; at < length; at += 2) {
        const word = unsettled[at];
        for (let rows = unsettled[at + 1]; rows !== 0; rows &= rows - 1) {
          const bit = lowestBit(rows);
          words[word] |= +(numbers[(word << 5) + bit] * sign >= bound * sign) << bit;
        }
      }
    }
    words.fill(0, end);
  }

  /** Keeps the rows beyond the bin, and lists those within it in `unsettled`. Returns that list's length. */
  private keepBeyondBin(bin: number, sign: 1 | -1, words: Int32Array, first: number, end: number): number {
    const { planes } = this;
    // All ones where the bin has that bit. Turning every bit round makes "below" into "above".
    const mask = (bit: number): number => (bin << (31 - bit)) >> 31;
    const m0 = mask(0);
    const m1 = mask(1);
    const m2 = mask(2);
    const m3 = mask(3);
    const m4 = mask(4);
    const m5 = mask(5);
    const m6 = mask(6);
    const turn = sign >> 1;
    let length = 0;
    for (let word = first, at = first * STRIDE; word < end; word++, at += STRIDE) {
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

  private binOf(number: number): number {
    let bin = 0;
    for (let step = BINS / 2; step > 0; step >>= 1) bin += step * +(this.starts[bin + step] <= number);
    return bin;
  }
}
