/**
 * Positions and velocities between servers: the records of `/publish`, in ascending order of id.
 * They are handled as words, so that every float arrives bit for bit.
 */
import type { PlacedGraph } from '../graph/graph.js';
import type { IdIndex } from '../graph/node-indexes.js';
import { grown, NO_SLOT } from '../graph/slots.js';
import { RECORD_WORDS } from '../protocol/published-records.js';

/** What is kept for each slot: the last position and velocity that were seen, and the tick at which they changed. */
const STATE_WORDS = 7;
const CHANGED_AT = 6;
/** Ticks are counted from here, so that a node whose `CHANGED_AT` is 0 has long been at rest. */
const FIRST_TICK = 1000;
/** The bits of a NaN, which equal no real coordinate. */
const NOT_SENT = 0xffffffff;

function wordsOf(floats: Float32Array): Uint32Array {
  return new Uint32Array(floats.buffer, floats.byteOffset, floats.length);
}

/** The current record of each slot. The record for `NO_SLOT` is all zeros. */
export function recordsOf(placed: PlacedGraph, slots: Int32Array | Uint32Array): Uint32Array {
  const { id } = placed.graph.nodes;
  const [positions, velocities] = [wordsOf(placed.positions), wordsOf(placed.velocities)];
  const records = new Uint32Array(slots.length * RECORD_WORDS);
  for (let node = 0, at = 0; node < slots.length; node++, at += RECORD_WORDS) {
    const slot = slots[node];
    if (slot === NO_SLOT) continue;
    records[at] = id[slot];
    for (let axis = 0; axis < 3; axis++) {
      records[at + 1 + axis] = positions[slot * 3 + axis];
      records[at + 4 + axis] = velocities[slot * 3 + axis];
    }
  }
  return records;
}

/** Finds the nodes whose position or velocity has changed, so that a tick carries only those. */
export class MoveTracker {
  /** Of the copy of the graph by whose slots `states` is laid out. */
  private slotsById: IdIndex;
  private states = new Uint32Array(0);
  private slots = new Uint32Array(0);
  private tick = 0;

  constructor(private readonly placed: PlacedGraph) {
    this.slotsById = placed.graph.nodes.idIndex();
    this.scan(0);
    this.forgetMoves();
  }

  /** Starts a tick, and returns the slots that changed in the last `ticks` ticks. They are valid until the next scan. */
  scan(ticks: number): { slots: Uint32Array; anyMoved: boolean } {
    this.reserve();
    const { states, slots } = this;
    const { alive, slotCount } = this.placed.graph.nodes;
    const [positions, velocities] = [wordsOf(this.placed.positions), wordsOf(this.placed.velocities)];
    const tick = ++this.tick;
    let count = 0;
    let anyMoved = false;
    for (let slot = 0, first = 0; slot < slotCount; slot++, first += STATE_WORDS) {
      if (!alive.has(slot)) continue;
      let differs = 0;
      for (let axis = 0; axis < 3 && differs === 0; axis++) {
        differs =
          (positions[slot * 3 + axis] ^ states[first + axis]) |
          (velocities[slot * 3 + axis] ^ states[first + 3 + axis]);
      }
      if (differs !== 0) {
        for (let axis = 0; axis < 3; axis++) {
          states[first + axis] = positions[slot * 3 + axis];
          states[first + 3 + axis] = velocities[slot * 3 + axis];
        }
        states[first + CHANGED_AT] = tick;
        anyMoved = true;
      }
      if ((tick - states[first + CHANGED_AT]) >>> 0 < ticks) slots[count++] = slot;
    }
    return { slots: slots.subarray(0, count), anyMoved };
  }

  /** Starts a tick, and returns exact records of the nodes that have moved, or of all nodes. */
  takeMoved(isWhole: boolean): Uint32Array {
    const records = recordsOf(this.placed, this.scan(isWhole ? Infinity : 1).slots);
    if (isWhole) this.forgetMoves();
    return records;
  }

  /** The records that go out with a change. A node that differs from its last tick is also sent in the next one. */
  take(ids: number[]): Uint32Array {
    this.reserve();
    const slots = Int32Array.from(Uint32Array.from(ids).sort(), (id) => this.placed.graph.nodes.slotOfId(id));
    const records = recordsOf(this.placed, slots);
    slots.forEach((slot, node) => {
      for (let word = 0, first = slot * STATE_WORDS; word < CHANGED_AT; word++) {
        if (this.states[first + word] !== records[node * RECORD_WORDS + 1 + word]) this.states[first] = NOT_SENT;
      }
    });
    return records;
  }

  /** Call when the server has a new copy of the graph, in which the same ids have other slots. */
  followCopy(): void {
    const { slotsById: oldSlots, states: oldStates } = this;
    const { id, slotCount } = this.placed.graph.nodes;
    this.slotsById = this.placed.graph.nodes.idIndex();
    this.states = new Uint32Array(0);
    this.reserve();
    for (let slot = 0; slot < slotCount; slot++) {
      const from = oldSlots.slotOf(id[slot]) * STATE_WORDS;
      if (from < 0) continue;
      for (let word = 0; word < STATE_WORDS; word++) this.states[slot * STATE_WORDS + word] = oldStates[from + word];
    }
  }

  /** Makes every change so far too old for any `scan` to report. */
  private forgetMoves(): void {
    for (let at = CHANGED_AT; at < this.states.length; at += STATE_WORDS) this.states[at] = 0;
    this.tick = FIRST_TICK;
  }

  private reserve(): void {
    const capacity = this.placed.positions.length / 3;
    if (this.states.length >= capacity * STATE_WORDS) return;
    this.states = grown(this.states, capacity * STATE_WORDS);
    this.slots = new Uint32Array(capacity);
  }
}

/** Replaces each of `records` with the record that `newer` has for the same node, if there is one. */
export function updateRecords(records: Uint32Array, newer: Uint32Array): void {
  let low = 0;
  for (let at = 0; at < records.length; at += RECORD_WORDS) {
    for (let high = newer.length / RECORD_WORDS; low < high;) {
      const middle = (low + high) >>> 1;
      if (newer[middle * RECORD_WORDS] < records[at]) low = middle + 1;
      else high = middle;
    }
    if (newer[low * RECORD_WORDS] !== records[at]) continue;
    for (let word = 1; word < RECORD_WORDS; word++) records[at + word] = newer[low * RECORD_WORDS + word];
  }
}
