import type { Derivation } from '../graph/filter/attribute-table.js';
import { keyOfRule, Scope, type ScopeRule } from '../graph/filter/scope.js';
import type { ChangeEffect, Graph, PlacedGraph, ReadGraph } from '../graph/graph.js';
import type { GraphChange } from '../graph/records.js';
import type { Scheduler } from '../runtime/scheduler.js';
import { SharedWork, type Work } from '../runtime/work.js';
import type { BudgetedCache, Lease, MemoryBudget } from './memory-budget.js';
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

interface OpenScope {
  readonly rule: ScopeRule;
  users: number;
  /** Counts it while it has users. Without any, it is an entry of a cache. */
  readonly lease: Lease;
  /** Missing until it is first computed. Once it is of the served version, the writer keeps it so. */
  scope?: Scope;
  computing?: SharedWork<Scope>;
}

const MB = 2 ** 20;
/** A user who reads over HTTP holds no scope between requests. */
const IDLE_SCOPE_MS = 30_000;
/** Every write keeps idle scopes current too, so on a small graph their number matters more than their bytes. */
const MOST_IDLE_SCOPES = 512;
const DERIVED_COLUMN_MS = 300_000;
const SCOPES_A_STEP = 32;

/** The scopes that someone reads through, each as the served version of the graph has it. Equal rules share one. */
export class OpenScopes {
  private whole: Scope;
  private readonly byKey = new Map<string, OpenScope>();
  private readonly idle: BudgetedCache<OpenScope>;
  private readonly derivations: BudgetedCache<Derivation>;

  constructor(
    graph: Graph,
    private readonly budget: MemoryBudget,
  ) {
    this.derivations = budget.cache(256 * MB, DERIVED_COLUMN_MS);
    this.idle = budget.cache(
      64 * MB,
      IDLE_SCOPE_MS,
      ({ rule }) => this.byKey.delete(keyOfRule(rule)),
      MOST_IDLE_SCOPES,
    );
    this.whole = Scope.whole(graph, this.derivations);
  }

  /** Keeps the scope open until the returned function is called. Throws if a new one does not fit the budget. */
  hold(rule: ScopeRule): () => void {
    const key = keyOfRule(rule);
    if (key === '') return () => {};
    const open = this.byKey.get(key) ?? { rule, users: 0, lease: this.budget.lease('scopes') };
    if (open.users === 0) {
      this.idle.delete(key);
      this.byKey.delete(key);
      open.lease.reserve({ heap: key.length * 4, buffers: this.bytesOfScope() });
      this.byKey.set(key, open);
    }
    open.users++;
    let isHeld = true;
    return () => {
      if (!isHeld) return;
      isHeld = false;
      if (--open.users > 0) return;
      open.lease.release();
      this.idle.set(key, open, key.length * 4 + this.bytesOfScope());
    };
  }

  /** Undefined for a scope that is not open, or is still being computed. */
  current(key: string): Scope | undefined {
    const scope = key === '' ? this.whole : this.byKey.get(key)?.scope;
    return scope?.graph === this.whole.graph ? scope : undefined;
  }

  /** The scope of the served version. The caller must hold it open. */
  *compute(key: string): Work<Scope> {
    for (const open = this.byKey.get(key)!; !this.current(key);) {
      const computing = (open.computing ??= new SharedWork(this.whole.narrow(open.rule, open.scope)));
      try {
        const scope = yield* computing.result();
        if (!this.current(key)) open.scope = scope;
      } finally {
        if (open.computing === computing) open.computing = undefined;
      }
    }
    return this.current(key)!;
  }

  /**
   * Works out every open scope of the version to come, and returns the step that puts them in force. That step must
   * follow at once. It returns whether a change has moved something out of a scope.
   */
  *prepare(graph: Graph): Work<() => boolean> {
    const whole = Scope.whole(graph, this.derivations);
    const next = new Map<OpenScope, Scope>();
    // A reader may finish a new scope during a pause, so this goes on until a pass finds none.
    for (let before = -1; before !== next.size;) {
      before = next.size;
      for (const open of this.byKey.values()) {
        if (!open.scope || next.has(open)) continue;
        if (next.set(open, yield* whole.narrow(open.rule, open.scope)).size % SCOPES_A_STEP === 0) yield;
      }
    }
    return () => {
      if (graph.nodes.rows !== this.whole.graph.nodes.rows) this.derivations.clear();
      const bytesBefore = this.bytesOfScope();
      this.whole = whole;
      const buffers = this.bytesOfScope();
      let anyNarrowed = false;
      for (const [open, scope] of next) {
        open.scope = scope;
        if (open.users > 0 && buffers !== bytesBefore) open.lease.count({ heap: scope.key.length * 4, buffers });
        anyNarrowed ||= scope.narrowedAt === graph.version && !scope.hasEveryRow;
      }
      return anyNarrowed;
    };
  }

  private bytesOfScope(): number {
    const { nodes, edges } = this.whole.graph;
    return (nodes.slotCount + edges.slotCount) / 8;
  }
}
