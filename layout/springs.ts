/** The worker's copy of the edges, as the springs and masses that the forces work on. */
import { grown, nextCapacity, NO_SLOT } from '../graph/slots.js';
import type { LayoutEdges } from './exchange.js';

/** A weight changes an edge's pull by at most this factor, either way. */
const WEIGHT_RANGE = 3;
/** The mass of a node with no edge. An average node has about 1 more. */
const MIN_MASS = 0.3;

/** Where springs are written: two nodes and a strength for each. */
export interface SpringColumns {
  ends: Int32Array;
  strengths: Float32Array;
}

/** `strength` is that of all the node's springs. */
export function massOf(strength: number): number {
  return MIN_MASS + Math.sqrt(strength);
}

/** Updating an edge takes constant time. Self-loops are left out. */
export class Springs {
  count = 0;
  /** By node: the number of its springs, and how many were added or removed since it was last warmed. */
  degree = new Uint32Array(0);
  changedSprings = new Uint32Array(0);
  /** By node: the pull of all its springs. */
  private totalPull = new Float64Array(0);
  /** Edge `e` has the ends `2e` and `2e + 1`. Those at one node are a list, from `firstEnd` through `nextEnd`. */
  private firstEnd = new Int32Array(0);
  private nextEnd = new Int32Array(0);
  private nodeAt = new Int32Array(0);
  /** By edge. The pull is 0 where there is no spring. */
  private weight = new Float32Array(0);
  private pull = new Float32Array(0);
  private typicalWeight = 1;

  constructor(slotCount: number, rows: LayoutEdges) {
    this.reserveNodes(slotCount);
    this.reserveEdges(rows.alive.length);
    this.write(slotCount, rows);
    this.changedSprings.fill(0);
  }

  /** Takes in new nodes and changed edges. */
  write(slotCount: number, rows: LayoutEdges | undefined): void {
    if (slotCount > this.degree.length) this.reserveNodes(nextCapacity(slotCount));
    for (let row = 0; rows && row < rows.alive.length; row++) {
      const edge = rows.slots ? rows.slots[row] : row;
      if (edge >= this.pull.length) this.reserveEdges(nextCapacity(edge + 1));
      const isSpring = rows.alive[row] === 1 && rows.source[row] !== rows.target[row];
      const wasSpring = this.pull[edge] > 0;
      if (!isSpring && !wasSpring) continue;
      if (!wasSpring) {
        this.link(edge * 2, rows.source[row]);
        this.link(edge * 2 + 1, rows.target[row]);
      }
      if (isSpring !== wasSpring) this.countSpring(edge, isSpring ? 1 : -1);
      const weight = rows.weight[row];
      this.weight[edge] = weight === weight ? Math.max(weight, 0) : 1;
      this.setPull(edge, isSpring ? this.pullOf(this.weight[edge]) : 0);
    }
  }

  /** Visits a node's springs, and drops the removed ones from its list on the way. */
  forEachAt(node: number, visit: (neighbour: number, strength: number) => void): void {
    const { firstEnd, nextEnd, nodeAt, pull } = this;
    for (let end = firstEnd[node], last = NO_SLOT; end !== NO_SLOT; end = nextEnd[end]) {
      if (pull[end >> 1] > 0) {
        last = end;
        visit(nodeAt[end ^ 1], this.strengthOf(end >> 1));
      } else if (last === NO_SLOT) firstEnd[node] = nextEnd[end];
      else nextEnd[last] = nextEnd[end];
    }
  }

  /** Writes every spring, and returns the strength of each node's springs together. */
  writeAll({ ends, strengths }: SpringColumns): Float32Array {
    const { pull, nodeAt } = this;
    this.normalizeWeights();
    const strengthAt = new Float32Array(this.degree.length);
    for (let edge = 0, spring = 0; edge < pull.length; edge++) {
      if (pull[edge] === 0) continue;
      const strength = (strengths[spring] = this.strengthOf(edge));
      strengthAt[(ends[spring * 2] = nodeAt[edge * 2])] += strength;
      strengthAt[(ends[spring * 2 + 1] = nodeAt[edge * 2 + 1])] += strength;
      spring++;
    }
    return strengthAt;
  }

  /** Weaker between hubs, which would otherwise pull the whole graph into one ball. */
  private strengthOf(edge: number): number {
    const { totalPull, nodeAt } = this;
    return this.pull[edge] / Math.sqrt(totalPull[nodeAt[edge * 2]] * totalPull[nodeAt[edge * 2 + 1]]);
  }

  private pullOf(weight: number): number {
    return Math.min(Math.max(Math.sqrt(weight / this.typicalWeight), 1 / WEIGHT_RANGE), WEIGHT_RANGE);
  }

  /** Weights count against the geometric mean of the positive ones, so that their unit does not matter. */
  private normalizeWeights(): void {
    const { pull, weight } = this;
    let logSum = 0;
    let count = 0;
    for (let edge = 0; edge < pull.length; edge++) {
      if (pull[edge] === 0 || weight[edge] === 0 || weight[edge] === Infinity) continue;
      if (weight[edge] !== 1) logSum += Math.log(weight[edge]);
      count++;
    }
    const typical = count === 0 ? 1 : Math.exp(logSum / count);
    if (typical === this.typicalWeight) return;
    this.typicalWeight = typical;
    for (let edge = 0; edge < pull.length; edge++) if (pull[edge] > 0) this.setPull(edge, this.pullOf(weight[edge]));
  }

  private setPull(edge: number, pull: number): void {
    const change = Math.fround(pull) - this.pull[edge];
    if (change === 0) return;
    this.pull[edge] = pull;
    this.totalPull[this.nodeAt[edge * 2]] += change;
    this.totalPull[this.nodeAt[edge * 2 + 1]] += change;
  }

  private link(end: number, node: number): void {
    this.nodeAt[end] = node;
    this.nextEnd[end] = this.firstEnd[node];
    this.firstEnd[node] = end;
  }

  private countSpring(edge: number, sign: 1 | -1): void {
    this.count += sign;
    for (let end = edge * 2; end < edge * 2 + 2; end++) {
      this.degree[this.nodeAt[end]] += sign;
      this.changedSprings[this.nodeAt[end]]++;
    }
  }

  private reserveNodes(capacity: number): void {
    this.firstEnd = grown(this.firstEnd, capacity).fill(NO_SLOT, this.degree.length);
    this.degree = grown(this.degree, capacity);
    this.changedSprings = grown(this.changedSprings, capacity);
    this.totalPull = grown(this.totalPull, capacity);
  }

  private reserveEdges(capacity: number): void {
    this.nextEnd = grown(this.nextEnd, capacity * 2);
    this.nodeAt = grown(this.nodeAt, capacity * 2);
    this.weight = grown(this.weight, capacity);
    this.pull = grown(this.pull, capacity);
  }
}
