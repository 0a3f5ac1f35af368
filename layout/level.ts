/** A graph as the kernel takes it. */
import type { SpringColumns } from './springs.js';

export interface Level extends SpringColumns {
  nodeCount: number;
  /** x, y, z, mass. */
  points: Float32Array;
}

/** Springs are grouped by blocks of their higher end. This many nodes' points and pulls fit a processor's cache. */
const BLOCK_BITS = 17;
const MAX_BLOCKS_BITS = 3;

/**
 * Writes springs with new numbers for their ends, each below `nodeCount`, and returns the part of `into` that they take.
 * Springs between the same two nodes become one, and they come in an order that walks memory in runs.
 */
export function renumberSprings(
  springs: SpringColumns,
  numbers: Int32Array,
  nodeCount: number,
  into: SpringColumns,
): SpringColumns {
  sortSprings(springs, numbers, nodeCount, into);
  const { ends, strengths } = into;
  const lastSpringTo = new Int32Array(nodeCount).fill(-1);
  let count = 0;
  for (let spring = 0; spring < springs.strengths.length; spring++) {
    const low = ends[spring * 2];
    const high = ends[spring * 2 + 1];
    if (low === high) continue;
    const last = lastSpringTo[high];
    if (last !== -1 && ends[last * 2] === low) {
      strengths[last] += strengths[spring];
      continue;
    }
    ends[count * 2] = low;
    ends[count * 2 + 1] = high;
    strengths[count] = strengths[spring];
    lastSpringTo[high] = count++;
  }
  return { ends: ends.subarray(0, count * 2), strengths: strengths.subarray(0, count) };
}

/** A counting sort, by the block of the higher end and then by the lower end. */
function sortSprings(
  { ends, strengths }: SpringColumns,
  numbers: Int32Array,
  nodeCount: number,
  into: SpringColumns,
): void {
  const shift = Math.max(BLOCK_BITS, 32 - Math.clz32(nodeCount) - MAX_BLOCKS_BITS);
  const next = new Int32Array(((nodeCount >> shift) + 1) * nodeCount + 1);
  for (let end = 0; end < ends.length; end += 2) {
    const one = numbers[ends[end]];
    const other = numbers[ends[end + 1]];
    next[(Math.max(one, other) >> shift) * nodeCount + Math.min(one, other) + 1]++;
  }
  for (let key = 1; key < next.length; key++) next[key] += next[key - 1];
  for (let spring = 0; spring < strengths.length; spring++) {
    const one = numbers[ends[spring * 2]];
    const other = numbers[ends[spring * 2 + 1]];
    const low = Math.min(one, other);
    const high = Math.max(one, other);
    const at = next[(high >> shift) * nodeCount + low]++;
    into.ends[at * 2] = low;
    into.ends[at * 2 + 1] = high;
    into.strengths[at] = strengths[spring];
  }
}
