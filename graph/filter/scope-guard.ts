/** A view is a value, but its scope moves on while the view is sent. This is the one check between the two. */
import { lowerBound, SlotSet } from '../slots.js';
import type { RowKind } from './attribute-table.js';
import type { Scope } from './scope.js';
import type { Outline, ViewSource } from './view.js';

const verdicts = new WeakMap<Outline, { narrowedAt: number; isWithin: boolean }>();

/** Whether nothing of the outline has been moved out of the scope. All who hold one outline share the answer. */
export function isWithin(outline: Outline, scope: Scope | undefined): boolean {
  if (scope?.key !== outline.scopeKey) return false;
  if (scope.hasEveryRow) return true;
  const { narrowedAt, graph, nodes, edges } = scope;
  if (outline.nodes.rows !== graph.nodes.rows) return false;
  if (narrowedAt <= outline.version) return true;
  if (verdicts.get(outline)?.narrowedAt !== narrowedAt) {
    verdicts.set(outline, {
      narrowedAt,
      isWithin: nodes.hasAll(outline.nodes.slots) && edges.hasAll(outline.edges.slots),
    });
  }
  return verdicts.get(outline)!.isWithin;
}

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
    return !this.anyLeftOut && isWithin(this.view.outline, this.scopeNow());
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
