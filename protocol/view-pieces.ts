/** A view, or a change of one, cut into pieces of a bounded size. Each piece can be made without the others. */
import type { Graph } from '../graph/graph.js';
import { slotIn, type PlacedGraph } from '../graph/placed-graph.js';
import type { ViewDifference } from '../graph/filter/view-difference.js';
import type { View } from '../graph/filter/view.js';
import { packMessage } from './message-pack.js';
import { plainEdge, plainNode } from './plain-dialect.js';
import type { EdgeColumns, ViewNode, ViewPart } from './server-messages.js';

export interface Piece {
  bytes: Uint8Array;
  /** The item at which the next piece starts. */
  next: number;
}

/** Only a single node that is larger than this makes a larger piece. */
export const PIECE_BYTES = 128 * 1024;
const IDS_A_PIECE = 16_384;
const NODES_A_PIECE = 512;
const EDGES_A_PIECE = 4096;

const utf8 = new TextEncoder();

/** Encodes the first `most` items, or fewer if that is too long. */
function fit(start: number, most: number, encode: (count: number) => Uint8Array): Piece {
  for (let count = most; ;) {
    const bytes = encode(count);
    if (bytes.length <= PIECE_BYTES || count <= 1) return { bytes, next: start + count };
    count = Math.max(1, Math.floor((count * 0.9 * PIECE_BYTES) / bytes.length));
  }
}

export function compactItems({ nodes, edges }: ViewDifference): number {
  return edges.leaving.length + nodes.leaving.length + nodes.written.length + edges.written.length;
}

/** The items stand in the order in which a renderer can take them: no edge is ever without its ends. */
export function compactPiece(graph: Graph, { nodes, edges }: ViewDifference, start: number): Piece {
  const sections: [Uint32Array, number, (run: Uint32Array) => Partial<ViewPart>][] = [
    [edges.leaving, IDS_A_PIECE, (ids) => ({ remove_edges: Array.from(ids) })],
    [nodes.leaving, IDS_A_PIECE, (ids) => ({ remove_nodes: Array.from(ids) })],
    [nodes.written, NODES_A_PIECE, (slots) => ({ nodes: Array.from(slots, (slot) => viewNode(graph, slot)) })],
    [edges.written, EDGES_A_PIECE, (slots) => ({ edges: edgeColumns(graph, slots) })],
  ];
  let first = start;
  let section = 0;
  while (first >= sections[section][0].length) first -= sections[section++][0].length;
  const [items, most, part] = sections[section];
  return fit(start, Math.min(most, items.length - first), (count) =>
    // msgpackr hands out slices of a buffer that it keeps, which a cached piece would hold on to whole.
    Uint8Array.prototype.slice.call(packMessage({ type: 'view_part', ...part(items.subarray(first, first + count)) })),
  );
}

function viewNode({ nodes }: Graph, slot: number): ViewNode {
  return Object.assign(nodes.attributes(slot), { label: nodes.labelOf(slot) });
}

function edgeColumns({ nodes, edges }: Graph, slots: Uint32Array): EdgeColumns {
  const columns: EdgeColumns = { id: [], source: [], target: [], weight: [], type: [], types: [] };
  const indexOfType = new Map([[0, -1]]);
  for (const edge of slots) {
    const type = edges.type[edge];
    if (!indexOfType.has(type)) indexOfType.set(type, columns.types.push(edges.types.names[type]!) - 1);
    columns.id.push(edges.id[edge]);
    columns.source.push(nodes.id[edges.source[edge]]);
    columns.target.push(nodes.id[edges.target[edge]]);
    columns.weight.push(edges.weightOf(edge));
    columns.type.push(indexOfType.get(type)!);
  }
  return columns;
}

/** The nodes, the edges, and the text after each list. */
export function plainItems(view: View): number {
  return view.nodes.length + view.edges.length + 2;
}

/** The pieces join into the text of one `initialGraphLoad`. */
export function plainPiece(view: View, placed: PlacedGraph, start: number): Piece {
  const { graph, nodes, edges } = view;
  const inNodes = start <= nodes.length;
  const [slots, first] = inNodes ? [nodes, start] : [edges, start - nodes.length - 1];
  const opening = start === 0 ? '{"type":"initialGraphLoad","nodes":[' : '';
  const closing = inNodes ? '],"edges":[' : `],"timestamp":${Date.now()}}`;
  const item = (slot: number): object =>
    inNodes ? plainNode(graph, slot, placed, slotIn(placed, graph, slot)) : plainEdge(graph, slot);
  return fit(start, Math.min(inNodes ? NODES_A_PIECE / 2 : EDGES_A_PIECE / 4, slots.length + 1 - first), (count) => {
    const list = JSON.stringify(Array.from(slots.subarray(first, first + count), item)).slice(1, -1);
    const comma = first > 0 && list !== '' ? ',' : '';
    return utf8.encode(opening + comma + list + (first + count > slots.length ? closing : ''));
  });
}
