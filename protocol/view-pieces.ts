/** A change of view as messages of the compact dialect. Each piece is bounded, and can be made without the others. */
import type { ViewDifference } from '../graph/filter/view-difference.js';
import type { View } from '../graph/filter/view.js';
import type { Metadata } from '../graph/records.js';
import { packMessage } from './message-pack.js';
import type { EdgeLists, NodeRow, ViewColumns, ViewNode, ViewPart } from './server-messages.js';
import { ColumnEncoder, MOST_ROWS, type IdColumn } from './view-columns.js';
import type { MergedView } from './view-parallel-edges.js';
import { RecordCache, type GatheredRecords } from './view-records.js';

export interface Piece {
  bytes: Uint8Array;
  /** How many nodes or edges it holds. */
  count: number;
}

/** Only a single node or edge that is larger than this makes a larger piece. */
export const PIECE_BYTES = 128 * 1024;
/** This leaves room for the columns around the records. */
const RECORD_BYTES = 108 * 1024;
/** With none of them cached, this many take about 2 ms. */
const NODES_A_PIECE = 2048;
const LISTED_EDGES_A_PIECE = 4096;

/** Encodes the first of `items`: as many as the encoder likes, and at least one. */
type Encoder<Of extends View> = (items: Uint32Array, view: Of) => Piece;

/** One encoder for each list of a difference, in the order in which a renderer can take them. */
export type PartForm<Of extends View> = [
  leavingEdges: Encoder<Of>,
  leavingNodes: Encoder<Of>,
  writtenNodes: Encoder<Of>,
  writtenEdges: Encoder<Of>,
];

const NO_BYTES = new Uint8Array(0);
const ARRAY_16 = 0xdc;

function joined(head: Uint8Array, middle: ArrayLike<number>, tail: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(head.length + middle.length + tail.length);
  bytes.set(head);
  bytes.set(middle, head.length);
  bytes.set(tail, head.length + middle.length);
  return bytes;
}

/** A copy: msgpackr hands out slices of a buffer that it keeps, which a cached piece would hold on to whole. */
function pieceOf(message: ViewPart | ViewColumns, count: number): Piece {
  return { bytes: joined(packMessage(message), NO_BYTES, NO_BYTES), count };
}

