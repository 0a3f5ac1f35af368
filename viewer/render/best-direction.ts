/** Finds the side from which the fewest nodes hide one another. */
import { Vector3 } from 'three';

const DIRECTIONS = 80;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const ROWS = 28;
const COLUMNS = 256;
/** The camera is not swung round for less. */
const WORTHWHILE_GAIN = 1.06;

/** Spread evenly over half a sphere. The other half sees the same overlaps. */
const CANDIDATES = Array.from({ length: DIRECTIONS }, (_, index) => {
  const z = 1 - (index + 0.5) / DIRECTIONS;
  const radius = Math.sqrt(1 - z * z);
  return new Vector3(radius * Math.cos(index * GOLDEN_ANGLE), radius * Math.sin(index * GOLDEN_ANGLE), z);
});

const grid = new Uint8Array((ROWS + 1) * COLUMNS);

/** How many cells of a coarse grid the points take, once they are fitted to the screen. */
function cellsTaken(points: Vector3[], direction: Vector3, aspect: number): number {
  const right = new Vector3(direction.z, 0, -direction.x).normalize();
  const up = direction.clone().cross(right);
  let [left, rightmost, bottom, top] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const point of points) {
    left = Math.min(left, point.dot(right));
    rightmost = Math.max(rightmost, point.dot(right));
    bottom = Math.min(bottom, point.dot(up));
    top = Math.max(top, point.dot(up));
  }
  const cellsAUnit = ROWS / Math.max((rightmost - left) / aspect, top - bottom);
  let taken = 0;
  grid.fill(0);
  for (const point of points) {
    const row = Math.floor((point.dot(up) - bottom) * cellsAUnit);
    const cell = row * COLUMNS + Math.floor((point.dot(right) - left) * cellsAUnit);
    if (grid[cell] === 0) taken += grid[cell] = 1;
  }
  // A few points take a cell each from almost any side, so the area of their box breaks the tie.
  return taken + 0.05 * (rightmost - left) * (top - bottom) * cellsAUnit ** 2;
}

/** Returns `present` itself unless another direction is clearly better. */
export function bestDirection(points: Vector3[], present: Vector3, aspect: number): Vector3 {
  let best = present;
  let toBeat = cellsTaken(points, present, aspect) * WORTHWHILE_GAIN;
  for (const candidate of CANDIDATES) {
    const direction = candidate.dot(present) < 0 ? candidate.clone().negate() : candidate;
    const taken = cellsTaken(points, direction, aspect);
    if (taken > toBeat) [best, toBeat] = [direction, taken];
  }
  return best;
}
