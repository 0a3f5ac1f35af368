import { setImmediate } from 'node:timers/promises';
import { EdgeTable } from '../../graph/edge-table.js';
import { Graph } from '../../graph/graph.js';
import { NodeTable } from '../../graph/node-table.js';
import type { Metadata } from '../../graph/records.js';
import type { StoredGraph } from '../store.js';
import { EDGE_ROWS, NODE_ROWS, POSITION_ROWS, type PackedGraph } from './graph-tables.js';
import { decodePages, type PageColumns } from './paged-table.js';

/** A reload must let frames through. */
const PAGES_BETWEEN_PAUSES = 128;

function addNodes(nodes: NodeTable, count: number, page: PageColumns<typeof NODE_ROWS.fields>): void {
  for (let at = 0; at < count; at++) {
    const node = {
      metadata_id: page.metadata_id![at]!,
      label: page.label?.[at],
      node_type: page.node_type?.[at],
      namespace: page.namespace?.[at],
      domain: page.domain?.[at],
      quality_score: page.quality_score?.[at],
      authority_score: page.authority_score?.[at],
      modified_at: page.modified_at?.[at],
      metadata: (page.metadata?.[at] ?? undefined) as Metadata | undefined,
    };
    nodes.append(node, page.id[at]);
  }
}

function addEdges(nodes: NodeTable, edges: EdgeTable, count: number, page: PageColumns<typeof EDGE_ROWS.fields>): void {
  const { source, target, edge_type, edge_key, weight, metadata } = page;
  const index = nodes.idIndex();
  for (let at = 0; at < count; at++) {
    const edge = edges.append(index.slotOf(source[at]), index.slotOf(target[at]), edge_type?.[at], edge_key?.[at]);
    if (weight || metadata) edges.write(edge, weight?.[at], (metadata?.[at] ?? undefined) as Metadata | undefined);
  }
}

/** Stored nodes are in order of id and stored edges are distinct, so they go straight into columns. */
export async function unpackGraph(packed: PackedGraph): Promise<StoredGraph> {
  const { nextId, directed, laidOut, unfolding } = packed;
  const nodes = new NodeTable();
  const edges = new EdgeTable(nodes.rows);
  nodes.reserve(packed.nodeCount);
  edges.reserve(packed.edgeCount);
  let pages = 0;
  for (const { count, columns } of decodePages(NODE_ROWS.fields, packed.nodes)) {
    addNodes(nodes, count, columns);
    if (++pages % PAGES_BETWEEN_PAUSES === 0) await setImmediate();
  }
  let slot = 0;
  for (const { count, columns } of decodePages(POSITION_ROWS.fields, packed.positions)) {
    const { x, y, z } = columns;
    for (let at = 0; at < count; at++) nodes.setPosition(slot++, x?.[at] ?? NaN, y?.[at] ?? NaN, z?.[at] ?? NaN);
  }
  for (const { count, columns } of decodePages(EDGE_ROWS.fields, packed.edges)) {
    addEdges(nodes, edges, count, columns);
    if (++pages % PAGES_BETWEEN_PAUSES === 0) await setImmediate();
  }
  return { graph: new Graph(nodes, edges, nextId, directed), laidOut, unfolding };
}
