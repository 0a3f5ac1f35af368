import { grown } from '../columns.js';
import { lowestBit } from './slot-set.js';

const BITS = 7;
/** For each 32 rows: which have a number, and then each bit of their bins. */
const STRIDE = BITS + 1;
const BINS = 1 << BITS;
const SAMPLE_SIZE = 4096;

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
    const { planes } = this;
    const bin = this.binOf(bound);
    // With every bit turned round, "below" is "above".
    const turn = sign === 1 ? 0 : -1;
    const end = Math.min(words.length, planes.length / STRIDE);
    for (let word = 0; word < end; word++) {
      let equal = words[word] & planes[word * STRIDE];
      let beyond = 0;
      for (let bit = BITS - 1; bit >= 0; bit--) {
        const plane = planes[word * STRIDE + bit + 1];
        const differs = equal & (plane ^ -((bin >> bit) & 1));
        beyond |= differs & (plane ^ turn);
        equal ^= differs;
      }
      for (; equal !== 0; equal &= equal - 1) {
        beyond |= equal & -equal & -+(numbers[(word << 5) + lowestBit(equal)] * sign >= bound * sign);
      }
      words[word] = beyond;
    }
    words.fill(0, end);
  }

  private binOf(number: number): number {
    let bin = 0;
    for (let step = BINS / 2; step > 0; step >>= 1) bin += step & -+(this.starts[bin + step] <= number);
    return bin;
  }
}
