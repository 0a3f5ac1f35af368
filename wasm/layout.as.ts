// The forces of the layout, in AssemblyScript. layout/kernel.ts drives them, and docs/layout.md describes them.
// Lengths are in a unit near the settled drawing's radius, and masses add up to 1.
import {
  ownStiffness,
  passFieldsDown,
  pushes,
  repelPair,
  repelWithin,
  reservePushes,
  setRepulsion,
} from './parts/repulsion.as';
import { bodies, buildTree, cells, order, removeBody, reserveTree } from './parts/tree.as';
import {
  addTo,
  allocate,
  firstLanes,
  floatAt,
  fourth,
  intAt,
  setInt,
  setVector,
  squaredLength,
  squaredLengths,
  sumOfThree,
  times,
  vectorAt,
  withFourth,
} from './parts/vectors.as';

export { order, setRepulsion };

const GRAVITY: f32 = 0.14;
const MOMENTUM: f32 = 0.85;
/** With 16, repulsion takes a tenth longer, and with 32 twice as long. */
const LEAF_SIZE = 8;

// Columns by node, which the caller fills.
/** f32 x, y, z, mass. `move` updates them. */
export let points: usize = 0;
/** f32, from 0 (fixed) to 1. */
export let mobility: usize = 0;
/** f32 x, y, z and a spare: the last move. */
export let moves: usize = 0;
/** By spring: two i32 nodes, and an f32. */
export let ends: usize = 0;
export let strengths: usize = 0;

/** By node: the sum of the springs' forces, as x, y, z, stiffness. `move` clears it. */
export let pulls: usize = 0;
/** `order` lists the frozen nodes first. They repel but do not move, so their tree is reused for many iterations. */
let frozenCount = 0;
let frozenEnd: usize = 0;
/** By frozen node: its body. */
let bodyOf: usize = 0;
let centre = f32x4.splat(0);

/** To be called once. */
export function reserve(nodeCapacity: i32, springCapacity: i32): void {
  points = allocate(nodeCapacity, 16);
  mobility = allocate(nodeCapacity, 4);
  moves = allocate(nodeCapacity, 16);
  ends = allocate(springCapacity, 8);
  strengths = allocate(springCapacity, 4);
  pulls = allocate(nodeCapacity, 16);
  bodyOf = allocate(nodeCapacity, 4);
  reservePushes(nodeCapacity);
  reserveTree(nodeCapacity);
  frozenEnd = cells;
}

function gather(first: i32, end: i32): void {
  for (let body = first; body < end; body++) setVector(bodies, body, vectorAt(points, intAt(order, body)));
}

/** Freezes the first `count` nodes of `order`, and no others. */
export function freeze(count: i32): void {
  frozenCount = count;
  gather(0, count);
  frozenEnd = count == 0 ? cells : buildTree(cells, 0, count, LEAF_SIZE);
  for (let body = 0; body < count; body++) setInt(bodyOf, intAt(order, body), body);
}

/** Removes a node from the frozen tree, so that it no longer repels from its old position. */
export function thaw(node: i32): void {
  removeBody(cells, intAt(bodyOf, node));
}

/** Gravity pulls towards the centre of mass of the first `count` points. */
export function findCentre(count: i32): void {
  const limit = f32x4.splat(4);
  centre = f32x4.splat(0);
  for (let node = 0; node < count; node++) {
    const point = vectorAt(points, node);
    // A node that lies far off must not take the centre with it.
    centre = f32x4.add(centre, times(f32x4.pmin(limit, f32x4.pmax(f32x4.neg(limit), point)), fourth(point)));
  }
}

/** Sums the repulsion on the nodes in `order` from the frozen ones up to `end`. */
export function repel(end: i32): void {
  gather(frozenCount, end);
  memory.fill(pushes + ((<usize>frozenCount) << 4), 0, (<usize>(end - frozenCount)) << 4);
  // Leaves are smaller when few nodes move. A wide leaf of scattered nodes would be near most frozen cells.
  const leafSize = <i32>ceil((<f64>LEAF_SIZE * (end - frozenCount)) / end);
  const treeEnd = buildTree(frozenEnd, frozenCount, end, leafSize);
  repelWithin(frozenEnd);
  if (frozenCount > 0) repelPair(frozenEnd, cells, false);
  passFieldsDown(frozenEnd, treeEnd);
}

function spanOf(spring: i32): v128 {
  return f32x4.sub(vectorAt(points, intAt(ends, spring * 2 + 1)), vectorAt(points, intAt(ends, spring * 2)));
}

