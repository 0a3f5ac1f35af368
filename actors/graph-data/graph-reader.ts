import { hasLeftScope } from '../../graph/filter/refresh.js';
import { scopeOf, type Scope, type ScopeRule } from '../../graph/filter/scope.js';
import type { View } from '../../graph/filter/view.js';
import type { PlacedGraph } from '../../graph/placed-graph.js';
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
  /** Each is told in the same step as the revision rises. */
  readonly listeners = new Set<() => void>();
  readonly measures: LiveMeasures;

  constructor(
    private readonly live: LiveGraph,
    log: Log,
    computeMeasure?: ComputeMeasure,
  ) {
    this.measures = new LiveMeasures(live, () => this.advance(), log, computeMeasure);
  }

  /** Changes whenever a node may have moved. */
  get positionsVersion(): number {
    return this.live.positionStore.version;
  }

  read<Result>(rule: ScopeRule, work: ScopedWork<Result>): Promise<Result> {
    return this.live.read(function* (placed) {
      return yield* work(yield* scopeOf(placed.graph, rule), placed);
    });
  }

  /** A read that is too short to need a pause. */
  look<Result>(rule: ScopeRule, look: (scope: Scope, placement: Placement) => Result): Promise<Result> {
    // eslint-disable-next-line require-yield
    return this.read(rule, function* (scope, placement) {
      return look(scope, placement);
    });
  }

  hasLeftScope(view: View): boolean {
    return hasLeftScope(view, this.live.graph);
  }

  /** For GraphData. */
  advance(): void {
    this.revision++;
    for (const listener of this.listeners) listener();
  }
}
