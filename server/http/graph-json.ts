/** The graph in the shapes that the routes send. */
import type { Graph } from '../../graph/graph.js';
import type { PlacedGraph } from '../../graph/placed-graph.js';
import { searchNodes } from '../../graph/search.js';
import type { Work } from '../../runtime/work.js';
import { plainEdge } from '../../protocol/plain-dialect.js';
import { JsonWriter, type Content } from './content.js';

function vectorAt(vectors: Float32Array, slot: number): { x: number; y: number; z: number } {
  return { x: vectors[slot * 3], y: vectors[slot * 3 + 1], z: vectors[slot * 3 + 2] };
}

/** A node, where it is now. */
export function nodeAt({ graph: { nodes }, positions }: PlacedGraph, slot: number): object {
  return { ...nodes.attributes(slot), label: nodes.labelOf(slot), ...vectorAt(positions, slot) };
}

export function* nodePage(placed: PlacedGraph, text: string, limit: number, from: number): Work<Content> {
  const { slots, next } = yield* searchNodes(placed.graph, text, limit, from);
  const json = new JsonWriter();
  json.write('{"nodes":');
  yield* json.writeList(slots.length, (at) => JSON.stringify(nodeAt(placed, slots[at])));
  return json.end(`,"next_cursor":${next === undefined ? 'null' : `"${next}"`}}`);
}

function frontendNode({ graph: { nodes }, positions, velocities }: PlacedGraph, slot: number): object {
  const { id, metadata_id, node_type, quality_score, authority_score, metadata } = nodes.attributes(slot);
  return {
    id,
    metadataId: metadata_id,
    label: nodes.labelOf(slot),
    type: node_type,
    position: vectorAt(positions, slot),
    velocity: vectorAt(velocities, slot),
    metadata: { ...metadata, quality_score, authority_score },
  };
}

/** Its id is the one that the plain dialect gives it. */
function frontendEdge(graph: Graph, edge: number): object {
  const { id, source_id, target_id, weight, edge_type } = plainEdge(graph, edge);
  return { id, source: source_id, target: target_id, weight, edgeType: edge_type };
}

/** The whole graph, as the VisionFlow frontend reads it. */
export function* graphData(placed: PlacedGraph): Work<Content> {
  const { nodes, edges } = placed.graph;
  const json = new JsonWriter();
  json.write('{"nodes":');
  yield* json.writeList(nodes.slotCount, (slot) =>
    nodes.alive[slot] === 1 ? JSON.stringify(frontendNode(placed, slot)) : undefined,
  );
  json.write(',"edges":');
  yield* json.writeList(edges.slotCount, (edge) =>
    edges.alive[edge] === 1 ? JSON.stringify(frontendEdge(placed.graph, edge)) : undefined,
  );
  return json.end('}');
}
