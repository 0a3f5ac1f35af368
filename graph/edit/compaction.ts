import { NO_SLOT } from '../columns.js';
import { EdgeTable } from '../edge-table.js';
import { Graph } from '../graph.js';
import { NodeTable } from '../node-table.js';
import { ID_LIMIT, type GraphChange } from '../records.js';
import { eachAlive, inSteps } from '../steps.js';
import type { Work } from '../../runtime/work.js';
import { FreeIds } from './ids.js';

/** Waste below this many rows or names is not worth a copy of the graph. */
const HARMLESS_WASTE = 1024;
/** About what a row takes, so that text can be weighed against rows. */
const ROW_BYTES = 128;
/** Edge ids are 32 bits wide, and no one change comes near the other half. */
const RENUMBER_EDGES_AT = 2 ** 31;

/** Whether removed rows or unused names have piled up. The waste grows with the graph, so compaction is amortised. */
export function needsCompaction(graph: Graph): boolean {
  const { nodes, edges } = graph;
  const live = nodes.count + edges.count;
  const removedRows = nodes.slotCount - nodes.reservedCount + edges.slotCount - live;
  // A name that came since the last copy may be in use: that costs one copy each time that the names grow by half.
  const { characters, names } = graph.nameTotals();
  const newNames = names - graph.namesAtStart.names;
  const text = graph.removedCharacters + characters - graph.namesAtStart.characters;
  const waste = Math.max(removedRows, newNames, (text - graph.namesAtStart.characters / 2) / ROW_BYTES);
  return waste > HARMLESS_WASTE + live / 2 || edges.nextId >= RENUMBER_EDGES_AT;
}

/** The ids that need rows among those of the living, in ascending order: a change's new ones, and the next free ones. */
function* idsToReserve(graph: Graph, change: GraphChange | undefined): Work<Uint32Array> {
  const { nodes } = graph;
  const ids = (change?.upsertNodes ?? []).map(({ id }) => id).filter((id) => nodes.slotOfId(id) === NO_SLOT);
  const free = new FreeIds(graph, change?.nextId);
  if (free.nextId >= ID_LIMIT) {
    // As many as make the next copy due anyway, in a feed that removes as much as it adds.
    const count = Math.min(
      HARMLESS_WASTE + ((nodes.count + graph.edges.count) >>> 1),
      (ID_LIMIT - nodes.slotCount) >>> 1,
    );
    yield* inSteps(count, () => ids.push(free.take()), 16_384);
  }
  return Uint32Array.from(ids).sort();
}

/**
 * The same graph without its waste, and with rows for the new nodes of `change`. `oldSlots` holds, for each node slot
 * of the copy, its slot in the original or NO_SLOT.
 */
export function* compact(graph: Graph, change?: GraphChange): Work<{ graph: Graph; oldSlots: Int32Array }> {
  const reserved = yield* idsToReserve(graph, change);
  const nodes = new NodeTable();
  nodes.reserve(graph.nodes.count + reserved.length);
  const oldSlots = new Int32Array(graph.nodes.count + reserved.length).fill(NO_SLOT);
  const newSlots = new Uint32Array(graph.nodes.slotCount);
  let old = 0;
  let next = 0;
  yield* inSteps(oldSlots.length, (slot) => {
    const { alive, id, slotCount, changedAt } = graph.nodes;
    while (old < slotCount && alive[old] === 0) old++;
    if (old === slotCount || reserved[next] < id[old]) return void nodes.appendReserved(reserved[next++]);
    nodes.append(graph.nodes.record(old), id[old]);
    nodes.changedAt[slot] = changedAt[old];
    oldSlots[slot] = old;
    newSlots[old++] = slot;
  });

  const from = graph.edges;
  const keepsEdgeIds = from.nextId < RENUMBER_EDGES_AT;
  const edges = new EdgeTable(nodes);
  edges.reserve(from.count);
  yield* eachAlive(from, (old) => {
    const type = edges.types.intern(from.types.names[from.type[old]]);
    const edge = edges.append(newSlots[from.source[old]], newSlots[from.target[old]], type, from.key.get(old));
    edges.write(edge, from.weight[old], from.metadata.get(old));
    if (keepsEdgeIds) edges.id[edge] = from.id[old];
    edges.changedAt[edge] = from.changedAt[old];
  });

  const copy = new Graph(nodes, edges, 0, graph.directed);
  copy.nextId = graph.nextId;
  copy.version = graph.version;
  // With other edge ids it starts a lineage of its own, and every client gets its view afresh.
  if (keepsEdgeIds) [copy.lineage, edges.nextId] = [graph.lineage, from.nextId];
  return { graph: copy, oldSlots };
}
