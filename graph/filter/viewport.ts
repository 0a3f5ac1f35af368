import { inSlices, type Work } from '../../runtime/work.js';
import { isSparse } from './scan.js';
import { lowestBit, type SlotSet } from './slot-set.js';

/** A node is inside when `a·x + b·y + c·z + d ≥ 0`. */
export type Plane = [a: number, b: number, c: number, d: number];

export const MOST_PLANES = 8;
const WORDS_A_SLICE = 2048;

export function isInside(planes: Plane[], positions: Float32Array, slot: number): boolean {
  const [x, y, z] = positions.subarray(slot * 3, slot * 3 + 3);
  return planes.every(([a, b, c, d]) => a * x + b * y + c * z + d >= 0);
}

/** Takes the nodes outside the viewport out of the set. A slice is tested against all planes while it is in the cache. */
export function keepInside({ words }: SlotSet, planes: Plane[], positions: Float32Array): Work<void> {
  return inSlices(words.length, WORDS_A_SLICE, (first, end) => {
    for (const [a, b, c, d] of planes) clip(words, first, end, positions, a, b, c, d);
  });
}

function clip(
  words: Int32Array,
  first: number,
  end: number,
  positions: Float32Array,
  a: number,
  b: number,
  c: number,
  d: number,
): void {
  for (let word = first; word < end; word++) {
    const base = word * 96;
    let bits = 0;
    if (isSparse(words[word]) || base + 96 > positions.length) {
      for (let left = words[word]; left !== 0; left &= left - 1) {
        const at = base + lowestBit(left) * 3;
        bits |= left & -left & -+(a * positions[at] + b * positions[at + 1] + c * positions[at + 2] + d >= 0);
      }
    } else {
      for (let bit = 0, at = base; bit < 32; bit++, at += 3) {
        bits |= +(a * positions[at] + b * positions[at + 1] + c * positions[at + 2] + d >= 0) << bit;
      }
    }
    words[word] &= bits;
  }
}
