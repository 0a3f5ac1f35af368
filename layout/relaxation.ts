/**
 * The steps after a change. Each is one iteration in which only warm nodes move. The others stay frozen in a tree that
 * is reused for many steps, so a step's cost follows the nodes that move. Kernel nodes are slots here.
 */
import { nextCapacity } from '../graph/slots.js';
import type { StepRequest } from './exchange.js';
import type { Heat } from './heat.js';
import { LayoutKernel, maturityAt } from './kernel.js';
import { naturalRadius, spreadOf, unitFor, type Frame } from './scale.js';
import { massOf, type Springs } from './springs.js';

const THETA = 0.7;
const TOP_SPEED = 0.036;
const STEPS_TO_TOP_SPEED = 25;
/** The whole graph is loaded again once this share of it is thawed or has changed. */
const RELOAD_SHARE = 1 / 8;
/**
 * A reload is also due once thawed nodes at rest have wasted as much work as a reload costs. Each step adds this much
 * waste too, so that frozen nodes that a publisher has moved are eventually noticed.
 */
const WASTE_PER_STEP = 16;

/** The states of a slot, beside 0 for one that the kernel does not know. */
const FROZEN = 1;
const THAWED = 2;

export class Relaxation {
  /** The drawing's size as a multiple of its natural size. */
  scale: number | undefined;
  private kernel = new LayoutKernel(0, 0);
  private state = new Uint8Array(0);
  /** The nodes that have been warm since the last reload. */
  private thawed: number[] = [];
  private frozenCount = 0;
  // These three are set by each reload.
  private frame: Frame = { centre: [0, 0, 0], unit: 1, dimensions: 3 };
  private totalMass = 1;
  private pullFactor = 0;
  // Counted since the last reload.
  private changes = Infinity;
  private waste = 0;

  /** Call when the slots have been renumbered. */
  forgetSlots(): void {
    this.changes = Infinity;
  }

  /** Returns how many nodes it wrote to the board. */
  step(request: StepRequest, springs: Springs, heat: Heat): number {
    const { board } = request;
    const warm = heat.warm.filter((slot) => board.alive[slot] === 1);
    this.changes += request.rewired.length;
    this.waste += Math.max(0, this.thawed.length - warm.length) + WASTE_PER_STEP;
    const reloads = this.isReloadDue(request, springs, warm);
    if (reloads) this.reload(request, springs, warm, heat.hottest(board));
    else this.update(request, springs, warm);
    if (this.thawed.length > 0) this.iterate(request);
    // A reload also summed the pull on frozen nodes, which must be cleared.
    if (reloads) this.kernel.pulls.fill(0);
    return this.writeMoves(request, warm);
  }

  private isReloadDue({ slotCount, nodeCount }: StepRequest, springs: Springs, warm: number[]): boolean {
    if (!this.kernel.hasRoom(slotCount, springs.count) || this.waste > nodeCount / 2 + springs.count / 8) return true;
    return Math.max(this.changes, this.thawed.length, warm.length) > nodeCount * RELOAD_SHARE;
  }

  /** Loads the whole graph into the kernel, and sums the pull of all springs. */
  private reload(request: StepRequest, springs: Springs, warm: number[], hottest: number): void {
    const { board, slotCount, nodeCount, dimensions } = request;
    if (!this.kernel.hasRoom(slotCount, springs.count) || this.kernel.hasRoom(slotCount * 4 + 64, springs.count * 4)) {
      this.kernel = new LayoutKernel(nextCapacity(slotCount), nextCapacity(springs.count));
    }
    const { kernel } = this;
    this.measure(request);
    const strengthAt = springs.writeAll(kernel);
    this.totalMass = 0;
    for (let slot = 0; slot < slotCount; slot++) this.totalMass += board.alive[slot] * massOf(strengthAt[slot]);
    this.state = new Uint8Array(kernel.mobility.length);
    for (const slot of warm) this.state[slot] = THAWED;
    this.frozenCount = 0;
    for (let slot = 0; slot < slotCount; slot++) {
      kernel.place(slot, board.from, slot, this.frame);
      kernel.points[slot * 4 + 3] = (board.alive[slot] * massOf(strengthAt[slot])) / this.totalMass;
      if (board.alive[slot] === 0 || this.state[slot] === THAWED) continue;
      this.state[slot] = FROZEN;
      kernel.order[this.frozenCount++] = slot;
    }
    kernel.wasm.freeze(this.frozenCount);
    kernel.wasm.findCentre(slotCount);
    const maturity = maturityAt(hottest);
    kernel.setForces(nodeCount, springs.count, dimensions, maturity, THETA);
    kernel.pulls.fill(0);
    this.pullFactor = kernel.attract(springs.count);
    this.thawed = [...warm];
    // Forces that are not yet mature must be recomputed in the next step.
    this.changes = maturity < 1 ? Infinity : 0;
    this.waste = 0;
  }

