import { EdgeTable } from '../edge-table.js';
import { Graph } from '../graph.js';
import { NodeTable } from '../node-table.js';
import { eachAlive } from '../steps.js';
import type { Work } from '../../runtime/work.js';

/** Waste below this many rows or names is not worth a copy of the graph. */
const HARMLESS_WASTE = 1024;

/** Whether removed rows or unused names have piled up. The waste grows with the graph, so compaction is amortised. */
export function needsCompaction({ nodes, edges }: Graph): boolean {
  const live = nodes.count + edges.count;
  const names = Math.max(...[nodes.types, nodes.namespaces, nodes.domains].map((column) => column.names.length));
  const surelyUnusedNames = Math.max(names - nodes.count, edges.types.names.length - edges.count);
  return Math.max(nodes.slotCount + edges.slotCount - live, surelyUnusedNames) > HARMLESS_WASTE + live / 2;
}

/** The same graph without its waste. `oldSlots` holds, for each node slot of the copy, its slot in the original. */
export function* compact(graph: Graph): Work<{ graph: Graph; oldSlots: Uint32Array }> {
  const nodes = new NodeTable();
  nodes.reserve(graph.nodes.count);
  const oldSlots = new Uint32Array(graph.nodes.count);
  const newSlots = new Uint32Array(graph.nodes.slotCount);
  yield* eachAlive(graph.nodes, (old) => {
    const slot = nodes.append(graph.nodes.record(old), graph.nodes.id[old]);
    nodes.changedAt[slot] = graph.nodes.changedAt[old];
    oldSlots[slot] = old;
    newSlots[old] = slot;
  });

  const from = graph.edges;
  const edges = new EdgeTable(nodes);
  edges.reserve(from.count);
  yield* eachAlive(from, (old) => {
    const type = edges.types.intern(from.types.names[from.type[old]]);
    const edge = edges.append(newSlots[from.source[old]], newSlots[from.target[old]], type, from.key.get(old));
    edges.write(edge, from.weight[old], from.metadata.get(old));
    edges.id[edge] = from.id[old];
    edges.changedAt[edge] = from.changedAt[old];
  });
  edges.nextId = from.nextId;

  const copy = new Graph(nodes, edges, graph.nextId, graph.directed);
  copy.lineage = graph.lineage;
  copy.version = graph.version;
  return { graph: copy, oldSlots };
}
