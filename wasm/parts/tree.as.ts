// A k-d tree over bodies, laid out depth first: a cell's left child is the next cell.
import { allocate, fourth, intAt, setInt, setVector, squaredLength, times, vectorAt, withFourth } from './vectors.as';

/** x, y, z, mass; and the node that each body is. `buildTree` sorts a run of both into its tree's order. */
export let bodies: usize = 0;
export let order: usize = 0;
export let cells: usize = 0;

// A cell is its centre of mass and mass (16 bytes), these fields, and 48 bytes that belong to repulsion.as.ts.
export const CELL: usize = 80;
export const RADIUS = 16;
export const FIRST = 20;
export const END = 24;
/** The right child, or 0 in a leaf. */
export const RIGHT = 28;

export function reserveTree(nodeCapacity: i32): void {
  bodies = allocate(nodeCapacity, 16);
  order = allocate(nodeCapacity, 4);
  cells = allocate(nodeCapacity * 2, CELL);
}

/** Moves the bodies below a plane to the front, with no branch to mispredict, and returns where the others begin. */
function partition(first: i32, end: i32, axis: usize, plane: f32): i32 {
  let middle = first;
  for (let body = first; body < end; body++) {
    const below = load<f32>(bodies + ((<usize>body) << 4) + axis * 4) < plane;
    const point = vectorAt(bodies, body);
    const node = intAt(order, body);
    setVector(bodies, body, vectorAt(bodies, middle));
    setInt(order, body, intAt(order, middle));
    setVector(bodies, middle, point);
    setInt(order, middle, node);
    middle += <i32>below;
  }
  return middle;
}

/** Sets a leaf's centre of mass and radius. */
function sumLeaf(cell: usize, first: i32, end: i32): void {
  const base = vectorAt(bodies, first);
  let moment = f32x4.splat(0);
  for (let body = first; body < end; body++) {
    const point = vectorAt(bodies, body);
    moment = f32x4.add(moment, times(withFourth(f32x4.sub(point, base), 1), fourth(point)));
  }
  const centre = f32x4.add(base, times(moment, 1 / fourth(moment)));
  let farthest = f32x4.splat(0);
  for (let body = first; body < end; body++) {
    farthest = f32x4.pmax(farthest, f32x4.splat(squaredLength(f32x4.sub(vectorAt(bodies, body), centre))));
  }
  v128.store(cell, withFourth(centre, fourth(moment)));
  store<f32>(cell, sqrt(fourth(farthest)), RADIUS);
}

/** Sets a cell's centre of mass and radius from its children's, and the box around its bodies. */
function sumChildren(cell: usize, low: v128, high: v128): void {
  const right = load<usize>(cell, RIGHT);
  const one = v128.load(cell + CELL);
  const span = f32x4.sub(v128.load(right), one);
  const mass = fourth(one) + load<f32>(right, 12);
  const share = load<f32>(right, 12) / mass;
  const centre = f32x4.add(one, times(span, share));
  const apart = sqrt(squaredLength(span));
  const reach = max(apart * share + load<f32>(cell + CELL, RADIUS), apart * (1 - share) + load<f32>(right, RADIUS));
  const corner = f32x4.pmax(f32x4.sub(high, centre), f32x4.sub(centre, low));
  v128.store(cell, withFourth(centre, mass));
  store<f32>(cell, min(reach, sqrt(squaredLength(corner))), RADIUS);
}

/** Writes the tree of a run of bodies at `cell`, each cell split across its longest side. Returns where it ends. */
export function buildTree(cell: usize, first: i32, end: i32, leafSize: i32): usize {
  store<i32>(cell, first, FIRST);
  store<i32>(cell, end, END);
  for (let at: usize = 32; at < CELL; at += 16) v128.store(cell + at, f32x4.splat(0));
  if (end - first <= leafSize) {
    store<usize>(cell, 0, RIGHT);
    sumLeaf(cell, first, end);
    return cell + CELL;
  }
  let low = vectorAt(bodies, first);
  let high = low;
  for (let body = first + 1; body < end; body++) {
    low = f32x4.pmin(low, vectorAt(bodies, body));
    high = f32x4.pmax(high, vectorAt(bodies, body));
  }
  const sides = f32x4.sub(high, low);
  const x = f32x4.extract_lane(sides, 0);
  const y = f32x4.extract_lane(sides, 1);
  const side = max(max(x, y), f32x4.extract_lane(sides, 2));
  const axis: usize = side == x ? 0 : side == y ? 1 : 2;
  v128.store(cell, times(f32x4.add(low, high), 0.5));
  let middle = partition(first, end, axis, load<f32>(cell + axis * 4));
  if (middle == first || middle == end) middle = (first + end) >> 1;
  const right = buildTree(cell + CELL, first, middle, leafSize);
  const after = buildTree(right, middle, end, leafSize);
  store<usize>(cell, right, RIGHT);
  sumChildren(cell, low, high);
  return after;
}

/** Removes a body's mass from the tree at `cell`. Centres and radii are kept, since a few bodies barely change them. */
export function removeBody(cell: usize, body: i32): void {
  const mass = fourth(vectorAt(bodies, body));
  setVector(bodies, body, withFourth(vectorAt(bodies, body), 0));
  while (cell != 0) {
    store<f32>(cell, max<f32>(0, load<f32>(cell, 12) - mass), 12);
    const right = load<usize>(cell, RIGHT);
    cell = right != 0 && body < load<i32>(right, FIRST) ? cell + CELL : right;
  }
}
