/**
 * Positions and velocities between servers: the records of `/publish`, in ascending order of id.
 * They are handled as words, so that every float arrives bit for bit.
 */
import { grown, NO_SLOT } from '../graph/columns.js';
import type { Graph } from '../graph/graph.js';
import type { PlacedGraph } from '../graph/placed-graph.js';
import { RECORD_WORDS } from '../protocol/published-records.js';

const STATE_WORDS = RECORD_WORDS - 1;
/** The bits of a NaN, which equal no real coordinate. */
const NOT_SENT = 0xffffffff;

function wordsOf(floats: Float32Array): Uint32Array {
  return new Uint32Array(floats.buffer, floats.byteOffset, floats.length);
}

/** Remembers each node's last sent position and velocity, so that a tick carries only the nodes that changed. */
export class SentPositions {
  private graph: Graph;
  private sent = new Uint32Array(0);
  private records = new Uint32Array(0);

  constructor(private readonly placed: PlacedGraph) {
    this.graph = placed.graph;
    this.takeMoved(true);
  }

  /** The records of the nodes that have moved, or of all. Valid until the next call. */
  takeMoved(isWhole: boolean): Uint32Array {
    const { sent, records } = this.ensureCapacity();
    const { alive, id, slotCount } = this.graph.nodes;
    const positions = wordsOf(this.placed.positions);
    const velocities = wordsOf(this.placed.velocities);
    let length = 0;
    for (let slot = 0; slot < slotCount; slot++) {
      if (alive[slot] === 0) continue;
      let differs = 0;
      for (let axis = 0, at = slot * STATE_WORDS; axis < 3; axis++, at++) {
        const position = positions[slot * 3 + axis];
        const velocity = velocities[slot * 3 + axis];
        differs |= (position ^ sent[at]) | (velocity ^ sent[at + 3]);
        records[length + 1 + axis] = sent[at] = position;
        records[length + 4 + axis] = sent[at + 3] = velocity;
      }
      records[length] = id[slot];
      if (differs !== 0 || isWhole) length += RECORD_WORDS;
    }
    return records.subarray(0, length);
  }

  /** Returns a fresh copy of those nodes' records. A node that differs from its last tick is also sent in the next. */
  take(ids: number[]): Uint32Array {
    const { sent } = this.ensureCapacity();
    const columns = [wordsOf(this.placed.positions), wordsOf(this.placed.velocities)];
    const records = new Uint32Array(ids.length * RECORD_WORDS);
    Uint32Array.from(ids)
      .sort()
      .forEach((id, at) => {
        const slot = this.graph.nodes.slotOfId(id);
        records[at * RECORD_WORDS] = id;
        for (let word = 0; word < STATE_WORDS; word++) {
          const value = columns[word < 3 ? 0 : 1][slot * 3 + (word % 3)];
          records[at * RECORD_WORDS + 1 + word] = value;
          if (sent[slot * STATE_WORDS + word] !== value) sent[slot * STATE_WORDS] = NOT_SENT;
        }
      });
    return records;
  }

  /** Call when the server has a new copy of the graph, in which the same ids have other slots. */
  followCopy(): void {
    const { graph: old, sent: oldSent } = this;
    this.graph = this.placed.graph;
    this.sent = new Uint32Array(0);
    const { sent } = this.ensureCapacity();
    const { id, slotCount } = this.graph.nodes;
    for (let slot = 0; slot < slotCount; slot++) {
      const from = old.nodes.slotOfId(id[slot]);
      if (from === NO_SLOT) continue;
      for (let word = 0; word < STATE_WORDS; word++)
        sent[slot * STATE_WORDS + word] = oldSent[from * STATE_WORDS + word];
    }
  }

  private ensureCapacity(): { sent: Uint32Array; records: Uint32Array } {
    const capacity = this.placed.positions.length / 3;
    if (this.sent.length < capacity * STATE_WORDS) {
      this.sent = grown(this.sent, capacity * STATE_WORDS);
      this.records = new Uint32Array(capacity * RECORD_WORDS);
    }
    return { sent: this.sent, records: this.records };
  }
}

/** Overwrites each of `records` for whose node `newer` has one too. */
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
