/** The geometry of fitting nodes into the picture, and of choosing the direction from which the fewest overlap. */
import { Vector3, type Quaternion } from 'three';

export const FIELD_OF_VIEW = 35;
export const TANGENT = Math.tan((FIELD_OF_VIEW * Math.PI) / 360);
/** In a large view, this share of outliers may fall outside a fit. They would otherwise shrink everything else. */
const OUTLIER_SHARE = 0.003;
const SAMPLE = 2000;

/** The shares of the canvas, at each side, that nodes should stay clear of. */
export interface Insets {
  left: number;
  right: number;
  top: number;
  bottom: number;
}

export interface Bounds {
  centre: Vector3;
  longestSide: number;
  /** The axis along which the points are flat, or -1. */
  flatAxis: number;
}

/** The lowest and highest value, ignoring outliers. */
function extentOf(points: Vector3[], measure: (point: Vector3) => number): [low: number, high: number] {
  const values = Float64Array.from(points, measure).sort();
  const outliers = points.length > 1000 ? Math.round(points.length * OUTLIER_SHARE) : 0;
  return [values[outliers], values[values.length - 1 - outliers]];
}

export function sampleOf(positions: Float32Array, nodes: Uint32Array): Vector3[] {
  const stride = Math.ceil(nodes.length / SAMPLE);
  const sample = nodes.filter((_, rank) => rank % stride === 0);
  return Array.from(sample, (node) => new Vector3().fromArray(positions, node * 3));
}

export function boundsOf(points: Vector3[]): Bounds {
  const extents = [0, 1, 2].map((axis) => extentOf(points, (point) => point.getComponent(axis)));
  const sides = extents.map(([low, high]) => high - low);
  const longestSide = Math.max(...sides);
  return {
    centre: new Vector3(...extents.map(([low, high]) => (low + high) / 2)),
    longestSide,
    flatAxis: sides.findLastIndex((side) => side <= longestSide / 1000),
  };
}

/** The target and the distance at which a camera with this rotation has all the points in its picture. */
export function frame(points: Vector3[], turn: Quaternion, aspect: number, insets: Insets): [Vector3, number] {
  const toLens = turn.clone().invert();
  const seen = points.map((point) => point.clone().applyQuaternion(toLens));
  // Two opposite edges of the picture are planes with these slopes, and both must clear the points.
  const along = (
    axis: 'x' | 'y',
    slope: number,
    lowInset: number,
    highInset: number,
  ): [number, (distance: number) => number] => {
    const [lowSlope, highSlope] = [slope * (1 - 2 * lowInset), slope * (1 - 2 * highInset)];
    const [, low] = extentOf(seen, (point) => lowSlope * point.z - point[axis]);
    const [, high] = extentOf(seen, (point) => highSlope * point.z + point[axis]);
    return [(low + high) / (lowSlope + highSlope), (distance) => (high - low + (lowSlope - highSlope) * distance) / 2];
  };
  const [wide, targetX] = along('x', TANGENT * aspect, insets.left, insets.right);
  const [tall, targetY] = along('y', TANGENT, insets.bottom, insets.top);
  // A handful of nodes would otherwise all sit at the very rim.
  const distance = Math.max(wide, tall, 1.5) * (1 + 1 / (2 + points.length / 2));
  return [new Vector3(targetX(distance), targetY(distance), 0).applyQuaternion(turn), distance];
}

const DIRECTIONS = 80;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
const ROWS = 28;
const COLUMNS = 256;
/** The camera turns only if the new direction is better by this factor. */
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
  // With few points most directions tie, so the area of their bounding box breaks the tie.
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
