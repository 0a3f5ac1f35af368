/** A view is a value, but its scope moves on while the view is sent. This is the one check between the two. */
import { lowerBound, SlotSet } from '../slots.js';
import type { RowKind } from './attribute-table.js';
import type { Scope } from './scope.js';
import type { Outline, ViewSource } from './view.js';

/** A test of whether an outline is in a scope, made again after each loss of that sort. All who hold an outline share it. */
function outlineTest(lastLoss: 'narrowedAt' | 'shrankAt'): (outline: Outline, scope: Scope | undefined) => boolean {
  const verdicts = new WeakMap<Outline, { lostAt: number; passes: boolean }>();
  return (outline, scope) => {
    if (scope?.key !== outline.scopeKey) return false;
    if (scope.hasEveryRow) return true;
    const { graph, nodes, edges, [lastLoss]: lostAt } = scope;
    if (outline.nodes.rows !== graph.nodes.rows) return false;
    if (lostAt <= outline.version) return true;
    if (verdicts.get(outline)?.lostAt !== lostAt) {
      verdicts.set(outline, { lostAt, passes: nodes.hasAll(outline.nodes.slots) && edges.hasAll(outline.edges.slots) });
    }
    return verdicts.get(outline)!.passes;
  };
}

/** Nothing of the outline has been moved out of the scope, so its frames may go on. */
export const isWithin = outlineTest('narrowedAt');
/** Nor has anything of it been removed from a scope that a rule restricts, so all of it may be sent. */
export const isIntact = outlineTest('shrankAt');

/** Decides, as each row of a view is about to be encoded, whether its reader may still see it. */
export class ScopeGuard {
  /** A row that was turned down once stays out, and so do the edges of such a node. */
  readonly leftOut = { nodes: new SlotSet(), edges: new SlotSet() };
  anyLeftOut = false;

  /** `scopeNow` gives the reader's scope in the served version, or nothing if the reader has none. */
  constructor(
    private readonly view: ViewSource,
    private readonly scopeNow: () => Scope | undefined,
  ) {}

  get admitsAll(): boolean {
    return !this.anyLeftOut && isIntact(this.view.outline, this.scopeNow());
  }

  /** The reader has other rights by now, or none. */
  get haveRightsEnded(): boolean {
    return this.scopeNow()?.key !== this.view.outline.scopeKey;
  }

  /** Returns a test that is good until the next pause. */
  admitter(kind: RowKind): (slot: number) => boolean {
    const { leftOut } = this;
    const { source, target } = this.view.edges;
    const isInScope = this.scopeTest(kind);
    return (slot) => {
      const hasEnds = kind === 'nodes' || !(leftOut.nodes.has(source[slot]) || leftOut.nodes.has(target[slot]));
      if (hasEnds && !leftOut[kind].has(slot) && isInScope(slot)) return true;
      leftOut[kind].add(slot);
      this.anyLeftOut = true;
      return false;
    };
  }

  private scopeTest(kind: RowKind): (slot: number) => boolean {
    const { outline } = this.view;
    const scope = this.scopeNow();
    if (scope?.key !== outline.scopeKey) return () => false;
    if (scope.hasEveryRow) return () => true;
    if (scope.graph.nodes.rows === outline.nodes.rows) return (slot) => scope[kind].has(slot);
    if (scope.graph.lineage !== outline.lineage) return () => false;
    // A compaction has given the rows other slots, and the same ids.
    const { id, slotCount } = scope.graph[kind];
    return (slot) => {
      const wanted = outline[kind].rows.id[slot];
      const now = lowerBound(id, wanted, slotCount);
      return id[now] === wanted && scope[kind].has(now);
    };
  }
}