  private measure({ board, slotCount, nodeCount, dimensions, scale }: StepRequest): void {
    const { centre, radius } = spreadOf(board.from, (slot) => board.alive[slot] === 1, slotCount) ?? {
      centre: [0, 0, 0],
      radius: 0,
    };
    const size = radius / naturalRadius(nodeCount);
    // A drawing within a factor of two of the natural size is taken to be the layout's own.
    this.scale = scale ?? (radius === 0 || Math.abs(Math.log2(size)) < 1 ? 1 : size);
    this.frame = { centre, unit: unitFor(naturalRadius(nodeCount) * this.scale), dimensions };
  }

  /** Loads the warm nodes and their neighbours, and sums the pull of the warm nodes' springs. */
  private update({ board, rewired }: StepRequest, springs: Springs, warm: number[]): void {
    const { kernel, state, frame } = this;
    for (const slot of rewired) if (board.alive[slot] === 0) this.thaw(slot);
    for (const slot of warm) this.thaw(slot);
    this.thawed = this.thawed.filter((slot) => board.alive[slot] === 1);
    for (const slot of this.thawed) kernel.place(slot, board.from, slot, frame);
    let count = 0;
    for (const slot of warm) {
      let strengthAt = 0;
      springs.forEachAt(slot, (neighbour, strength) => {
        strengthAt += strength;
        if (board.heat[neighbour] > 0 && neighbour < slot) return;
        if (state[neighbour] !== THAWED) kernel.place(neighbour, board.from, neighbour, frame);
        kernel.ends[count * 2] = slot;
        kernel.ends[count * 2 + 1] = neighbour;
        kernel.strengths[count++] = strength;
      });
      kernel.points[slot * 4 + 3] = massOf(strengthAt) / this.totalMass;
    }
    kernel.attract(count);
  }

  private thaw(slot: number): void {
    if (this.state[slot] === THAWED) return;
    if (this.state[slot] === FROZEN) this.kernel.wasm.thaw(slot);
    this.kernel.pulls.fill(0, slot * 4, slot * 4 + 4);
    this.state[slot] = THAWED;
    this.thawed.push(slot);
  }

  private iterate({ board }: StepRequest): void {
    const { kernel, thawed, frozenCount } = this;
    const { unit, dimensions } = this.frame;
    kernel.order.set(thawed, frozenCount);
    for (const slot of thawed) {
      kernel.mobility[slot] = board.pinFlags[slot] === 0 ? board.heat[slot] : 0;
      for (let axis = 0; axis < dimensions; axis++)
        kernel.moves[slot * 4 + axis] = board.velocity[slot * 3 + axis] / unit;
    }
    kernel.wasm.repel(frozenCount + thawed.length);
    kernel.wasm.move(frozenCount + thawed.length, this.pullFactor, 1, TOP_SPEED, STEPS_TO_TOP_SPEED);
  }

  private writeMoves({ board: { from, velocity, stepped, to }, dimensions }: StepRequest, warm: number[]): number {
    warm.forEach((slot, index) => {
      stepped[index] = slot;
      for (let axis = 0; axis < 3; axis++) {
        const move = (velocity[slot * 3 + axis] = this.kernel.moves[slot * 4 + axis] * this.frame.unit);
        to[index * 3 + axis] = axis < dimensions ? from[slot * 3 + axis] + move : 0;
      }
    });
    return warm.length;
  }
}
