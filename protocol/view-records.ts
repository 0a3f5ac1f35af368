/** Each node's MessagePack is made once and kept, so that a piece of any view is gathered by copying. */
import { grown } from '../graph/slots.js';
import type { ViewSource } from '../graph/filter/view.js';
import type { Cache } from '../runtime/work.js';
import { packMessage } from './message-pack.js';
import type { ViewNode } from './server-messages.js';

/** Records side by side. The bytes are good until the next gather. */
export interface GatheredRecords {
  bytes: Uint8Array;
  count: number;
}

/** A longer record, such as one with an embedding, would push hundreds of others out. */
const LONGEST_KEPT_RECORD = 1024;
const ARENA_BYTES = 16 * 2 ** 20;
/** Records are copied in whole words. */
const WORD = 4;
/** The numbers that an arena has for each slot. A stamp is one more than the record's `changedAt`, or 0 for no record. */
const [STAMP, START, LENGTH, ENTRY] = [0, 1, 2, 3];

function wordsOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer);
}

/** The records of one copy of a graph under one projection. It starts again when it is full. */
export class RecordArena {
  /** Side by side, so that a node costs one cache miss and not three. */
  entries = new Int32Array(0);
  private bytes = new Uint8Array(WORD);
  words = wordsOf(this.bytes);
  private used = 0;

  get byteLength(): number {
    return this.entries.byteLength + this.bytes.length;
  }

  reserve(slots: number): this {
    if (this.entries.length < slots * ENTRY) this.entries = grown(this.entries, slots * ENTRY);
    return this;
  }

  keep(slot: number, changedAt: number, record: Uint8Array): void {
    if (record.length > LONGEST_KEPT_RECORD) return;
    if (this.used + record.length + WORD > ARENA_BYTES) this.entries.fill((this.used = 0));
    const needed = this.used + record.length + WORD;
    if (needed > this.bytes.length) {
      this.words = wordsOf((this.bytes = grown(this.bytes, Math.min(needed * 2, ARENA_BYTES))));
    }
    this.bytes.set(record, this.used);
    this.entries[slot * ENTRY + STAMP] = changedAt + 1;
    this.entries[slot * ENTRY + START] = this.used;
    this.entries[slot * ENTRY + LENGTH] = record.length;
    this.used += record.length;
  }
}

export class RecordGatherer {
  private readonly out: Uint8Array;
  private readonly outWords: DataView;

  /** `recordOf` gives the value that stands for a node on the wire. */
  constructor(
    private readonly name: string,
    private readonly mostBytes: number,
    private readonly recordOf: (node: ViewNode) => object,
  ) {
    this.out = new Uint8Array(mostBytes + WORD);
    this.outWords = wordsOf(this.out);
  }

  /** The records of the first of `slots`: as many as fit, and at least one. */
  gather({ outline, nodes }: ViewSource, slots: Uint32Array, arenas: Cache<RecordArena>): GatheredRecords {
    const { out, outWords, mostBytes } = this;
    const { rows, projection, computed } = outline.nodes;
    const key = `${this.name} ${rows.copy} ${projection}`;
    // A computed value changes with no write to its node, so a record that holds one is not kept.
    const arena = computed.length > 0 ? undefined : (arenas.get(key) ?? new RecordArena());
    const bytesBefore = arena?.byteLength;
    arena?.reserve(rows.id.length);
    const anyWritten = !nodes.changedAt.isEmpty;
    let [end, count, length] = [0, 0, 0];
    // The next record is likely as long as the last. Stopping on that guess saves encoding one that does not fit.
    for (; count < slots.length && end + length <= mostBytes; count++, end += length) {
      const slot = slots[count];
      const changedAt = anyWritten ? nodes.changedAt.number(slot) | 0 : 0;
      if (arena && arena.entries[slot * ENTRY + STAMP] === changedAt + 1) {
        length = arena.entries[slot * ENTRY + LENGTH];
        if (end + length > mostBytes) break;
        const { words } = arena;
        const start = arena.entries[slot * ENTRY + START];
        for (let at = 0; at < length; at += WORD) outWords.setInt32(end + at, words.getInt32(start + at, true), true);
      } else {
        const record = packMessage(this.recordOf(nodes.record(slot)));
        length = record.length;
        arena?.keep(slot, changedAt, record);
        if (end + length <= mostBytes) out.set(record, end);
        else if (count === 0) return { bytes: record, count: 1 };
        else break;
      }
    }
    if (arena && arena.byteLength !== bytesBefore) arenas.set(key, arena, arena.byteLength + key.length * 2);
    return { bytes: out.subarray(0, end), count };
  }
}
