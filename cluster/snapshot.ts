/**
 * A relay's copy of a graph that goes on changing while it is fetched, so that the origin keeps nothing for it.
 * The pages hold what there was at the start, less what left before its page was read, some of it newer than the
 * start. Replaying the changes since the start, up to the last page's, makes that exact.
 */
import { NO_SLOT } from '../graph/columns.js';
import { EdgeTable } from '../graph/edge-table.js';
import { Graph } from '../graph/graph.js';
import { NodeTable } from '../graph/node-table.js';
import { Plan } from '../graph/edit/plan.js';
import type { GraphChange } from '../graph/records.js';
import { eachAlive } from '../graph/steps.js';
import type { Work } from '../runtime/work.js';
import type { Calls, Page, SnapshotStart } from './messages.js';

export interface Snapshot {
  graph: Graph;
  /** The changes after revision `from`, up to `to`, must be replayed. */
  from: number;
  to: number;
}

export async function fetchSnapshot(
  start: SnapshotStart,
  origin: Pick<Calls, 'nodePage' | 'edgePage'>,
): Promise<Snapshot> {
  const nodes = new NodeTable();
  const edges = new EdgeTable(nodes);
  let to = start.revision;
  async function fetchAll<Item>(
    fetchPage: (from: number, end: number) => Promise<Page<Item>>,
    end: number,
    add: (item: Item) => void,
  ): Promise<void> {
    for (let next = 0; next < end;) {
      const page = await fetchPage(next, end);
      page.items.forEach(add);
      ({ next, revision: to } = page);
    }
  }
  await fetchAll(origin.nodePage, start.nextId, (node) => nodes.append(node, node.id));
  await fetchAll(origin.edgePage, start.nextEdgeId, ({ source, target, edge_type, weight, metadata }) => {
    const [from, to] = [nodes.slotOfId(source), nodes.slotOfId(target)];
    if (from === NO_SLOT || to === NO_SLOT) throw new Error('the graph was replaced while it was fetched');
    edges.write(edges.append(from, to, edges.types.intern(edge_type)), weight, metadata);
  });
  return { graph: new Graph(nodes, edges, start.nextId), from: start.revision, to };
}

/** Applies a change to a snapshot, but for the nodes and edges that the snapshot lacks because they leave later. */
export function replay(graph: Graph, change: GraphChange): void {
  const isThere = (id: number): boolean => id >= graph.nextId || graph.nodes.slotOfId(id) !== NO_SLOT;
  graph.apply({
    removeEdges: change.removeEdges.filter((edge) => graph.findEdge(edge) !== NO_SLOT),
    removeNodes: change.removeNodes.filter(({ id }) => isThere(id)),
    upsertNodes: change.upsertNodes.filter(({ id }) => isThere(id)),
    upsertEdges: change.upsertEdges.filter(({ source, target }) => isThere(source) && isThere(target)),
    nextId: change.nextId,
  });
}

/**
 * The change that makes `graph` equal to `incoming`, ids included, so that clients get only the difference.
 * Undefined if there is none, because an id means another node there. Only new nodes get a position.
 */
export function* changeBetween(graph: Graph, incoming: Graph): Work<GraphChange | undefined> {
  const { nodes, edges } = graph;
  let idsAgree = incoming.nextId >= graph.nextId;
  const plan = new Plan(graph);
  yield* eachAlive(incoming.nodes, (from) => {
    const id = incoming.nodes.id[from];
    const slot = nodes.slotOfId(id);
    idsAgree &&= slot === NO_SLOT ? id >= graph.nextId : nodes.key[slot] === incoming.nodes.key[from];
    if (!idsAgree) return;
    const { x, y, z } = slot === NO_SLOT ? incoming.nodes.record(from) : nodes.record(slot);
    plan.writeNode({ ...incoming.nodes.attributes(from), x, y, z }, slot);
  });
  if (!idsAgree) return undefined;

  const stays = new Uint8Array(edges.slotCount);
  yield* eachAlive(incoming.edges, (from) => {
    const edge = incoming.edges.record(from);
    const slot = graph.findEdge(edge);
    if (slot !== NO_SLOT) stays[slot] = 1;
    plan.writeEdge(edge, slot);
  });
  yield* eachAlive(edges, (slot) => stays[slot] === 0 && plan.removeEdge(slot));
  yield* eachAlive(nodes, (slot) => incoming.nodes.slotOfId(nodes.id[slot]) === NO_SLOT && plan.removeNode(slot));
  return { ...plan.change, nextId: incoming.nextId };
}
