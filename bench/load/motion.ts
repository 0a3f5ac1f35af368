/** Where the nodes are at each step, and whether a client has them there. */
import { lowerBound } from '../../graph/slots.js';
import { seededRandom } from './usual-graph.js';

/** Ascending ids, with x, y, z for each. */
export interface Placed {
  readonly ids: Uint32Array;
  readonly positions: Float32Array;
}

const SIDE = 1000;
const WAVE_POINTS = 2 ** 16;
const WAVE = Float64Array.from({ length: WAVE_POINTS }, (_, at) => Math.sin((2 * Math.PI * at) / WAVE_POINTS));
const WIDEST_SWING = 0.08 * SIDE;
const SHORTEST_PERIOD_STEPS = 100;

/**
 * Each coordinate of each node swings on a sine wave with its own centre, width, period (5 to 20 s) and phase.
 * An axis moves at most 2π × 8% / 100 of the box a step, so a node moves at most 0.87% of it.
 */
export class Waves {
  private readonly placed: Placed;
  private readonly centre: Float32Array;
  private readonly swing: Float32Array;
  private readonly pace: Uint16Array;
  private readonly phase: Uint16Array;

  constructor(nodeCount: number, ids: Uint32Array = new Uint32Array(nodeCount).map((_, id) => id)) {
    const random = seededRandom(4);
    const axes = nodeCount * 3;
    this.placed = { ids, positions: new Float32Array(axes) };
    this.centre = new Float32Array(axes).map(() => (random() - 0.5) * (SIDE - 2 * WIDEST_SWING));
    this.swing = new Float32Array(axes).map(() => (0.25 + 0.75 * random()) * WIDEST_SWING);
    this.pace = new Uint16Array(axes).map(() => WAVE_POINTS / (SHORTEST_PERIOD_STEPS * (1 + 3 * random())));
    this.phase = new Uint16Array(axes).map(() => random() * WAVE_POINTS);
  }

  /** Valid until the next call. */
  at(step: number): Placed {
    const { centre, swing, pace, phase } = this;
    const { positions } = this.placed;
    for (let axis = 0; axis < positions.length; axis++) {
      positions[axis] = centre[axis] + swing[axis] * WAVE[(phase[axis] + step * pace[axis]) & (WAVE_POINTS - 1)];
    }
    return this.placed;
  }
}

/** The promised precision: 1/30,000 of the box's longest side, give or take a 32-bit float's rounding. */
export function toleranceOf({ positions }: Placed): number {
  let [side, reach] = [0, 0];
  for (let axis = 0; axis < 3; axis++) {
    let [low, high] = [Infinity, -Infinity];
    for (let at = axis; at < positions.length; at += 3) {
      low = Math.min(low, positions[at]);
      high = Math.max(high, positions[at]);
    }
    side = Math.max(side, high - low);
    reach = Math.max(reach, -low, high);
  }
  return side / 30_000 + reach * 2 ** -22;
}

/** What is wrong with what a client holds, if anything. `placeOf` gives a node's index in `truth`. */
export function faultOf(
  held: Placed,
  wanted: Uint32Array,
  truth: Placed,
  tolerance: number,
  placeOf = (node: number): number => lowerBound(truth.ids, wanted[node]),
): string | undefined {
  if (held.ids.length !== wanted.length) return `it holds ${held.ids.length} nodes, not ${wanted.length}`;
  for (let node = 0; node < wanted.length; node++) {
    if (held.ids[node] !== wanted[node]) return `it holds node ${held.ids[node]} in place of ${wanted[node]}`;
    const place = placeOf(node);
    for (let axis = 0; axis < 3; axis++) {
      const [got, right] = [held.positions[node * 3 + axis], truth.positions[place * 3 + axis]];
      if (!(Math.abs(got - right) <= tolerance))
        return `${'xyz'[axis]} of node ${wanted[node]} is ${got}, not ${right}`;
    }
  }
  return undefined;
}
