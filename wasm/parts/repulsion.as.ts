// The repulsion between all bodies, by a dual tree walk (a fast multipole method of the first order).
// Two cells that are far apart act on each other once, as a force and its gradient, which is then passed down to the
// bodies. That takes about a fifth of the time of Barnes–Hut, which walks the tree again for each group of bodies.
import { bodies, CELL, END, FIRST, RADIUS, RIGHT } from './tree.as';
import {
  addTo,
  allocate,
  firstLanes,
  fourth,
  setVector,
  squaredLength,
  times,
  vectorAt,
  withFourth,
} from './vectors.as';

/** The result, by body: x, y, z, stiffness. */
export let pushes: usize = 0;

// A cell's field: the force at its centre and the stiffness; then the rest of the gradient, as xx, yy, zz and xy, yz, zx.
const FORCE: usize = 32;
const DIAGONAL: usize = 48;
const ACROSS: usize = 64;

// Squares of the lengths below which repulsion softens and steepens, and of the opening angle.
let softening: f32 = 0;
let crowding: f32 = 0;
let opening: f32 = 0;

export function reservePushes(nodeCapacity: i32): void {
  pushes = allocate(nodeCapacity, 16);
}

/** Two cells are far apart when their radii add up to less than `theta` times their distance. */
export function setRepulsion(soft: f32, crowded: f32, theta: f32): void {
  softening = soft * soft;
  crowding = crowded * crowded;
  opening = theta * theta;
}

/** The stiffness that a body adds to its own push, being among its own sources. */
export function ownStiffness(mass: f32): f32 {
  return (mass / softening) * (1 + crowding / softening);
}

/** Rotates the lanes to y, z, x. */
function rotated(vector: v128): v128 {
  return v128.shuffle<f32>(vector, vector, 1, 2, 0, 3);
}

function addField(cell: usize, mass: f32, force: v128, diagonal: v128, across: v128): void {
  addTo(cell + FORCE, times(force, mass));
  addTo(cell + DIAGONAL, times(diagonal, mass));
  addTo(cell + ACROSS, times(across, mass));
}

/** Adds one leaf's push on the bodies of another, four at a time. */
function repelBodies(leaf: usize, sourceLeaf: usize): void {
  const firstSource = bodies + (load<usize>(sourceLeaf, FIRST) << 4);
  const sourcesEnd = bodies + (load<usize>(sourceLeaf, END) << 4);
  const soft = f32x4.splat(softening);
  const crowded = f32x4.splat(crowding);
  const one = f32x4.splat(1);
  for (let body = load<i32>(leaf, FIRST), end = load<i32>(leaf, END); body < end; body += 4) {
    const at = bodies + ((<usize>body) << 4);
    const xy01 = v128.shuffle<f32>(v128.load(at), v128.load(at, 16), 0, 4, 1, 5);
    const xy23 = v128.shuffle<f32>(v128.load(at, 32), v128.load(at, 48), 0, 4, 1, 5);
    const z01 = v128.shuffle<f32>(v128.load(at), v128.load(at, 16), 2, 6, 3, 7);
    const z23 = v128.shuffle<f32>(v128.load(at, 32), v128.load(at, 48), 2, 6, 3, 7);
    const x = v128.shuffle<u64>(xy01, xy23, 0, 2);
    const y = v128.shuffle<u64>(xy01, xy23, 1, 3);
    const z = v128.shuffle<u64>(z01, z23, 0, 2);
    let pushX = f32x4.splat(0);
    let pushY = pushX;
    let pushZ = pushX;
    let stiffness = pushX;
    for (let source = firstSource; source < sourcesEnd; source += 16) {
      const dx = f32x4.sub(x, v128.load32_splat(source));
      const dy = f32x4.sub(y, v128.load32_splat(source, 4));
      const dz = f32x4.sub(z, v128.load32_splat(source, 8));
      const squared = f32x4.add(f32x4.add(f32x4.mul(dx, dx), f32x4.mul(dy, dy)), f32x4.add(f32x4.mul(dz, dz), soft));
      const inverse = f32x4.div(one, squared);
      const steepness = f32x4.add(one, f32x4.mul(crowded, inverse));
      const factor = f32x4.mul(f32x4.mul(v128.load32_splat(source, 12), inverse), steepness);
      pushX = f32x4.add(pushX, f32x4.mul(dx, factor));
      pushY = f32x4.add(pushY, f32x4.mul(dy, factor));
      pushZ = f32x4.add(pushZ, f32x4.mul(dz, factor));
      stiffness = f32x4.add(stiffness, factor);
    }
    // Lanes past the leaf's end add zero.
    const inLeaf = firstLanes(end - body);
    addLanes(
      body,
      v128.and(pushX, inLeaf),
      v128.and(pushY, inLeaf),
      v128.and(pushZ, inLeaf),
      v128.and(stiffness, inLeaf),
    );
  }
}

