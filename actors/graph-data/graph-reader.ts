import { keyOfRule, type Scope, type ScopeRule } from '../../graph/filter/scope.js';
import type { Graph, PlacedGraph } from '../../graph/graph.js';
import type { LiveGraph } from '../../live/live-graph.js';
import { LiveMeasures, type ComputeMeasure } from '../../live/measures.js';
import type { Log } from '../../runtime/log.js';
import type { Work } from '../../runtime/work.js';

/** Where the nodes are, by slot. */
export type Placement = Omit<PlacedGraph, 'graph'>;
export type ScopedWork<Result> = (scope: Scope, placement: Placement) => Work<Result>;

/** The read handle that GraphData gives out. Every read through it names a scope, and none can write. */
export class GraphReader {
  /** Counts the changes, new copies and new measures: all that can make a view stale. */
  revision = 0;
  /** Each is told in the same step as the revision rises, and whether something has been moved out of an open scope. */
  readonly listeners = new Set<(hasNarrowed: boolean) => void>();
  readonly measures: LiveMeasures;

  constructor(
    private readonly live: LiveGraph,
    log: Log,
    computeMeasure?: ComputeMeasure,
  ) {
    this.measures = new LiveMeasures(live, () => this.advance(false), log, computeMeasure);
  }

  /** Changes whenever a node may have moved. */
  get positionsVersion(): number {
    return this.live.positionStore.version;
  }

  /** Runs work in slices, on the scope as it is when the work starts. */
  async read<Result>(rule: ScopeRule, work: ScopedWork<Result>): Promise<Result> {
    const { live } = this;
    const release = this.holdScope(rule);
    function* scoped(): Work<Result> {
      const scope = yield* live.scopes.compute(keyOfRule(rule));
      return yield* work(scope, live.snapshot());
    }
    return live.scheduler.run(scoped()).finally(release);
  }

  /** A read that is too short to need a pause. */
  look<Result>(rule: ScopeRule, look: (scope: Scope, placement: Placement) => Result): Promise<Result> {
    // eslint-disable-next-line require-yield
    return this.read(rule, function* (scope, placement) {
      return look(scope, placement);
    });
  }

  /** From its first read until the returned function is called, `currentScope` has the scope. Throws past the budget. */
  holdScope(rule: ScopeRule): () => void {
    return this.live.scopes.hold(rule);
  }

  currentScope(key: string): Scope | undefined {
    return this.live.scopes.current(key);
  }

  /** For a reader that keeps a version while it waits for its client. See `LiveGraph.holdVersion`. */
  holdVersion(graph: Graph, drop: () => void): () => void {
    return this.live.holdVersion(graph, drop);
  }

  /** For GraphData. */
  advance(hasNarrowed: boolean): void {
    this.revision++;
    for (const listener of this.listeners) listener(hasNarrowed);
  }
}