function pull(spring: i32, span: v128, stiffness: v128): void {
  const force = f32x4.mul(withFourth(span, 1), stiffness);
  addTo(pulls + ((<usize>intAt(ends, spring * 2)) << 4), force);
  addTo(pulls + ((<usize>intAt(ends, spring * 2 + 1)) << 4), f32x4.mul(force, f32x4(-1, -1, -1, 1)));
}

/** Estimated from a sample of the springs. */
export function meanSpringLength(springCount: i32): f32 {
  let lengths: f32 = 0;
  let count: f32 = 0;
  for (let spring = 0; spring < springCount; spring += 1 + (springCount >> 12), count++) {
    lengths += min<f32>(2, sqrt(squaredLength(spanOf(spring))));
  }
  return lengths / max<f32>(count, 1);
}

/**
 * Sums the springs' pull, and returns the factor on it at which it balances the repulsion, whatever the graph's density.
 * A spring slackens below the length `slack`. As it stretches it weakens if `fade` is above 0, and else tightens.
 */
export function attract(springCount: i32, slack: f32, fade: f32): f32 {
  const weakening = f32x4.splat(max<f32>(fade, 0));
  const tightening = f32x4.splat(max<f32>(-fade, 0));
  const one = f32x4.splat(1);
  let tension: f64 = 0;
  // Four at a time, which takes a third as long. Those past the end have no strength.
  for (let spring = 0; spring < springCount; spring += 4) {
    const a = spanOf(spring);
    const b = spanOf(spring + 1);
    const c = spanOf(spring + 2);
    const d = spanOf(spring + 3);
    const length = f32x4.sqrt(f32x4.add(squaredLengths(a, b, c, d), f32x4.splat(slack * slack)));
    const usual = f32x4.pmin(length, f32x4.splat(3));
    const strength = v128.and(v128.load(strengths + ((<usize>spring) << 2)), firstLanes(springCount - spring));
    const stiffness = f32x4.div(
      f32x4.mul(strength, f32x4.add(one, f32x4.mul(tightening, usual))),
      f32x4.mul(length, f32x4.add(one, f32x4.mul(weakening, usual))),
    );
    const tensions = f32x4.mul(stiffness, f32x4.mul(usual, usual));
    tension += sumOfThree(tensions) + fourth(tensions);
    pull(spring, a, v128.shuffle<f32>(stiffness, stiffness, 0, 0, 0, 0));
    pull(spring + 1, b, v128.shuffle<f32>(stiffness, stiffness, 1, 1, 1, 1));
    pull(spring + 2, c, v128.shuffle<f32>(stiffness, stiffness, 2, 2, 2, 2));
    pull(spring + 3, d, v128.shuffle<f32>(stiffness, stiffness, 3, 3, 3, 3));
  }
  return tension > 0 ? <f32>((0.5 - GRAVITY) / tension) : 0;
}

/** Moves the nodes that `repel` was last given. `rampUp` is the iterations to top speed. */
export function move(end: i32, pullFactor: f32, heat: f32, topSpeed: f32, rampUp: f32): void {
  for (let body = frozenCount; body < end; body++) {
    const node = intAt(order, body);
    const point = vectorAt(bodies, body);
    const warmth = heat * floatAt(mobility, node);
    const inward = withFourth(f32x4.sub(centre, point), 1);
    const pulled = f32x4.add(times(vectorAt(pulls, node), pullFactor / fourth(point)), times(inward, GRAVITY));
    const push = vectorAt(pushes, body);
    // Repulsion is stiff along one axis of the three.
    const pushStiffness = max<f32>(0, fourth(push) - ownStiffness(fourth(point))) / 3;
    const ease = min<f32>(1, warmth * 3);
    // Dividing by the stiffness gives each node, hub or leaf, the longest step that does not overshoot.
    const gain: f32 = (0.8 * ease * ease) / (fourth(pulled) + pushStiffness);
    const last = vectorAt(moves, node);
    const wanted = f32x4.add(times(last, MOMENTUM), times(f32x4.add(push, pulled), gain));
    const top = topSpeed * min<f32>(1, warmth * 2) * max<f32>(1, sqrt(squaredLength(inward)));
    const limit = min<f32>(top, sqrt(squaredLength(last)) + top / rampUp);
    const next = withFourth(times(wanted, min<f32>(1, limit / (sqrt(squaredLength(wanted)) + 1e-30))), 0);
    setVector(moves, node, next);
    setVector(points, node, f32x4.add(point, next));
    setVector(pulls, node, f32x4.splat(0));
  }
}