/** Adds each lane of four vectors to the push on one of four bodies. */
function addLanes(body: i32, x: v128, y: v128, z: v128, stiffness: v128): void {
  const at = pushes + ((<usize>body) << 4);
  const xy01 = v128.shuffle<f32>(x, y, 0, 4, 1, 5);
  const xy23 = v128.shuffle<f32>(x, y, 2, 6, 3, 7);
  const rest01 = v128.shuffle<f32>(z, stiffness, 0, 4, 1, 5);
  const rest23 = v128.shuffle<f32>(z, stiffness, 2, 6, 3, 7);
  addTo(at, v128.shuffle<u64>(xy01, rest01, 0, 2));
  addTo(at + 16, v128.shuffle<u64>(xy01, rest01, 1, 3));
  addTo(at + 32, v128.shuffle<u64>(xy23, rest23, 0, 2));
  addTo(at + 48, v128.shuffle<u64>(xy23, rest23, 1, 3));
}

/** Adds the push of `other` on `cell`, and if `mutual` the reverse too. */
export function repelPair(cell: usize, other: usize, mutual: bool): void {
  const span = f32x4.sub(v128.load(cell), v128.load(other));
  const squared = squaredLength(span) + softening;
  const radius = load<f32>(cell, RADIUS);
  const otherRadius = load<f32>(other, RADIUS);
  if ((radius + otherRadius) * (radius + otherRadius) < opening * squared) {
    const inverse: f32 = 1 / squared;
    const steepness = crowding * inverse;
    const factor = inverse * (1 + steepness);
    const slope = times(span, -inverse * inverse * (2 + 4 * steepness));
    const diagonal = f32x4.mul(slope, span);
    const across = f32x4.mul(slope, rotated(span));
    const force = times(span, factor);
    addField(cell, load<f32>(other, 12), withFourth(force, factor), diagonal, across);
    if (mutual) addField(other, load<f32>(cell, 12), withFourth(f32x4.neg(force), factor), diagonal, across);
    return;
  }
  const right = load<usize>(cell, RIGHT);
  const otherRight = load<usize>(other, RIGHT);
  if (right != 0 && (otherRight == 0 || radius > otherRadius)) {
    repelPair(cell + CELL, other, mutual);
    repelPair(right, other, mutual);
  } else if (otherRight != 0) {
    repelPair(cell, other + CELL, mutual);
    repelPair(cell, otherRight, mutual);
  } else {
    repelBodies(cell, other);
    if (mutual) repelBodies(other, cell);
  }
}

/** Adds the push of a cell's bodies on each other. */
export function repelWithin(cell: usize): void {
  const right = load<usize>(cell, RIGHT);
  if (right == 0) {
    repelBodies(cell, cell);
    return;
  }
  repelWithin(cell + CELL);
  repelWithin(right);
  repelPair(cell + CELL, right, true);
}

function fieldAt(cell: usize, point: v128): v128 {
  const offset = f32x4.sub(point, v128.load(cell));
  const force = v128.load(cell + FORCE);
  const across = v128.load(cell + ACROSS);
  const along = f32x4.mul(offset, f32x4.add(v128.load(cell + DIAGONAL), f32x4.splat(fourth(force))));
  const sideways = f32x4.add(f32x4.mul(across, rotated(offset)), rotated(rotated(f32x4.mul(across, offset))));
  return f32x4.add(force, withFourth(f32x4.add(along, sideways), 0));
}

function passFieldTo(child: usize, cell: usize): void {
  addField(child, 1, fieldAt(cell, v128.load(child)), v128.load(cell + DIAGONAL), v128.load(cell + ACROSS));
}

/** Passes each cell's field down to its bodies. */
export function passFieldsDown(root: usize, treeEnd: usize): void {
  for (let cell = root; cell < treeEnd; cell += CELL) {
    const right = load<usize>(cell, RIGHT);
    if (right != 0) {
      passFieldTo(cell + CELL, cell);
      passFieldTo(right, cell);
      continue;
    }
    for (let body = load<i32>(cell, FIRST), end = load<i32>(cell, END); body < end; body++) {
      setVector(pushes, body, f32x4.add(vectorAt(pushes, body), fieldAt(cell, vectorAt(bodies, body))));
    }
  }
}
