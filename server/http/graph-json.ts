/** A scope's nodes and edges in the shapes that the routes send. */
import type { Placement } from '../../actors/graph-data/graph-data.js';
import type { Scope } from '../../graph/filter/scope.js';
import type { NodeRecord } from '../../graph/records.js';
import { searchNodes } from '../../graph/search.js';
import { plainEdge } from '../../protocol/plain-dialect.js';
import type { Work } from '../../runtime/work.js';
import { Content, JsonWriter } from './content.js';

function vectorAt(vectors: Float32Array, slot: number): { x: number; y: number; z: number } {
  return { x: vectors[slot * 3], y: vectors[slot * 3 + 1], z: vectors[slot * 3 + 2] };
}

function* page(name: string, items: number[], itemOf: (item: number) => object, next?: unknown): Work<Content> {
  const json = new JsonWriter();
  json.write(`{"${name}":`);
  yield* json.writeList(items.length, (at) => JSON.stringify(itemOf(items[at])));
  return json.end(`,"next_cursor":${next === undefined ? 'null' : `"${next}"`}}`);
}

/** A node, where it is now. */
export function nodeAt(scope: Scope, { positions }: Placement, slot: number): object {
  return { ...scope.node(slot), ...vectorAt(positions, slot) };
}

export function* nodePage(
  scope: Scope,
  placement: Placement,
  text: string,
  limit: number,
  from: number,
): Work<Content> {
  const { slots, next } = yield* searchNodes(scope, text, limit, from);
  return yield* page('nodes', slots, (slot) => nodeAt(scope, placement, slot), next);
}

/**
 * A node's edges, by the id of the other end. A cursor is that id and how many edges to it were sent already, so edges
 * that come or go elsewhere between pages shift nothing.
 */
export function* edgePage(scope: Scope, node: number, limit: number, cursor: string = '0.0'): Work<Content> {
  const { nodes, edges } = scope.graph;
  const [fromId, skip] = cursor.split('.').map(Number);
  const otherEnd = (edge: number): number => (edges.source[edge] === node ? edges.target[edge] : edges.source[edge]);
  const otherId = (edge: number): number => nodes.id[otherEnd(edge)];
  const left = edges.at(node).filter((edge) => scope.edges.has(edge) && otherId(edge) >= fromId);
  yield;
  const lastId = Uint32Array.from(left, otherId).sort()[skip + limit] ?? Infinity;
  yield;
  const nameOf = (edge: number): string => plainEdge(nodes.id, edges, edge).id;
  const near = left.filter((edge) => otherId(edge) <= lastId);
  near.sort((one, other) => otherId(one) - otherId(other) || (nameOf(one) < nameOf(other) ? -1 : 1));
  const first = Math.min(skip, near.filter((edge) => otherId(edge) === fromId).length);
  const nextId = first + limit < near.length ? otherId(near[first + limit]) : undefined;
  const sentToNext = near.slice(0, first + limit).filter((edge) => otherId(edge) === nextId).length;
  const edgeAt = (edge: number): object => {
    const { id, metadata_id, label } = scope.node(otherEnd(edge));
    const [source, target] = [nodes.key[edges.source[edge]], nodes.key[edges.target[edge]]];
    return { ...scope.edge(edge), source, target, weight: edges.weightOf(edge), other: { id, metadata_id, label } };
  };
  const next = nextId === undefined ? undefined : `${nextId}.${sentToNext}`;
  return yield* page('edges', near.slice(first, first + limit), edgeAt, next);
}

/** The text around the two lists of the whole graph, and what else goes into a node's `metadata`. */
export interface DataShape {
  open: string;
  close: string;
  metadata(node: NodeRecord, metadata: object): object;
}

const PLAIN_SHAPE: DataShape = { open: '{', close: '}', metadata: (_node, metadata) => metadata };

function frontendNode(scope: Scope, { positions, velocities }: Placement, slot: number, shape: DataShape): object {
  const node = scope.node(slot);
  const { id, metadata_id, label, node_type, quality_score, authority_score, metadata } = node;
  return {
    id,
    metadataId: metadata_id,
    label,
    type: node_type,
    position: vectorAt(positions, slot),
    velocity: vectorAt(velocities, slot),
    metadata: shape.metadata(node, { ...metadata, quality_score, authority_score }),
  };
}

/** Its id is the one that the plain dialect gives it. */
function frontendEdge({ graph: { nodes, edges } }: Scope, edge: number): object {
  const { id, source_id, target_id, weight, edge_type } = plainEdge(nodes.id, edges, edge);
  return { id, source: source_id, target: target_id, weight, edgeType: edge_type };
}

/** All of the scope, as the VisionFlow frontend reads it. */
export function* graphData(scope: Scope, placement: Placement, shape: DataShape = PLAIN_SHAPE): Work<Content> {
  const { nodes, edges } = scope.graph;
  const json = new JsonWriter();
  json.write(`${shape.open}"nodes":`);
  yield* json.writeList(nodes.slotCount, (slot) =>
    scope.nodes.has(slot) ? JSON.stringify(frontendNode(scope, placement, slot, shape)) : undefined,
  );
  json.write(',"edges":');
  yield* json.writeList(edges.slotCount, (edge) =>
    scope.edges.has(edge) ? JSON.stringify(frontendEdge(scope, edge)) : undefined,
  );
  return json.end(shape.close);
}
