import { nextCapacity } from '../graph/columns.js';
import type { Graph } from '../graph/graph.js';
import { FrameEncoder } from '../protocol/frame-encoder.js';
import type { PositionStore } from '../live/position-store.js';

/** The positions as every compact client that keeps up holds them. Returned bytes are valid until the next call. */
export class Baseline {
  private restarts = 0;
  private graph?: Graph;
  private shared = new FrameEncoder(0);
  private spare = new FrameEncoder(0);
  /** Slots below this have a state. */
  private placed = 0;
  private advancedTo = -1;
  private aimedAt = -1;
  private step = 0;

  constructor(private readonly motion: PositionStore) {}

  /** Changes when the state starts afresh, as it must for a new copy of the graph. No client is then in step. */
  get epoch(): number {
    if (this.graph !== this.motion.graph) this.restart();
    return this.restarts;
  }

  /** Whether there is something to `advance` to. */
  hasNews(): boolean {
    return this.advancedTo !== this.motion.version;
  }

  /** With no client in step, a tick costs nothing: the next to come starts the state afresh. */
  abandon(): void {
    this.placed = 0;
  }

  advance(): void {
    this.cover().advance(this.placed, this.currentStep());
    this.advancedTo = this.motion.version;
  }

  deltaFrame(view: Uint32Array): Uint8Array | undefined {
    return this.shared.deltaFrame(view);
  }

  keyFrame(view: Uint32Array): Uint8Array {
    return this.cover().keyFrame(view);
  }

  placement(entering: Uint32Array, before: Uint32Array): Uint8Array {
    return this.cover().placement(entering, before);
  }

  advanceAlone(states: Uint8Array, view: Uint32Array): Uint8Array | undefined {
    if (this.spare.capacity < view.length) this.spare = new FrameEncoder(nextCapacity(view.length));
    return this.spare.advanceAlone(states, view, this.motion.positions, this.currentStep());
  }

  restart(): void {
    this.graph = this.motion.graph;
    this.placed = 0;
    this.restarts++;
  }

  private reserve(): void {
    const { slotCount } = this.motion.graph.nodes;
    if (this.shared.capacity < slotCount) this.shared = new FrameEncoder(nextCapacity(slotCount), this.shared);
  }

  /** Gives a state to each node that has none. */
  private cover(): FrameEncoder {
    const { graph, positions } = this.motion;
    if (this.graph !== graph) this.restart();
    this.reserve();
    if (this.placed < graph.nodes.slotCount) {
      this.shared.aim(positions, this.placed, graph.nodes.slotCount);
      this.shared.place(this.placed, graph.nodes.slotCount);
      this.placed = graph.nodes.slotCount;
    }
    return this.shared;
  }

  /** Aims every node too. */
  private currentStep(): number {
    const { graph, positions, version } = this.motion;
    if (this.aimedAt !== version) {
      this.reserve();
      this.shared.aim(positions, 0, graph.nodes.slotCount);
      this.step = this.shared.stepFor(graph.nodes.alive, graph.nodes.slotCount);
      this.aimedAt = version;
    }
    return this.step;
  }
}
