import type { ChangeEffect, Graph, PlacedGraph, ReadGraph } from '../graph/graph.js';
import type { GraphChange } from '../graph/records.js';
import type { Scheduler } from '../runtime/scheduler.js';
import type { Work } from '../runtime/work.js';
import type { Lease, MemoryBudget } from './memory-budget.js';
import { OpenScopes } from './open-scopes.js';
import type { PositionStore } from './position-store.js';

/** How a version that is now being served came about. */
export interface Succession {
  previous: Graph;
  /** Missing for a new copy of the graph. */
  change?: GraphChange;
  /** Something has been moved out of an open scope. */
  hasNarrowed: boolean;
}

/**
 * The version of the graph that is being served. A read keeps the version that it starts with, and a write makes the
 * next one beside it, so neither ever waits for the other.
 */
export class LiveGraph implements PlacedGraph {
  readonly scopes: OpenScopes;
  /** The readers that wait for a slow client, by the version that they keep in memory, and how to drop each. */
  private readonly heldVersions = new Map<Graph, Set<() => void>>();
  private readonly graphLease: Lease;
  private readonly versionsLease: Lease;

  constructor(
    readonly positionStore: PositionStore,
    readonly scheduler: Scheduler,
    readonly budget: MemoryBudget,
  ) {
    this.scopes = new OpenScopes(this.graph, budget);
    [this.graphLease, this.versionsLease] = [budget.lease('graph'), budget.lease('versions')];
    this.graphLease.count(this.graph.size());
  }

  get graph(): Graph {
    return this.positionStore.graph;
  }

  get positions(): Float32Array {
    return this.positionStore.positions;
  }

  get velocities(): Float32Array {
    return this.positionStore.velocities;
  }

  /** The served version, with the arrays that are indexed by its slots. They move on until they are outgrown. */
  snapshot(): PlacedGraph {
    return { graph: this.graph, positions: this.positions, velocities: this.velocities };
  }

  readonly read: ReadGraph = (work) => this.scheduler.run(work(this.snapshot()));

  /** For GraphData alone, which makes one change at a time. `onServed` is called in the step that serves the result. */
  *apply(change: GraphChange, onServed: (succession: Succession) => void): Work<void> {
    const { graph, effect } = yield* this.graph.apply(change);
    yield* this.serve(graph, onServed, change, effect);
  }

  /** Like `apply`, for another copy of the graph. */
  *serve(
    graph: Graph,
    onServed: (succession: Succession) => void,
    change?: GraphChange,
    effect?: ChangeEffect,
  ): Work<void> {
    const { graph: previous, positionStore } = this;
    const switchPositions = yield* effect ? positionStore.prepare(graph, effect) : positionStore.prepareCopy(graph);
    const switchScopes = yield* this.scopes.prepare(graph);
    switchPositions();
    const hasNarrowed = switchScopes();
    this.graphLease.count(graph.size());
    onServed({ previous, change, hasNarrowed });
  }

  /** Counts a version as held until the returned function is called. If memory runs short, `drop` must let go of it. */
  holdVersion(graph: Graph, drop: () => void): () => void {
    const holders = this.heldVersions.get(graph) ?? new Set();
    this.heldVersions.set(graph, holders.add(drop));
    return () => {
      if (holders.delete(drop) && holders.size === 0) this.heldVersions.delete(graph);
    };
  }

  /** Call several times a second. While memory is short, the holders of the oldest version are dropped. */
  countVersions(): void {
    const held = [...this.heldVersions.keys()].filter((graph) => graph !== this.graph);
    held.sort(
      (one, other) =>
        one.lineage - other.lineage || one.version - other.version || one.nodes.rows.copy - other.nodes.rows.copy,
    );
    const sizes = held.map((graph, at) => graph.size(held[at + 1] ?? this.graph));
    const total = { heap: 0, buffers: 0 };
    for (const { heap, buffers } of sizes) [total.heap, total.buffers] = [total.heap + heap, total.buffers + buffers];
    this.versionsLease.count(total);
    for (let at = 0; at < held.length && this.budget.isTight; at++) {
      for (const drop of [...(this.heldVersions.get(held[at]) ?? [])]) drop();
      [total.heap, total.buffers] = [total.heap - sizes[at].heap, total.buffers - sizes[at].buffers];
      this.versionsLease.count(total);
    }
  }
}
