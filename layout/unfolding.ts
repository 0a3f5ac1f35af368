/**
 * The steps of the first layout. A multilevel layout of the initial graph advances in jumps, and the positions that
 * clients see are steered smoothly towards it.
 */
import { NO_SLOT } from '../graph/slots.js';
import { UNFOLDING_STEPS, type StepRequest } from './exchange.js';
import type { Level } from './level.js';
import { Multilevel } from './multilevel.js';
import { noise } from './noise.js';
import { naturalRadius, spreadOf, unitFor, type Frame } from './scale.js';
import { massOf, type Springs } from './springs.js';

/** A node is steered so as to reach its goal in this many steps, or in those that are left. */
const STEPS_AHEAD = 14;
/** In kernel units for each step. A node goes faster only if it would otherwise arrive late. */
const TOP_SPEED = 0.09;
/** In the kernel's units: how far out a node may start, and the noise that parts nodes on one spot, line or plane. */
const FARTHEST_START = 4;
const START_NOISE = 0.01;
/** After a crash only the steered positions are left, and they need at least the last quarter of the work again. */
const LATEST_START = 0.75;

/** The layout finishes `STEPS_AHEAD` steps early, so that every node has time to slow to a stop. */
function progressAt(stepsLeft: number): number {
  return Math.min(1, (UNFOLDING_STEPS - stepsLeft) / (UNFOLDING_STEPS - STEPS_AHEAD));
}

export class Unfolding {
  private readonly multilevel: Multilevel;
  private readonly frame: Frame;
  /** By slot: the multilevel layout's node, or NO_SLOT for one that came later. */
  private nodeOf: Int32Array;

  constructor(request: StepRequest, springs: Springs) {
    const { board, slotCount, nodeCount, dimensions, stepsToUnfold } = request;
    const { centre, radius } = spreadOf(board.from, (slot) => board.alive[slot] === 1, slotCount) ?? {
      centre: [0, 0, 0],
      radius: 0,
    };
    this.frame = { centre, unit: unitFor(naturalRadius(nodeCount)), dimensions };
    let count = 0;
    this.nodeOf = new Int32Array(slotCount).map((_, slot) => (board.alive[slot] === 1 ? count++ : NO_SLOT));
    // Only the shape of the start counts, not its size.
    const start = this.levelOf(request, springs, count, unitFor(radius) || this.frame.unit);
    this.multilevel = new Multilevel(start, dimensions, Math.min(progressAt(stepsToUnfold), LATEST_START));
  }

  renumber(oldSlots: Int32Array): void {
    this.nodeOf = oldSlots.map((old) => this.nodeOf[old] ?? NO_SLOT);
  }

  /** Returns how many nodes it wrote to the board. */
  step(request: StepRequest, springs: Springs): number {
    const { board, slotCount, stepsToUnfold } = request;
    const { nodeOf, multilevel, frame } = this;
    const latecomers: number[] = [];
    const pinned: number[] = [];
    for (let slot = 0; slot < slotCount; slot++) {
      if (board.alive[slot] === 0) continue;
      if (slot >= nodeOf.length || nodeOf[slot] === NO_SLOT) latecomers.push(slot);
      else if (board.pinFlags[slot] !== 0) pinned.push(slot);
    }
    multilevel.runTo(progressAt(stepsToUnfold - 1), { slots: pinned, nodeOf, positions: board.from, frame });
    this.steer(request);
    for (const slot of pinned) board.velocity.fill(0, slot * 3, slot * 3 + 3);
    for (const slot of latecomers) followNeighbours(request, springs, slot);
    const count = writeMoves(request);
    if (stepsToUnfold === 1) board.velocity.fill(0);
    return count;
  }

  private levelOf(
    { board, slotCount, dimensions }: StepRequest,
    springs: Springs,
    nodeCount: number,
    unit: number,
  ): Level {
    const { nodeOf } = this;
    const { centre } = this.frame;
    const points = new Float32Array(nodeCount * 4);
    const ends = new Int32Array(springs.count * 2);
    const strengths = new Float32Array(springs.count);
    const strengthAt = springs.writeAll({ ends, strengths });
    if (nodeCount < slotCount) for (let end = 0; end < ends.length; end++) ends[end] = nodeOf[ends[end]];
    let totalMass = 0;
    for (let slot = 0; slot < slotCount; slot++) totalMass += board.alive[slot] * massOf(strengthAt[slot]);
    for (let slot = 0; slot < slotCount; slot++) {
      const at = nodeOf[slot] * 4;
      if (at < 0) continue;
      for (let axis = 0; axis < dimensions; axis++) {
        const offset = (board.from[slot * 3 + axis] - centre[axis]) / unit || 0;
        points[at + axis] =
          Math.min(Math.max(offset, -FARTHEST_START), FARTHEST_START) + (noise(-1 - at - axis) - 0.5) * START_NOISE;
      }
      points[at + 3] = massOf(strengthAt[slot]) / totalMass;
    }
    return { nodeCount, points, ends, strengths };
  }

  /** Sets each velocity by the least acceleration that brings the node to its goal, and to a stop there. */
  private steer({ board: { from, velocity }, stepsToUnfold }: StepRequest): void {
    const { nodeOf } = this;
    const { points } = this.multilevel.finest;
    const { centre, unit, dimensions } = this.frame;
    const ahead = Math.min(STEPS_AHEAD, stepsToUnfold);
    const kept = (ahead * (ahead - 1)) / ((ahead + 1) * (ahead + 2));
    const gain = 6 / ((ahead + 1) * (ahead + 2));
    const minSpeedShare = 1.5 / stepsToUnfold;
    for (let slot = 0; slot < nodeOf.length; slot++) {
      if (nodeOf[slot] === NO_SLOT) continue;
      let squaredDistance = 0;
      let squaredSpeed = 0;
      for (let axis = 0, at = slot * 3; axis < dimensions; axis++, at++) {
        const distance = centre[axis] + points[nodeOf[slot] * 4 + axis] * unit - from[at];
        velocity[at] = velocity[at] * kept + distance * gain;
        squaredDistance += distance * distance;
        squaredSpeed += velocity[at] * velocity[at];
      }
      const squaredLimit = Math.max(
        TOP_SPEED * TOP_SPEED * unit * unit,
        squaredDistance * minSpeedShare * minSpeedShare,
      );
      if (squaredSpeed <= squaredLimit) continue;
      for (let at = slot * 3; at < slot * 3 + 3; at++) velocity[at] *= Math.sqrt(squaredLimit / squaredSpeed);
    }
  }
}

/** A node that was added after the start moves with its neighbours, and is laid out once they have settled. */
function followNeighbours({ board: { velocity } }: StepRequest, springs: Springs, slot: number): void {
  velocity.fill(0, slot * 3, slot * 3 + 3);
  springs.forEachAt(slot, (neighbour) => {
    for (let axis = 0; axis < 3; axis++)
      velocity[slot * 3 + axis] += velocity[neighbour * 3 + axis] / springs.degree[slot];
  });
}

function writeMoves({ board: { alive, from, velocity, stepped, to }, slotCount, dimensions }: StepRequest): number {
  let count = 0;
  for (let slot = 0; slot < slotCount; slot++) {
    if (alive[slot] === 0) continue;
    for (let axis = 0; axis < 3; axis++) {
      to[count * 3 + axis] = axis < dimensions ? from[slot * 3 + axis] + velocity[slot * 3 + axis] : 0;
    }
    stepped[count++] = slot;
  }
  return count;
}
