import type { Graph } from '../graph/graph.js';
import type { ReadGraph, PlacedGraph } from '../graph/placed-graph.js';
import type { PositionStore } from './position-store.js';
import type { Scheduler } from '../runtime/scheduler.js';

/** The scene that is being served. Many may read it at once, in slices. A change waits for them. */
export class LiveGraph implements PlacedGraph {
  /** Counts the changes, through every copy of the graph. */
  revision = 0;
  private readers = 0;
  private lastReaderLeft?: () => void;
  private writer?: Promise<void>;

  constructor(
    readonly motion: PositionStore,
    private readonly scheduler: Scheduler,
  ) {}

  get graph(): Graph {
    return this.motion.graph;
  }

  get positions(): Float32Array {
    return this.motion.positions;
  }

  get velocities(): Float32Array {
    return this.motion.velocities;
  }

  readonly read: ReadGraph = async (work) => {
    while (this.writer) await this.writer;
    this.readers++;
    try {
      return await this.scheduler.run(work(this));
    } finally {
      if (--this.readers === 0) this.lastReaderLeft?.();
    }
  };

  /** For GraphData alone, which makes one change at a time. */
  async write(change: () => void): Promise<void> {
    let done!: () => void;
    this.writer = new Promise((resolve) => (done = resolve));
    try {
      if (this.readers > 0) await new Promise<void>((resolve) => (this.lastReaderLeft = resolve));
      this.revision++;
      change();
    } finally {
      this.writer = this.lastReaderLeft = undefined;
      done();
    }
  }
}
