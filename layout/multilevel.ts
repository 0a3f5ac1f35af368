/** A whole layout: the coarsest version of the graph first, and then each finer one from where that left it. */
import { coarsen, type Coarsening } from './coarsening.js';
import { LayoutKernel, maturityAt } from './kernel.js';
import { renumberSprings, type Level } from './level.js';
import type { Dimensions, Frame } from './scale.js';

const COARSEST_NODES = 40;
/** The share of the progress that goes to the coarser levels, in equal parts. The graph itself has the rest. */
const COARSE_SHARE = 0.5;
/** Coarse levels only untangle, so their maturity is capped. Mature forces there leave edges 10 to 20% longer. */
const COARSE_MATURITY = 0.2;
/** A coarser level is left before it is cold. */
const COARSE_COOLING = 0.8;
/**
 * Repulsion is approximated more roughly on a large level, except in the last fifth of the finest level. On a small
 * level, which has many iterations, the errors would make the whole drawing rotate.
 */
const LARGE_LEVEL = 10_000;
const ROUGH_THETA = 1.2;
const FINE_THETA = 0.7;
const TOP_SPEED = 0.2;

/** Fewer for a large level, which starts from a better guess, and more for a small one, where they cost little. */
function iterationsFor({ nodeCount, strengths }: Level, finest: boolean): number {
  const size = nodeCount + strengths.length / 40;
  return Math.round(Math.min(300, Math.max(30, (finest ? 80 : 35) * (50_000 / size) ** 0.25)));
}

/** Nodes that stay at the caller's positions of their slots. */
export interface Pinned {
  slots: number[];
  nodeOf: Int32Array;
  positions: Float32Array;
  frame: Frame;
}

export class Multilevel {
  /** The finest comes first. `coarsenings[depth]` leads from a level to the next. */
  private readonly levels: Level[];
  private readonly coarsenings: Coarsening[] = [];
  private readonly kernel: LayoutKernel;
  // The level in the kernel.
  private depth: number;
  private iteration = 0;
  private springCount = 0;
  /** The kernel's number for each node. Nodes near in space are near in memory, which large graphs need to be fast. */
  private inKernel = new Int32Array(0);

  /** Starts from the level's points, and keeps them current. `progress`, from 0 to 1, is the share already done. */
  constructor(
    readonly finest: Level,
    private readonly dimensions: Dimensions,
    progress: number,
  ) {
    this.levels = [finest];
    for (let level = finest; level.nodeCount > COARSEST_NODES; this.levels.push(level)) {
      this.coarsenings.push(coarsen(level, dimensions));
      level = this.coarsenings.at(-1)!.coarse;
    }
    this.kernel = new LayoutKernel(finest.nodeCount, finest.strengths.length);
    this.depth = this.levels.length - 1;
    while (this.depth > 0 && this.progressInLevel(progress) >= 1) this.depth--;
    this.loadLevel();
    this.iteration = Math.floor(this.progressInLevel(progress) * this.iterations);
  }

  /** Runs on until a share of the whole is done. */
  runTo(progress: number, pinned: Pinned): void {
    if (this.depth === 0 && this.iteration === this.iterations) return;
    for (;;) {
      if (this.depth === 0) this.pin(pinned);
      const end = Math.min(1, this.progressInLevel(progress)) * this.iterations;
      for (; this.iteration < end; this.iteration++) this.iterate(this.iteration / this.iterations);
      this.readLevel();
      if (this.depth === 0 || this.iteration < this.iterations) break;
      this.prolongTo(--this.depth);
      this.loadLevel();
    }
    for (let depth = this.depth - 1; depth >= 0; depth--) this.prolongTo(depth);
  }

  private get iterations(): number {
    return iterationsFor(this.levels[this.depth], this.depth === 0);
  }

  private progressInLevel(progress: number): number {
    const coarseLevels = this.levels.length - 1;
    if (coarseLevels === 0) return progress;
    if (this.depth === 0) return (progress - COARSE_SHARE) / (1 - COARSE_SHARE);
    return (progress / COARSE_SHARE) * coarseLevels - (coarseLevels - this.depth);
  }

  private loadLevel(): void {
    const { kernel } = this;
    const level = this.levels[this.depth];
    const { nodeCount, points } = level;
    kernel.points.set(points);
    for (let node = 0; node < nodeCount; node++) kernel.order[node] = node;
    // Builds a tree and discards it, only to sort the nodes spatially.
    kernel.wasm.freeze(nodeCount);
    kernel.wasm.freeze(0);
    const inKernel = (this.inKernel = new Int32Array(nodeCount));
    for (let at = 0; at < nodeCount; at++) {
      const node = kernel.order[at];
      inKernel[node] = kernel.order[at] = at;
      for (let lane = 0; lane < 4; lane++) kernel.points[at * 4 + lane] = points[node * 4 + lane];
    }
    this.springCount = renumberSprings(level, inKernel, nodeCount, kernel).strengths.length;
    kernel.mobility.fill(1, 0, nodeCount);
    kernel.moves.fill(0, 0, nodeCount * 4);
    this.iteration = 0;
  }

  private readLevel(): void {
    const { inKernel } = this;
    const { nodeCount, points } = this.levels[this.depth];
    const moved = this.kernel.points;
    for (let node = 0; node < nodeCount; node++) {
      for (let axis = 0; axis < 3; axis++) points[node * 4 + axis] = moved[inKernel[node] * 4 + axis];
    }
  }

  private pin({ slots, nodeOf, positions, frame }: Pinned): void {
    const { kernel, inKernel } = this;
    kernel.mobility.fill(1);
    for (const slot of slots) {
      kernel.place(inKernel[nodeOf[slot]], positions, slot, frame);
      kernel.mobility[inKernel[nodeOf[slot]]] = 0;
    }
  }

  /** `progress` is that within the level. */
  private iterate(progress: number): void {
    const { kernel, springCount } = this;
    const { nodeCount } = this.levels[this.depth];
    const finest = this.depth === 0;
    const heat = 1 - progress * (finest ? 1 : COARSE_COOLING);
    const theta = nodeCount < LARGE_LEVEL || (finest && progress > 0.8) ? FINE_THETA : ROUGH_THETA;
    kernel.wasm.findCentre(nodeCount);
    kernel.setForces(nodeCount, springCount, this.dimensions, this.maturityAt(progress), theta);
    kernel.wasm.repel(nodeCount);
    kernel.wasm.move(nodeCount, kernel.attract(springCount), heat, TOP_SPEED, 1);
  }

  private maturityAt(progress: number): number {
    const most = this.depth === 0 ? 1 : COARSE_MATURITY;
    const coarsest = this.depth === this.levels.length - 1;
    return Math.min(most, coarsest ? maturityAt(1 - progress) : COARSE_MATURITY + progress * 3);
  }

  /** Puts a level's nodes where their clusters are. */
  private prolongTo(depth: number): void {
    const { nodeCount, points } = this.levels[depth];
    const { cluster, offsets, coarse } = this.coarsenings[depth];
    for (let node = 0; node < nodeCount; node++) {
      const at = cluster[node] * 4;
      for (let axis = 0; axis < 3; axis++)
        points[node * 4 + axis] = coarse.points[at + axis] + offsets[node * 3 + axis];
    }
  }
}
