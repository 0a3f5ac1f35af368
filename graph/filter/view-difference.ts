import type { Work } from '../../runtime/work.js';
import { CHUNK_BITS, CHUNK_ROWS, type Column } from '../column.js';
import { GrowingList, NO_SLOTS } from '../slots.js';
import type { Outline, RowList, ViewSource } from './view.js';

/** How a sorted list of nodes, or of edges, differs from the one before. */
export interface ListDifference {
  /** Ids. */
  leaving: Uint32Array;
  /** Slots of the newer view. */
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

const ITEMS_A_STEP = 32_768;
const NO_CHANGE: ListDifference = { leaving: NO_SLOTS, entering: NO_SLOTS, written: NO_SLOTS };

export function* differenceOf(from: Outline | undefined, to: ViewSource): Work<ViewDifference> {
  const { outline } = to;
  if (from === outline) return { reset: false, nodes: NO_CHANGE, edges: NO_CHANGE };
  if (from?.lineage !== outline.lineage) {
    const whole = ({ slots }: RowList): ListDifference => ({ leaving: NO_SLOTS, entering: slots, written: slots });
    return { reset: true, nodes: whole(outline.nodes), edges: whole(outline.edges) };
  }
  const nodes = yield* new Merge(from.nodes, outline.nodes, to.nodes.changedAt, from.version).run();
  const edges = yield* new Merge(from.edges, outline.edges, to.edges.changedAt, from.version).run();
  return { reset: false, nodes, edges };
}

export function isNoDifference({ reset, nodes, edges }: ViewDifference): boolean {
  return !reset && [nodes, edges].every((list) => list.leaving.length + list.written.length === 0);
}

/** Walks two lists side by side. Across a compaction it compares by id, because that gives the same node or edge another slot. */
class Merge {
  private readonly leaving = new GrowingList();
  private readonly entering = new GrowingList();
  private readonly written = new GrowingList();
  private old = 0;
  private at = 0;

  constructor(
    private readonly from: RowList,
    private readonly to: RowList,
    private readonly changedAt: Column,
    private readonly fromVersion: number,
  ) {}

  *run(): Work<ListDifference> {
    const { from, to } = this;
    const areComputed = from.computed.length + to.computed.length > 0;
    // The usual case under a feed of values on nodes: the same edges, none of which was ever written.
    if (from.slots === to.slots && from.projection === to.projection && !areComputed && this.changedAt.isEmpty)
      return NO_CHANGE;
    while (!this.advance(areComputed)) yield;
    return { leaving: this.leaving.done(), entering: this.entering.done(), written: this.written.done() };
  }

  /** Takes one step, and returns whether it was the last. */
  private advance(areComputed: boolean): boolean {
    const { from, to, leaving, entering, written, changedAt, fromVersion } = this;
    const [before, after, oldIds, newIds] = [from.slots, to.slots, from.rows.id, to.rows.id];
    const areAllWritten = from.projection !== to.projection;
    const isSameCopy = from.rows === to.rows;
    let [chunk, versions] = [0, changedAt.numbersAt(0)];
    let { old, at } = this;
    for (let left = ITEMS_A_STEP; left > 0 && at < after.length; left--) {
      const slot = after[at];
      const order = old === before.length ? 1 : isSameCopy ? before[old] - slot : oldIds[before[old]] - newIds[slot];
      if (order < 0) {
        leaving.add(oldIds[before[old++]]);
        continue;
      }
      if (slot >>> CHUNK_BITS !== chunk) versions = changedAt.numbersAt((chunk = slot >>> CHUNK_BITS));
      if (order > 0) entering.add(slot);
      const isWritten = order > 0 || areAllWritten || versions[slot & (CHUNK_ROWS - 1)] > fromVersion;
      if (isWritten || (areComputed && this.computedDiffer(old, at))) written.add(slot);
      if (order === 0) old++;
      at++;
    }
    for (let left = ITEMS_A_STEP; left > 0 && at === after.length && old < before.length; left--) {
      leaving.add(oldIds[before[old++]]);
    }
    this.old = old;
    this.at = at;
    return old === before.length && at === after.length;
  }

  private computedDiffer(old: number, at: number): boolean {
    const [before, after] = [this.from.computed, this.to.computed];
    for (let index = 0; index < before.length || index < after.length; index++) {
      if (!Object.is(after[index]?.[at] ?? NaN, before[index]?.[old] ?? NaN)) return true;
    }
    return false;
  }
}
