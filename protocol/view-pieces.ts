/** A change of view as messages of the compact dialect. Each piece is bounded, and can be made without the others. */
import type { ViewSource } from '../graph/filter/view.js';
import type { Metadata } from '../graph/records.js';
import { joinBytes } from '../runtime/bytes.js';
import type { Cache } from '../runtime/work.js';
import { packMessage } from './message-pack.js';
import type { NodeRow, ViewColumns, ViewNode, ViewPart } from './server-messages.js';
import { ColumnEncoder, EVERY_ROW, MOST_ROWS, type IdColumn } from './view-columns.js';
import { RecordGatherer, type GatheredRecords, type RecordArena } from './view-records.js';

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
