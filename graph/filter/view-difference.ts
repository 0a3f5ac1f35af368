import { grown } from '../columns.js';
import type { View } from './view.js';
import type { Work } from '../../runtime/work.js';

/** How a sorted list of nodes, or of edges, differs from the one before. */
export interface ListDifference {
  /** Ids. */
  leaving: Uint32Array;
  /** Slots in the newer view's graph. */
  entering: Uint32Array;
  /** Slots: those that enter, and those that stay but changed. */
  written: Uint32Array;
}

export interface ViewDifference {
  /** There is nothing to build on: all of the view enters. */
  reset: boolean;
  nodes: ListDifference;
  edges: ListDifference;
}

const NONE = new Uint32Array(0);
const ITEMS_A_SLICE = 32_768;

export function* differenceOf(from: View | undefined, to: View): Work<ViewDifference> {
  if (from?.graph.lineage !== to.graph.lineage) {
    const whole = (slots: Uint32Array): ListDifference => ({ leaving: NONE, entering: slots, written: slots });
    return { reset: true, nodes: whole(to.nodes), edges: whole(to.edges) };
  }
  return { reset: false, nodes: yield* compare(from, to, 'nodes'), edges: yield* compare(from, to, 'edges') };
}

export function isNoDifference({ reset, nodes, edges }: ViewDifference): boolean {
  return !reset && [nodes, edges].every((list) => list.leaving.length + list.written.length === 0);
}

function* compare(from: View, to: View, kind: 'nodes' | 'edges'): Work<ListDifference> {
  // Only the counts differ.
  if (from[kind] === to[kind] && from.projection === to.projection)
    return { leaving: NONE, entering: NONE, written: NONE };
  const merge = new Merge(from, to, kind);
  while (!merge.advance()) yield;
  return { leaving: merge.leaving.done(), entering: merge.entering.done(), written: merge.written.done() };
}

/** Most differences are small, so this starts small. */
class GrowingList {
  private items = NONE;
  private length = 0;

  add(item: number): void {
    if (this.length === this.items.length) this.items = grown(this.items, this.length * 2 + 16);
    this.items[this.length++] = item;
  }

  done(): Uint32Array {
    return this.items.slice(0, this.length);
  }
}

/** Walks two lists side by side. It compares by id, because compaction gives the same node or edge another slot. */
class Merge {
  readonly leaving = new GrowingList();
  readonly entering = new GrowingList();
  readonly written = new GrowingList();
  private old = 0;
  private at = 0;

  constructor(
    private readonly from: View,
    private readonly to: View,
    private readonly kind: 'nodes' | 'edges',
  ) {}

  /** Takes one slice, and returns whether it was the last. */
  advance(): boolean {
    const { from, to, kind, leaving, entering, written } = this;
    const [before, after] = [from[kind], to[kind]];
    const oldIds = from.graph[kind].id;
    const { id: newIds, changedAt } = to.graph[kind];
    const key = kind === 'nodes' ? 'nodeKey' : 'edgeKey';
    const writtenAfter = from.projection[key] === to.projection[key] ? from.version : -1;
    const hasMeasures = kind === 'nodes' && to.projection.measures.length > 0;
    let { old, at } = this;
    for (let left = ITEMS_A_SLICE; left > 0 && (old < before.length || at < after.length); left--) {
      if (at === after.length || (old < before.length && oldIds[before[old]] < newIds[after[at]])) {
        leaving.add(oldIds[before[old++]]);
        continue;
      }
      const slot = after[at++];
      const stays = old < before.length && oldIds[before[old]] === newIds[slot];
      if (stays) old++;
      else entering.add(slot);
      const isWritten = !stays || changedAt[slot] > writtenAfter;
      if (isWritten || (hasMeasures && this.measuresDiffer(old - 1, at - 1))) written.add(slot);
    }
    this.old = old;
    this.at = at;
    return old === before.length && at === after.length;
  }

  private measuresDiffer(old: number, at: number): boolean {
    const before = this.from.projection.measures;
    return this.to.projection.measures.some((values, measure) => !Object.is(values[at], before[measure]?.[old]));
  }
}
