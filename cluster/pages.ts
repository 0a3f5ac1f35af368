/** A graph, and a change to it, in pieces that are quick to encode however large the whole is. */
import type { PlacedGraph } from '../graph/graph.js';
import type { EdgeRecord, GraphChange, NodeRecord } from '../graph/records.js';
import type { RowTable } from '../graph/row-table.js';
import { lowerBound } from '../graph/slots.js';
import type { Work } from '../runtime/work.js';

/** A piece ends with the item that takes it past this. */
const PIECE_BYTES = 256 * 1024;
const FIELD_BYTES = 24;
const SLOTS_A_STEP = 512;

const CHANGE_LISTS = ['removeEdges', 'removeNodes', 'upsertNodes', 'upsertEdges'] as const;

type Part<Item> = { items: Item[]; next: number };

/** Roughly, as JSON. */
function bytesOf(item: object): number {
  let bytes = 0;
  for (const value of Object.values(item)) {
    const text: unknown = typeof value === 'object' ? JSON.stringify(value) : value;
    bytes += FIELD_BYTES + (typeof text === 'string' ? text.length : 0);
  }
  return bytes;
}

/** Pages go by id and not by slot, so the graph may change, and be compacted, between two of them. */
function* pageOf<Item extends object>(
  { id, alive, slotCount }: RowTable,
  from: number,
  end: number,
  itemAt: (slot: number) => Item,
): Work<Part<Item>> {
  const items: Item[] = [];
  let bytes = 0;
  for (let slot = lowerBound(id, from, slotCount); slot < slotCount && id[slot] < end; slot++) {
    if (bytes >= PIECE_BYTES) return { items, next: id[slot] };
    if (slot % SLOTS_A_STEP === 0) yield;
    if (alive.has(slot)) bytes += bytesOf(items[items.push(itemAt(slot)) - 1]);
  }
  return { items, next: end };
}

/** Each node's x, y and z say where it is now. */
export function nodePage(
  { graph: { nodes }, positions }: PlacedGraph,
  from: number,
  end: number,
): Work<Part<NodeRecord>> {
  return pageOf(nodes, from, end, (slot) => {
    const node = nodes.attributes(slot);
    node.x = positions[slot * 3];
    node.y = positions[slot * 3 + 1];
    node.z = positions[slot * 3 + 2];
    return node;
  });
}

export function edgePage({ graph: { edges } }: PlacedGraph, from: number, end: number): Work<Part<EdgeRecord>> {
  return pageOf(edges, from, end, (slot) => edges.record(slot));
}

export function emptyChange(nextId: number): GraphChange {
  return { removeEdges: [], removeNodes: [], upsertNodes: [], upsertEdges: [], nextId };
}

export function* piecesOf(change: GraphChange): Generator<{ piece: GraphChange; isLast: boolean }> {
  let piece = emptyChange(change.nextId);
  let bytes = 0;
  for (const list of CHANGE_LISTS) {
    for (const item of change[list]) {
      if (bytes >= PIECE_BYTES) {
        yield { piece, isLast: false };
        piece = emptyChange(change.nextId);
        bytes = 0;
      }
      (piece[list] as object[]).push(item);
      bytes += bytesOf(item);
    }
  }
  yield { piece: { ...piece, directed: change.directed, reusedIds: change.reusedIds }, isLast: true };
}

export function addPiece(change: GraphChange, piece: GraphChange): void {
  for (const list of CHANGE_LISTS) for (const item of piece[list]) (change[list] as object[]).push(item);
  change.directed = piece.directed;
  change.reusedIds = piece.reusedIds;
}