/** The message must end in an empty list, which is one byte. The records take its place. */
function pieceWithRecords(message: ViewPart | ViewColumns, { bytes, count }: GatheredRecords): Piece {
  return { bytes: joined(packMessage(message).subarray(0, -1), [ARRAY_16, count >> 8, count & 255], bytes), count };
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
const EVERY_ROW = Uint32Array.from({ length: MOST_ROWS }, (_, row) => row);
const nodeRows = new RecordCache(RECORD_BYTES, rowOf);
const nodeMaps = new RecordCache(RECORD_BYTES, (node) => node);

/** The first of `slots` whose metadata fits a piece, and that metadata if any of them has some. */
function withMetadata(slots: Uint32Array, { projection }: View): [Uint32Array, (Metadata | undefined)[]?] {
  if (!projection.hasEdgeMetadata) return [slots];
  const list: (Metadata | undefined)[] = [];
  let bytes = 0;
  while (list.length < slots.length && bytes < RECORD_BYTES / 2) {
    const metadata = projection.edgeMetadata(slots[list.length]);
    if (metadata) bytes += packMessage(metadata).length;
    list.push(metadata);
  }
  return [slots.subarray(0, list.length), bytes > 0 ? list : undefined];
}

function idColumn(ids: Uint32Array): IdColumn {
  return encoder.begin().ids(EVERY_ROW.subarray(0, ids.length), ids);
}

function nodeList(items: Uint32Array, view: View): Piece {
  return pieceWithRecords({ type: 'view_part', nodes: [] }, nodeMaps.gather(view, items.subarray(0, NODES_A_PIECE)));
}

function nodeColumns(items: Uint32Array, view: View): Piece {
  const records = nodeRows.gather(view, items.subarray(0, NODES_A_PIECE));
  const slots = items.subarray(0, records.count);
  // Names come straight from the graph's columns, which must not show a node that has left the scope since the view
  // was made. A list holds only what the projection gives, and every client reads one.
  const { scope } = view;
  if (scope.key !== '' && !slots.every((slot) => scope.admitsNode(slot))) return nodeList(slots, view);
  const { id, type, types, namespace, namespaces, domain, domains } = view.graph.nodes;
  const nodes = {
    id: encoder.begin().ids(slots, id),
    node_type: encoder.names(slots, type, types.names),
    namespace: encoder.names(slots, namespace, namespaces.names),
    domain: encoder.names(slots, domain, domains.names),
    rows: [],
  };
  return pieceWithRecords({ type: 'view_columns', nodes }, records);
}

function edgeColumns(items: Uint32Array, view: View): Piece {
  const { nodes, edges } = view.graph;
  const [slots, metadata] = withMetadata(items, view);
  const keys = edges.key.size === 0 ? [] : Array.from(slots, (slot) => edges.key.get(slot));
  const columns = {
    id: encoder.begin().ids(slots, edges.id),
    source: encoder.ends(slots, edges.source, nodes.id),
    target: encoder.ends(slots, edges.target, nodes.id),
    edge_type: encoder.names(slots, edges.type, edges.types.names),
    weight: encoder.weights(slots, view.projection.weights(slots)),
    edge_key: keys.some((key) => key !== undefined) ? keys : undefined,
    metadata,
  };
  return pieceOf({ type: 'view_columns', edges: columns }, slots.length);
}

function edgeLists(items: Uint32Array, view: MergedView): Piece {
  const { nodes, edges } = view.graph;
  const [slots, metadata] = withMetadata(items.subarray(0, LISTED_EDGES_A_PIECE), view);
  const [id, source, target, weight, type] = Array.from({ length: 5 }, () => new Array<number>(slots.length));
  const lists: EdgeLists = { id, source, target, weight, type, types: [], metadata };
  const indexOfType = [-1];
  const weights = view.projection.weights(slots);
  const isMerged = view.mergedWeights.size > 0;
  for (let row = 0; row < slots.length; row++) {
    const edge = slots[row];
    id[row] = edges.id[edge];
    source[row] = nodes.id[edges.source[edge]];
    target[row] = nodes.id[edges.target[edge]];
    weight[row] =
      (isMerged ? view.mergedWeights.get(id[row]) : undefined) ?? (Number.isNaN(weights[edge]) ? 1 : weights[edge]);
    type[row] = indexOfType[edges.type[edge]] ??= lists.types.push(edges.types.names[edges.type[edge]]!) - 1;
  }
  return pieceOf({ type: 'view_part', edges: lists }, slots.length);
}

export const AS_COLUMNS: PartForm<View> = [
  (ids) => pieceOf({ type: 'view_columns', remove_edges: idColumn(ids) }, ids.length),
  (ids) => pieceOf({ type: 'view_columns', remove_nodes: idColumn(ids) }, ids.length),
  nodeColumns,
  edgeColumns,
];

/** For a client that has not asked for columns. */
export const AS_LISTS: PartForm<MergedView> = [
  (ids) => pieceOf({ type: 'view_part', remove_edges: Array.from(ids) }, ids.length),
  (ids) => pieceOf({ type: 'view_part', remove_nodes: Array.from(ids) }, ids.length),
  nodeList,
  edgeLists,
];

export function compactItems({ nodes, edges }: ViewDifference): number {
  return edges.leaving.length + nodes.leaving.length + nodes.written.length + edges.written.length;
}

/** The piece that starts at an item of the difference, counting through its four lists. */
export function compactPiece<Of extends View>(
  form: PartForm<Of>,
  view: Of,
  { nodes, edges }: ViewDifference,
  start: number,
): Piece {
  const lists = [edges.leaving, nodes.leaving, nodes.written, edges.written];
  let list = 0;
  while (start >= lists[list].length) start -= lists[list++].length;
  for (let most = MOST_ROWS; ;) {
    const piece = form[list](lists[list].subarray(start, start + most), view);
    if (piece.bytes.length <= PIECE_BYTES || piece.count === 1) return piece;
    most = Math.max(1, Math.floor((piece.count * 0.9 * PIECE_BYTES) / piece.bytes.length));
  }
}
