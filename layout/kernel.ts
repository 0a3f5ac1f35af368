/** An instance of wasm/layout.as.ts, which documents its columns and functions, and the settings of its forces. */
import kernelBytes from '#wasm/layout';
import { noise } from './noise.js';
import type { Dimensions, Frame } from './scale.js';

/** Lengths, in mean gaps between nodes, below which repulsion softens, repulsion steepens, and a spring slackens. */
const SOFT = 0.18;
const CROWDED = 6;
const SLACK = 0.5;
/** Beyond this, squares of distances would leave the range of a 32-bit float. */
const FARTHEST = 1e6;
/** A tiny offset for each node, which lets nodes on one point, line or plane separate. */
const NUDGE = 8e-4;

type KernelColumn = 'points' | 'mobility' | 'moves' | 'pulls' | 'order' | 'ends' | 'strengths';

interface KernelExports extends Record<KernelColumn, WebAssembly.Global> {
  memory: WebAssembly.Memory;
  reserve(nodeCapacity: number, springCapacity: number): void;
  freeze(count: number): void;
  thaw(node: number): void;
  findCentre(count: number): void;
  setRepulsion(soft: number, crowded: number, theta: number): void;
  repel(end: number): void;
  meanSpringLength(springCount: number): number;
  attract(springCount: number, slack: number, fade: number): number;
  move(end: number, pullFactor: number, heat: number, topSpeed: number, rampUp: number): void;
}

/** 0 while a drawing is hot and the forces untangle it, rising to 1 as it cools and they space it out. */
export function maturityAt(heat: number): number {
  return Math.min(Math.max((0.85 - heat) / 0.3, 0), 1);
}

const kernelModule = new WebAssembly.Module(kernelBytes);

export class LayoutKernel {
  readonly wasm = new WebAssembly.Instance(kernelModule).exports as unknown as KernelExports;
  readonly points: Float32Array;
  readonly mobility: Float32Array;
  readonly moves: Float32Array;
  readonly pulls: Float32Array;
  readonly order: Int32Array;
  readonly ends: Int32Array;
  readonly strengths: Float32Array;
  private slack = 0;
  private fade = 0;

  constructor(nodeCapacity: number, springCapacity: number) {
    const { wasm } = this;
    wasm.reserve(nodeCapacity, springCapacity);
    const { buffer } = wasm.memory;
    const floats = (name: KernelColumn, length: number): Float32Array =>
      new Float32Array(buffer, wasm[name].value >>> 0, length);
    const ints = (name: KernelColumn, length: number): Int32Array =>
      new Int32Array(buffer, wasm[name].value >>> 0, length);
    this.points = floats('points', nodeCapacity * 4);
    this.mobility = floats('mobility', nodeCapacity);
    this.moves = floats('moves', nodeCapacity * 4);
    this.pulls = floats('pulls', nodeCapacity * 4);
    this.order = ints('order', nodeCapacity);
    this.ends = ints('ends', springCapacity * 2);
    this.strengths = floats('strengths', springCapacity);
  }

  hasRoom(nodeCount: number, springCount: number): boolean {
    return nodeCount <= this.mobility.length && springCount <= this.strengths.length;
  }

  /** Sets a node's point from the position of `slot`. NaN is treated as far away. */
  place(node: number, positions: Float32Array, slot: number, { centre, unit, dimensions }: Frame): void {
    for (let axis = 0; axis < dimensions; axis++) {
      const offset = (positions[slot * 3 + axis] - centre[axis]) / unit + (noise(slot * 3 + axis) - 0.5) * NUDGE;
      this.points[node * 4 + axis] = offset < FARTHEST ? Math.max(offset, -FARTHEST) : FARTHEST;
    }
  }

  /** Tunes the forces to the drawing. All its springs must be loaded. `theta` trades accuracy for speed. */
  setForces(nodeCount: number, springCount: number, dimensions: Dimensions, maturity: number, theta: number): void {
    const gap = dimensions === 2 ? 2 / Math.sqrt(nodeCount + 200) : 1 / Math.cbrt(nodeCount + 200);
    this.wasm.setRepulsion(SOFT * gap, CROWDED * gap * maturity, theta);
    this.slack = SLACK * gap;
    // Long springs indicate a tangle, and weakening them separates its clusters. Tightening keeps a mesh or tree whole.
    const matureFade = Math.min(20, 50 * (this.wasm.meanSpringLength(springCount) - gap - 0.1));
    this.fade = maturity * matureFade - 10 * (1 - maturity) ** 2;
  }

  /** Returns the factor on the pull that balances the repulsion, if these springs are all there are. */
  attract(springCount: number): number {
    return this.wasm.attract(springCount, this.slack, this.fade);
  }
}
