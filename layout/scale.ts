/** Where a drawing lies and how large it is, and how large the layout would make it. */

export type Dimensions = 2 | 3;

/** About the median distance from the centre at which the layout settles. */
export function naturalRadius(nodeCount: number): number {
  return Math.min(80 * nodeCount ** 0.25, 1400);
}

/** How the kernel's points lie in the caller's space. */
export interface Frame {
  centre: number[];
  unit: number;
  dimensions: Dimensions;
}

/** Drawings settle at a median radius of about 1.5 of the kernel's units. */
export function unitFor(radius: number): number {
  return radius / 1.5;
}

export interface DrawingSpread {
  centre: number[];
  /** The median distance from the centre. */
  radius: number;
  /** Whether the drawing lies in one plane of z. */
  flat: boolean;
}

const SAMPLE_SIZE = 255;

function median(values: number[]): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Takes medians of a sample, so that it is quick on any graph and a stray node counts for nothing.
 * Skips nodes with no finite position, and returns undefined if that leaves none.
 */
export function spreadOf(
  positions: Float32Array,
  isAlive: (slot: number) => boolean,
  slotCount: number,
): DrawingSpread | undefined {
  const stride = Math.ceil(slotCount / SAMPLE_SIZE);
  const sample: number[] = [];
  for (let slot = 0; slot < slotCount; slot++) {
    const at = slot * 3;
    if (!isAlive(slot) || !Number.isFinite(positions[at] + positions[at + 1] + positions[at + 2])) continue;
    sample.push(at);
    slot += stride - 1;
  }
  if (sample.length === 0) return undefined;
  const [x, y, z] = [0, 1, 2].map((axis) => median(sample.map((at) => positions[at + axis])));
  const distances = sample.map((at) => Math.hypot(positions[at] - x, positions[at + 1] - y, positions[at + 2] - z));
  const radius = median(distances) || Math.max(...distances);
  return { centre: [x, y, z], radius, flat: sample.length > 2 && sample.every((at) => positions[at + 2] === z) };
}
