/** Tells far outliers from the other nodes, by a sample of them. */
import { valueOfRank } from '../runtime/quickselect.js';

const SAMPLE_SIZE = 256;
/** At most this many of the sample, and at most a quarter of it, are taken for outliers. */
const MOST_OUTLIERS = 12;
/** An outlier is this many times as far from the centre as the furthest of the remaining nodes. */
const FAR = 8;
const GOLDEN_RATIO = 0.618034;

/** A node is an outlier if it is further than `reach` from `centre` on some axis. */
export interface Fence {
  centre: [x: number, y: number, z: number];
  reach: number;
}

const slots = new Uint32Array(SAMPLE_SIZE);
const values = new Float64Array(SAMPLE_SIZE);

function greatestCommonDivisor(one: number, other: number): number {
  return other === 0 ? one : greatestCommonDivisor(other, one % other);
}

/** Fills `slots` with live nodes from all over the graph, none twice. Returns how many. */
function sample(alive: Uint8Array): number {
  const count = alive.length;
  let stride = Math.ceil(count * GOLDEN_RATIO);
  while (greatestCommonDivisor(stride, count) > 1) stride++;
  let taken = 0;
  for (let tried = 0, slot = 0; tried < count && taken < SAMPLE_SIZE; tried++, slot = (slot + stride) % count) {
    if (alive[slot] === 1) slots[taken++] = slot;
  }
  return taken;
}

/** Leaving a node out only makes the box smaller and frames more precise, so a poor sample breaks no promise. */
export function outlierFence(positions: Float32Array, alive: Uint8Array): Fence {
  const count = sample(alive);
  const median = (axis: number): number => {
    for (let at = 0; at < count; at++) values[at] = positions[slots[at] * 3 + axis];
    return valueOfRank(values.subarray(0, count), count >> 1);
  };
  const [x, y, z] = [median(0), median(1), median(2)];
  // Nodes that lie on the centre, as unplaced ones may, say nothing of the graph's size.
  let apart = 0;
  for (let at = 0; at < count; at++) {
    const from = slots[at] * 3;
    values[apart] = Math.max(
      Math.abs(positions[from] - x),
      Math.abs(positions[from + 1] - y),
      Math.abs(positions[from + 2] - z),
    );
    if (values[apart] > 0) apart++;
  }
  const outliers = Math.min(Math.ceil(apart / 4), MOST_OUTLIERS, apart - 1);
  return {
    centre: [x, y, z],
    reach: apart === 0 ? Infinity : FAR * valueOfRank(values.subarray(0, apart), apart - 1 - outliers),
  };
}
