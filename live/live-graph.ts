import type { Graph } from '../graph/graph.js';
import type { PlacedGraph, ReadGraph } from '../graph/placed-graph.js';
import type { Scheduler } from '../runtime/scheduler.js';
import type { Work } from '../runtime/work.js';
import type { PositionStore } from './position-store.js';

/**
 * The graph that is being served, and the rule for reading it while it changes. A read never waits. A write makes
 * the reads under way start again, and waits only for those on their second try, so that each of them ends.
 */
export class LiveGraph implements PlacedGraph {
  private writes = 0;
  private secondTries = 0;
  private onNoSecondTry?: () => void;

  constructor(
    readonly positionStore: PositionStore,
    private readonly scheduler: Scheduler,
  ) {}

  get graph(): Graph {
    return this.positionStore.graph;
  }

  get positions(): Float32Array {
    return this.positionStore.positions;
  }

  get velocities(): Float32Array {
    return this.positionStore.velocities;
  }

  readonly read: ReadGraph = (work) => this.scheduler.run(this.tryTwice(work));

  /** For GraphData alone, which makes one change at a time. */
  async write(change: () => void): Promise<void> {
    while (this.secondTries > 0) await new Promise<void>((resolve) => (this.onNoSecondTry = resolve));
    this.writes++;
    change();
  }

  private *tryTwice<Result>(work: (placed: PlacedGraph) => Work<Result>): Work<Result> {
    const { writes } = this;
    for (const first = work(this); this.writes === writes; yield) {
      const step = first.next();
      if (step.done) return step.value;
    }
    this.secondTries++;
    try {
      return yield* work(this);
    } finally {
      if (--this.secondTries === 0) this.onNoSecondTry?.();
    }
  }
}
