/** Reads a piece of a view, in either of its forms, into the one form that a client applies. */
import type { Metadata } from '../graph/records.js';
import type { EdgeColumns, EdgeLists, NodeColumns, ViewColumns, ViewNode, ViewPart } from './server-messages.js';
import type { FloatColumn, IdColumn, IntegerColumn, NameColumn } from './view-columns.js';

/** Lists of one length. One that is left out holds the default in every row. */
export interface DecodedEdges {
  id: ArrayLike<number>;
  source: ArrayLike<number>;
  target: ArrayLike<number>;
  weight?: ArrayLike<number>;
  edge_type?: (string | undefined)[];
  edge_key?: (string | null | undefined)[];
  metadata?: (Metadata | null | undefined)[];
}

export interface DecodedPart {
  remove_edges?: Iterable<number>;
  remove_nodes?: Iterable<number>;
  nodes?: ViewNode[];
  edges?: DecodedEdges;
  placement?: Uint8Array;
}

function checkLengths(columns: (ArrayLike<unknown> | undefined)[]): void {
  if (columns.some((column) => column && column.length !== columns[0]!.length)) {
    throw new Error('its columns differ in length');
  }
}

function decodeNodes({ id, node_type, namespace, domain, rows }: NodeColumns): ViewNode[] {
  const ids = decodeIds(id);
  const [types, namespaces, domains] = [node_type, namespace, domain].map((column) => column && decodeNames(column));
  checkLengths([ids, rows, types, namespaces, domains]);
  return rows.map((row, at) => {
    const node: ViewNode = { id: ids[at], metadata_id: row[0], label: row[1] ?? row[0] };
    if (types?.[at] !== undefined) node.node_type = types[at];
    if (namespaces?.[at] !== undefined) node.namespace = namespaces[at];
    if (domains?.[at] !== undefined) node.domain = domains[at];
    if (typeof row[2] === 'number') node.quality_score = row[2];
    if (typeof row[3] === 'number') node.authority_score = row[3];
    if (typeof row[4] === 'string') node.modified_at = row[4];
    if (row[5]) node.metadata = row[5];
    return node;
  });
}

function decodeEdges({ id, source, target, weight, edge_type, edge_key, metadata }: EdgeColumns): DecodedEdges {
  const edges = {
    id: decodeIds(id),
    source: decodeIntegers(source),
    target: decodeIntegers(target),
    weight: weight && decodeFloats(weight),
    edge_type: edge_type && decodeNames(edge_type),
    edge_key,
    metadata,
  };
  checkLengths(Object.values(edges));
  return edges;
}

function readEdgeLists({ type, types, ...lists }: EdgeLists): DecodedEdges {
  return { ...lists, edge_type: type.map((index) => (index < 0 ? undefined : types[index])) };
}

export function decodePart(part: ViewPart | ViewColumns): DecodedPart {
  if (part.type === 'view_part') return { ...part, edges: part.edges && readEdgeLists(part.edges) };
  return {
    remove_edges: part.remove_edges && decodeIds(part.remove_edges),
    remove_nodes: part.remove_nodes && decodeIds(part.remove_nodes),
    nodes: part.nodes && decodeNodes(part.nodes),
    edges: part.edges && decodeEdges(part.edges),
  };
}

const INTEGER_ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array };
const FLOAT_ARRAYS = { 4: Float32Array, 8: Float64Array };

/** A copy, because a message's bytes are not aligned. */
function bufferOf(bytes: Uint8Array): ArrayBuffer {
  return new Uint8Array(bytes).buffer;
}

export function decodeIntegers({ width, values, ends }: IntegerColumn): Uint32Array {
  const given = new Uint32Array(new INTEGER_ARRAYS[width](bufferOf(values)));
  if (!ends) return given;
  const stops = new Uint16Array(bufferOf(ends));
  const column = new Uint32Array(stops[stops.length - 1]);
  for (let run = 0, row = 0; run < stops.length; run++) while (row < stops[run]) column[row++] = given[run];
  return column;
}

export function decodeIds(column: IdColumn): Uint32Array {
  const ids = decodeIntegers(column);
  for (let row = 0; row < ids.length; row++) ids[row] += column.first + row;
  return ids;
}

export function decodeNames(column: NameColumn): (string | undefined)[] {
  const names = [undefined, ...column.names];
  const places = decodeIntegers(column);
  const texts = new Array<string | undefined>(places.length);
  for (let row = 0; row < places.length; row++) texts[row] = names[places[row]];
  return texts;
}

export function decodeFloats({ width, values }: FloatColumn): ArrayLike<number> {
  return new FLOAT_ARRAYS[width](bufferOf(values));
}
