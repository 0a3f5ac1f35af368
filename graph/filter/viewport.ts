import { inSlices, type Work } from '../../runtime/work.js';
import { lowestBit, type SlotSet } from '../slots.js';

/** A node is inside when `a·x + b·y + c·z + d ≥ 0`. */
export type Plane = [a: number, b: number, c: number, d: number];

export const MOST_PLANES = 8;
const WORDS_A_SLICE = 2048;

export function isInside(planes: Plane[], positions: Float32Array, slot: number): boolean {
  const at = slot * 3;
  return planes.every(([a, b, c, d]) => a * positions[at] + b * positions[at + 1] + c * positions[at + 2] + d >= 0);
}

/** Takes the nodes outside the viewport out of the set. */
export function* keepInside({ words }: SlotSet, planes: Plane[], positions: Float32Array): Work<void> {
  for (let at = 0; at < planes.length; at += 4) {
    // A plane of zeros keeps everything.
    const four = new Float64Array(16);
    four.set(planes.slice(at, at + 4).flat());
    yield* inSlices(words.length, WORDS_A_SLICE, (first, end) => clip(words, first, end, positions, four));
  }
}

/** Four planes at a time, as a camera has four sides: reading a position costs more than testing it. */
function clip(words: Int32Array, first: number, end: number, positions: Float32Array, p: Float64Array): void {
  const [a0, b0, c0, d0, a1, b1, c1, d1] = [p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]];
  const [a2, b2, c2, d2, a3, b3, c3, d3] = [p[8], p[9], p[10], p[11], p[12], p[13], p[14], p[15]];
  for (let word = first; word < end; word++) {
    let inside = 0;
    for (let left = words[word]; left !== 0; left &= left - 1) {
      const bit = lowestBit(left);
      const at = ((word << 5) + bit) * 3;
      const x = positions[at];
      const y = positions[at + 1];
      const z = positions[at + 2];
      const one = +(a0 * x + b0 * y + c0 * z + d0 >= 0) & +(a1 * x + b1 * y + c1 * z + d1 >= 0);
      const other = +(a2 * x + b2 * y + c2 * z + d2 >= 0) & +(a3 * x + b3 * y + c3 * z + d3 >= 0);
      inside |= (one & other) << bit;
    }
    words[word] = inside;
  }
}
