/**
 * A relay's copy of a graph that goes on changing while it is fetched, so that the origin keeps nothing for it.
 * A node or edge that no change touched meanwhile is as its page has it, and any other is as the last change left it.
 */
import { EdgeTable } from '../graph/edge-table.js';
import { Graph } from '../graph/graph.js';
import { NodeTable } from '../graph/node-table.js';
import type { EdgeIdentity, EdgeRecord, GraphChange, NodeRecord } from '../graph/records.js';
import { NO_SLOT } from '../graph/slots.js';
import { eachOf, type Work } from '../runtime/work.js';
import type { OriginCalls, SnapshotPage, SnapshotStart } from './messages.js';

export interface Snapshot extends SnapshotStart {
  nodes: NodeRecord[];
  edges: EdgeRecord[];
  /** The revision at which the last page was read. */
  lastRevision: number;
}

export async function fetchSnapshot(
  start: SnapshotStart,
  origin: Pick<OriginCalls, 'nodePage' | 'edgePage'>,
): Promise<Snapshot> {
  let lastRevision = start.revision;
  async function fetchAll<Item>(
    fetchPage: (from: number, end: number) => Promise<SnapshotPage<Item>>,
    end: number,
  ): Promise<Item[]> {
    const items: Item[] = [];
    for (let next = 0; next < end;) {
      const page = await fetchPage(next, end);
      for (const item of page.items) items.push(item);
      ({ next, revision: lastRevision } = page);
    }
    return items;
  }
  const nodes = await fetchAll(origin.nodePage, start.nextId);
  const edges = await fetchAll(origin.edgePage, start.nextEdgeId);
  return { ...start, nodes, edges, lastRevision };
}

/** The items that no change touched, and then what the changes left of the others. */
function* merged<Identity, Item extends Identity>(
  items: Item[],
  changes: { removed: Identity[]; written: Item[] }[],
  nameOf: (identity: Identity) => string | number,
): Work<Item[]> {
  const latest = new Map<string | number, Item | undefined>();
  for (const { removed, written } of changes) {
    yield* eachOf(removed, (identity) => latest.set(nameOf(identity), undefined));
    yield* eachOf(written, (item) => latest.set(nameOf(item), item));
  }
  if (latest.size === 0) return items;
  const result: Item[] = [];
  yield* eachOf(items, (item) => latest.has(nameOf(item)) || result.push(item));
  for (const item of latest.values()) if (item) result.push(item);
  return result;
}

function nameOfEdge({ source, target, edge_type, edge_key }: EdgeIdentity<number>): string {
  return JSON.stringify([source, target, edge_type, edge_key]);
}

/** The origin's graph at `snapshot.lastRevision`, given every change from the snapshot's start up to that. */
export function* graphOfSnapshot(snapshot: Snapshot, changes: GraphChange[]): Work<Graph> {
  const nodeChanges = changes.map(({ removeNodes, upsertNodes }) => ({ removed: removeNodes, written: upsertNodes }));
  const nodeRecords = yield* merged(snapshot.nodes, nodeChanges, ({ id }: { id: number }) => id);
  const nodes = new NodeTable();
  nodes.reserve(nodeRecords.length);
  nodeRecords.sort((a, b) => a.id - b.id);
  yield* eachOf(nodeRecords, (node) => nodes.append(node, node.id));

  const edgeChanges = changes.map(({ removeEdges, upsertEdges }) => ({ removed: removeEdges, written: upsertEdges }));
  const edgeRecords = yield* merged(snapshot.edges, edgeChanges, nameOfEdge);
  const edges = new EdgeTable(nodes.rows);
  edges.reserve(edgeRecords.length);
  yield* eachOf(edgeRecords, ({ source, target, edge_type, edge_key, weight, metadata }) => {
    const [from, to] = [nodes.slotOfId(source), nodes.slotOfId(target)];
    if (from === NO_SLOT || to === NO_SLOT) throw new Error('the graph was replaced while it was fetched');
    edges.write(edges.append(from, to, edge_type, edge_key), weight, metadata);
  });

  const { directed = true } = changes.findLast((change) => change.directed !== undefined) ?? snapshot;
  return new Graph(nodes, edges, (changes.at(-1) ?? snapshot).nextId, directed);
}
