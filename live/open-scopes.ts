import type { Derivation } from '../graph/filter/attribute-table.js';
import { keyOfRule, Scope, type ScopeRule } from '../graph/filter/scope.js';
import type { Graph } from '../graph/graph.js';
import { SharedWork, type Work } from '../runtime/work.js';
import type { BudgetedCache, Lease, MemoryBudget } from './memory-budget.js';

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
    this.idle = budget.cache(64 * MB, IDLE_SCOPE_MS, ({ rule }) => this.byKey.delete(keyOfRule(rule)));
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
    return () => {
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
      this.whole = whole;
      let anyNarrowed = false;
      for (const [open, scope] of next) {
        open.scope = scope;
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
