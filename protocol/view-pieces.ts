/** A change of view as messages of the compact dialect. Each piece is bounded, and can be made without the others. */
import { CHUNK_BITS, CHUNK_ROWS } from '../graph/column.js';
import type { ViewSource } from '../graph/filter/view.js';
import type { Metadata } from '../graph/records.js';
import { grown } from '../graph/slots.js';
import { joinBytes } from '../runtime/bytes.js';
import type { Cache } from '../runtime/work.js';
import { packMessage } from './message-pack.js';
import type { NodeRow, ViewColumns, ViewNode, ViewPart } from './server-messages.js';
import { ColumnEncoder, EVERY_ROW, MOST_ROWS, type IdColumn } from './view-columns.js';

export interface Piece {
  bytes: Uint8Array;
  /** How many nodes or edges it holds. */
  count: number;
}

/** Only a single node or edge that is larger than this makes a larger piece. */
export const PIECE_BYTES = 128 * 1024;
/** This leaves room for the columns around the records. */
export const RECORD_BYTES = 108 * 1024;
/** With none of them cached, this many take about 2 ms. */
export const NODES_A_PIECE = 2048;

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
    let [chunk, versions] = [0, nodes.changedAt.numbersAt(0)];
    let [end, count, length] = [0, 0, 0];
    // The next record is likely as long as the last. Stopping on that guess saves encoding one that does not fit.
    for (; count < slots.length && end + length <= mostBytes; count++, end += length) {
      const slot = slots[count];
      if (slot >>> CHUNK_BITS !== chunk) versions = nodes.changedAt.numbersAt((chunk = slot >>> CHUNK_BITS));
      const changedAt = versions[slot & (CHUNK_ROWS - 1)] | 0;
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

/** Encodes the first of `items`: as many as the encoder likes, and at least one. */
export type PieceEncoder = (items: Uint32Array, view: ViewSource, arenas: Cache<RecordArena>) => Piece;

/** One encoder for each list of a difference. Those that leave take ids, and the others slots. */
export interface PartForm {
  name: string;
  leavingEdges: PieceEncoder;
  leavingNodes: PieceEncoder;
  writtenNodes: PieceEncoder;
  writtenEdges: PieceEncoder;
}

const ARRAY_16 = 0xdc;

/** A copy: msgpackr hands out slices of a buffer that it keeps, which a cached piece would hold on to whole. */
export function pieceOf(message: ViewPart | ViewColumns, count: number): Piece {
  return { bytes: joinBytes([packMessage(message)]), count };
}

/** The message must end in an empty list, which is one byte. The records take its place. */
export function pieceWithRecords(message: ViewPart | ViewColumns, { bytes, count }: GatheredRecords): Piece {
  return {
    bytes: joinBytes([packMessage(message).subarray(0, -1), [ARRAY_16, count >> 8, count & 255], bytes]),
    count,
  };
}

/** The first of `slots` whose metadata fits a piece, and that metadata if any of them has some. */
export function withMetadata(slots: Uint32Array, { edges }: ViewSource): [Uint32Array, (Metadata | undefined)[]?] {
  if (!edges.metadata) return [slots];
  const list: (Metadata | undefined)[] = [];
  let bytes = 0;
  while (list.length < slots.length && bytes < RECORD_BYTES / 2) {
    const metadata = edges.metadata(slots[list.length]);
    if (metadata) bytes += packMessage(metadata).length;
    list.push(metadata);
  }
  return [slots.subarray(0, list.length), bytes > 0 ? list : undefined];
}

/** Encodes fewer of the items until the piece is small enough. */
export function boundedPiece(encode: (items: Uint32Array) => Piece, items: Uint32Array): Piece {
  for (let most = MOST_ROWS; ;) {
    const piece = encode(items.subarray(0, most));
    if (piece.bytes.length <= PIECE_BYTES || piece.count === 1) return piece;
    most = Math.max(1, Math.floor((piece.count * 0.9 * PIECE_BYTES) / piece.bytes.length));
  }
}

function rowOf({ metadata_id, label, quality_score, authority_score, modified_at, metadata }: ViewNode): NodeRow {
  const row = [
    metadata_id,
    label === metadata_id ? null : label,
    quality_score,
    authority_score,
    modified_at,
    metadata,
  ];
  while ((row.at(-1) ?? null) === null) row.pop();
  return row as NodeRow;
}

const encoder = new ColumnEncoder();
const nodeRows = new RecordGatherer('rows', RECORD_BYTES, rowOf);

function idColumn(ids: Uint32Array): IdColumn {
  return encoder.begin().ids(EVERY_ROW.subarray(0, ids.length), ids);
}

export const AS_COLUMNS: PartForm = {
  name: 'columns',
  leavingEdges: (ids) => pieceOf({ type: 'view_columns', remove_edges: idColumn(ids) }, ids.length),
  leavingNodes: (ids) => pieceOf({ type: 'view_columns', remove_nodes: idColumn(ids) }, ids.length),

  writtenNodes(items, view, arenas) {
    const records = nodeRows.gather(view, items.subarray(0, NODES_A_PIECE), arenas);
    const slots = items.subarray(0, records.count);
    const nodes = {
      id: encoder.begin().ids(slots, view.outline.nodes.rows.id),
      node_type: encoder.names(slots, view.nodes.type),
      namespace: encoder.names(slots, view.nodes.namespace),
      domain: encoder.names(slots, view.nodes.domain),
      rows: [],
    };
    return pieceWithRecords({ type: 'view_columns', nodes }, records);
  },

  writtenEdges(items, view) {
    const { edges, outline } = view;
    const [slots, metadata] = withMetadata(items, view);
    const keys = edges.key.isEmpty ? [] : Array.from(slots, (slot) => edges.key.get(slot) as string | undefined);
    const columns = {
      id: encoder.begin().ids(slots, outline.edges.rows.id),
      source: encoder.ends(slots, edges.source, outline.nodes.rows.id),
      target: encoder.ends(slots, edges.target, outline.nodes.rows.id),
      edge_type: encoder.names(slots, edges.type),
      weight: encoder.weights(slots, edges.weight),
      edge_key: keys.some((key) => key !== undefined) ? keys : undefined,
      metadata,
    };
    return pieceOf({ type: 'view_columns', edges: columns }, slots.length);
  },
};
