import type { Outline } from '../graph/filter/view.js';
import type { PlacedGraph } from '../graph/graph.js';
import type { NodeRows } from '../graph/node-table.js';
import { grown, nextCapacity, NO_SLOT } from '../graph/slots.js';
import { NodeStates } from '../protocol/frame-encoder.js';

/** Sorting costs a pass over every view, so it waits until this share of the rows is unused or out of order. */
const UNTIDY_SHARE = 1 / 8;
const HARMLESS_ROWS = 64;
const SKIP = 32;

/**
 * What some clients hold of the nodes in their views, and so what their next frames are coded against. A node has one
 * row however many views show it, and a node that no view shows has none: a tick costs what is seen.
 */
export class Baseline {
  states = new NodeStates(0);
  /** Set when an id now names another node, whose position needs a frame even if nothing moves. */
  needsAdvance = false;
  private count = 0;
  /** By row: the node's slot in the served graph, or `NO_SLOT`; and how many views show it. */
  private slotOfRow = new Int32Array(0);
  private uses = new Uint32Array(0);
  /** The ids, ascending, and the row of each. A client knows a node by its id, which outlasts a compaction. */
  private ids = new Uint32Array(0);
  private rowOfId = new Uint32Array(0);
  private readonly views = new Set<Uint32Array>();
  private unused = 0;
  private unsorted = 0;
  private graphRows: NodeRows;

  constructor(private readonly placed: PlacedGraph) {
    this.graphRows = placed.graph.nodes.rows;
  }

  /** Where the position store has each row's node. */
  get slots(): Int32Array {
    return this.slotOfRow.subarray(0, this.count);
  }

  /** Returns the row of each of the view's nodes. The list is updated in place when rows move, until `remove` gets it. */
  add({ rows: viewRows, slots: nodes }: Pick<Outline['nodes'], 'rows' | 'slots'>): Uint32Array {
    this.followCopy();
    const rows = this.rowsFor(viewRows.id, nodes);
    const { placed, states, slotOfRow, uses } = this;
    for (let node = 0; node < rows.length; node++) {
      const row = rows[node];
      const slot = placed.graph.slotFrom(viewRows, nodes[node]);
      if (uses[row]++ === 0) {
        states.place(row, placed.positions, (slotOfRow[row] = slot));
        this.unused--;
      } else if (slot !== slotOfRow[row] && slot !== NO_SLOT) {
        slotOfRow[row] = slot;
        this.needsAdvance = true;
      }
    }
    this.views.add(rows);
    return rows;
  }

  remove(rows: Uint32Array): void {
    const { uses } = this;
    this.views.delete(rows);
    for (let node = 0; node < rows.length; node++) if (--uses[rows[node]] === 0) this.unused++;
  }

  /** Takes one view of another baseline, in the state that it has there. This one must be empty. */
  copy(from: Baseline, rows: Uint32Array, nodes: Outline['nodes']): Uint32Array {
    const own = this.add(nodes);
    this.states = from.states.gather(rows);
    return own;
  }

  /** Call once a tick. It follows a new copy of the graph, and now and then drops unused rows and sorts the rest. */
  maintain(): void {
    this.followCopy();
    if (this.unused + this.unsorted <= this.count * UNTIDY_SHARE + HARMLESS_ROWS) return;
    const { ids, rowOfId, uses, slotOfRow } = this;
    const newRows = new Uint32Array(this.count);
    let count = 0;
    for (let at = 0; at < this.count; at++) {
      const row = rowOfId[at];
      if (uses[row] === 0) continue;
      ids[count] = ids[at];
      rowOfId[count] = row;
      newRows[row] = count++;
    }
    const oldRows = rowOfId.subarray(0, count);
    this.states = this.states.gather(oldRows);
    this.ids = ids.slice(0, count);
    this.rowOfId = new Uint32Array(count);
    this.uses = new Uint32Array(count);
    this.slotOfRow = new Int32Array(count);
    for (let row = 0; row < count; row++) {
      this.rowOfId[row] = row;
      this.uses[row] = uses[oldRows[row]];
      this.slotOfRow[row] = slotOfRow[oldRows[row]];
    }
    for (const rows of this.views) for (let node = 0; node < rows.length; node++) rows[node] = newRows[rows[node]];
    this.count = count;
    this.unused = this.unsorted = 0;
  }

  private followCopy(): void {
    const { nodes } = this.placed.graph;
    if (this.graphRows === nodes.rows) return;
    this.graphRows = nodes.rows;
    for (let at = 0; at < this.count; at++) this.slotOfRow[this.rowOfId[at]] = nodes.slotOfId(this.ids[at]);
  }

  /** Gives an unused row to each node that has none. */
  private rowsFor(idOfSlot: Uint32Array, nodes: Uint32Array): Uint32Array {
    const { ids, rowOfId, count } = this;
    const rows = new Uint32Array(nodes.length);
    let end = count;
    for (let node = 0, at = 0; node < nodes.length; node++) {
      const id = idOfSlot[nodes[node]];
      while (at + SKIP < count && ids[at + SKIP] < id) at += SKIP;
      while (at < count && ids[at] < id) at++;
      rows[node] = at < count && ids[at] === id ? rowOfId[at] : end++;
    }
    if (end > count) this.insert(idOfSlot, nodes, rows, end);
    return rows;
  }

  /** Merges the ids of the rows up to `end` into the others, from the back. */
  private insert(idOfSlot: Uint32Array, nodes: Uint32Array, rows: Uint32Array, end: number): void {
    const { count } = this;
    if (end > this.ids.length) this.reserve(count === 0 ? end : nextCapacity(end));
    const { ids, rowOfId } = this;
    let from = count - 1;
    for (let node = nodes.length - 1, to = end - 1; to > from; node--) {
      if (rows[node] < count) continue;
      const id = idOfSlot[nodes[node]];
      for (; from >= 0 && ids[from] > id; from--, to--) {
        ids[to] = ids[from];
        rowOfId[to] = rowOfId[from];
      }
      ids[to] = id;
      rowOfId[to--] = rows[node];
    }
    if (from < count - 1) this.unsorted += end - count;
    this.unused += end - count;
    this.count = end;
  }

  private reserve(capacity: number): void {
    this.states = this.states.grown(this.count, capacity);
    this.slotOfRow = grown(this.slotOfRow, capacity);
    this.uses = grown(this.uses, capacity);
    this.ids = grown(this.ids, capacity);
    this.rowOfId = grown(this.rowOfId, capacity);
  }
}
