/** Which nodes may move after a change, and how freely. */
import type { Board, StepRequest } from './exchange.js';
import type { Springs } from './springs.js';

/** The steps in which the hottest node comes to rest. */
const COOLING_STEPS = 300;
/** The heat of a node that a change touched, of one that was dragged, and the share that each hop passes on. */
const TOUCHED_HEAT = 0.24;
const DRAGGED_HEAT = 0.36;
const HEAT_PASSED_ON = 0.65;
/** An existing node that a change touches gets this much less heat for each of its edges, up to a maximum. */
const DAMPING_PER_EDGE = 0.015;
const MAX_DAMPING = 0.1;
/** A neighbour with more edges than this passes no heat on, or two hops would reach most of a graph. */
const HUB_DEGREE = 16;
/** A node with more edges than this ignores its neighbours' heat, and moves once this share of its edges changed. */
const ANCHOR_DEGREE = 512;
const ANCHOR_CHANGE = 1 / 8;

export class Heat {
  /** The slots whose heat on the board is above 0. */
  readonly warm: number[] = [];

  constructor({ board, slotCount }: StepRequest) {
    for (let slot = 0; slot < slotCount; slot++) if (board.heat[slot] > 0) this.warm.push(slot);
  }

  hottest({ heat }: Board): number {
    return this.warm.reduce((most, slot) => Math.max(most, heat[slot]), 0);
  }

  /** Warms the nodes that a request names, and those around them. A large change needs more heat, to settle. */
  spread({ board, nodeCount, added, rewired, warmed, stepsToUnfold }: StepRequest, springs: Springs): void {
    const { degree, changedSprings } = springs;
    // The first layout moves every node anyway, so drags add no heat. Rewired nodes do, as it lacks their new edges.
    const reached = new Set(stepsToUnfold > 0 ? [] : warmed);
    const least = reached.size > 0 ? DRAGGED_HEAT : TOUCHED_HEAT;
    for (const slot of rewired) {
      if (degree[slot] > ANCHOR_DEGREE && changedSprings[slot] < degree[slot] * ANCHOR_CHANGE) continue;
      changedSprings[slot] = 0;
      if (board.alive[slot] === 1) reached.add(slot);
    }
    if (reached.size === 0) return;
    const share = reached.size / (nodeCount + 100);
    // A node that joins a region that is still hot must not come to rest before that region does.
    let heat = Math.max(least + (1 - least) * Math.sqrt(share), this.hottest(board));
    const newcomers = new Set(added);
    let ring = [...reached];
    for (let hop = 0; hop <= 2; hop++, heat *= HEAT_PASSED_ON) {
      const next: number[] = [];
      const reach = (neighbour: number): void => {
        if (degree[neighbour] > ANCHOR_DEGREE || reached.has(neighbour)) return;
        reached.add(neighbour);
        next.push(neighbour);
      };
      for (const slot of ring) {
        if (board.heat[slot] === 0) this.warm.push(slot);
        // One edge more or less says little about where a node with many belongs.
        const isDamped = hop === 0 && least === TOUCHED_HEAT && !newcomers.has(slot);
        const damping = isDamped ? Math.min(degree[slot] * DAMPING_PER_EDGE, MAX_DAMPING) : 0;
        board.heat[slot] = Math.max(board.heat[slot], heat - damping);
        if (hop === 0 || (hop === 1 && degree[slot] <= HUB_DEGREE)) springs.forEachAt(slot, reach);
      }
      ring = next;
    }
  }

  cool({ heat, alive, velocity }: Board): void {
    let kept = 0;
    for (const slot of this.warm) {
      heat[slot] = heat[slot] > 1.5 / COOLING_STEPS && alive[slot] === 1 ? heat[slot] - 1 / COOLING_STEPS : 0;
      if (heat[slot] > 0) this.warm[kept++] = slot;
      else velocity.fill(0, slot * 3, slot * 3 + 3);
    }
    this.warm.length = kept;
  }
}
