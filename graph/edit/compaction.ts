import { inSteps, type Work } from '../../runtime/work.js';
import { EdgeTable } from '../edge-table.js';
import { Graph } from '../graph.js';
import { NodeTable } from '../node-table.js';
import { ID_LIMIT, type GraphChange } from '../records.js';
import { NO_SLOT } from '../slots.js';
import { FreeIds } from './plan.js';

/** Waste below this many rows is not worth a copy of the graph. */
const HARMLESS_WASTE = 1024;
/** A feed of unique texts fills a column's dictionary, and then stops using it. A few such columns are no reason to copy. */
const HARMLESS_DICTIONARY_BYTES = 8 * 2 ** 20;
/** About what a row takes, so that text can be weighed against rows. */
const ROW_BYTES = 128;
/** Edge ids are 32 bits wide, and no one change comes near the other half. */
const RENUMBER_EDGES_AT = 2 ** 31;

/** Whether removed rows or unused texts have piled up. The waste grows with the graph, so compaction is amortised. */
export function needsCompaction(graph: Graph): boolean {
  const { nodes, edges } = graph;
  const live = nodes.count + edges.count;
  const removedRows = nodes.slotCount - nodes.rows.reservedCount + edges.slotCount - live;
  // A text that came since the last copy may be in use: that costs one copy each time that the dictionaries double.
  const newTextBytes = Math.max(
    0,
    graph.dictionaryBytes() - graph.firstDictionaryBytes * 2 - HARMLESS_DICTIONARY_BYTES,
  );
  const waste = Math.max(removedRows, (graph.removedKeyBytes + newTextBytes) / ROW_BYTES);
  return waste > HARMLESS_WASTE + live / 2 || edges.nextId >= RENUMBER_EDGES_AT;
}

/** The ids for which a copy reserves rows between its live ones, ascending: a change's new ids, and the next free ones. */
function* idsToReserve(graph: Graph, change: GraphChange | undefined): Work<Uint32Array> {
  const { nodes } = graph;
  const ids = (change?.upsertNodes ?? []).map(({ id }) => id).filter((id) => nodes.slotOfId(id) === NO_SLOT);
  const free = new FreeIds(graph, change?.nextId);
  if (free.nextId >= ID_LIMIT) {
    // Enough to last until the next compaction, in a feed that removes as much as it adds.
    const count = Math.min(
      HARMLESS_WASTE + ((nodes.count + graph.edges.count) >>> 1),
      (ID_LIMIT - nodes.slotCount) >>> 1,
    );
    yield* inSteps(count, () => ids.push(free.take()), 16_384);
  }
  return Uint32Array.from(ids).sort();
}

/** The same version of the graph without its waste, and with rows for the new nodes of `change`. */
export function* compact(graph: Graph, change?: GraphChange): Work<Graph> {
  const reserved = yield* idsToReserve(graph, change);
  const { nodes: oldNodes, edges: oldEdges } = graph;
  const nodes = new NodeTable();
  nodes.reserve(oldNodes.count + reserved.length);
  const newSlots = new Uint32Array(oldNodes.slotCount);
  let old = 0;
  let next = 0;
  yield* inSteps(oldNodes.count + reserved.length, (slot) => {
    const { alive, id, slotCount, changedAt } = oldNodes;
    while (old < slotCount && !alive.has(old)) old++;
    if (old === slotCount || reserved[next] < id[old]) return void nodes.appendReserved(reserved[next++]);
    nodes.append(oldNodes.record(old), id[old]);
    nodes.setChangedAt(slot, changedAt.number(old));
    newSlots[old++] = slot;
  });

  const keepsEdgeIds = oldEdges.nextId < RENUMBER_EDGES_AT;
  const edges = new EdgeTable(nodes.rows);
  edges.reserve(oldEdges.count);
  yield* oldEdges.alive.each((old) => {
    const { source, target, weight, changedAt } = oldEdges;
    const edge = edges.append(newSlots[source[old]], newSlots[target[old]], oldEdges.typeOf(old), oldEdges.keyOf(old));
    edges.write(edge, weight.number(old), oldEdges.metadataOf(old));
    edges.setChangedAt(edge, changedAt.number(old));
    if (keepsEdgeIds) edges.id[edge] = oldEdges.id[old];
  });

  nodes.version = nodes.rows.version = edges.version = graph.version;
  const copy = new Graph(nodes, edges, 0, graph.directed);
  copy.nextId = graph.nextId;
  // With other edge ids it starts a lineage of its own, and every client gets its view afresh.
  if (keepsEdgeIds) [copy.lineage, edges.nextId] = [graph.lineage, oldEdges.nextId];
  return copy;
}
