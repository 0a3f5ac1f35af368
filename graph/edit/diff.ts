import { NO_SLOT } from '../columns.js';
import type { Graph } from '../graph.js';
import { Plan, type PlannedChange } from './plan.js';
import { ID_LIMIT, type Metadata, type NodeRecord } from '../records.js';
import { eachAlive, eachOf } from '../steps.js';
import type { Work } from '../../runtime/work.js';

export type ImportMode = 'merge' | 'replace';

const AXES = ['x', 'y', 'z'] as const;

function merged<Item extends { metadata?: Metadata }>(stored: Item, given: Item): Item {
  const item = { ...stored, ...given };
  if (stored.metadata && given.metadata) item.metadata = { ...stored.metadata, ...given.metadata };
  return item;
}

/** Saved positions are 32-bit, so one that differs only by that rounding has not moved. */
function movesNode(given: NodeRecord, stored: NodeRecord): boolean {
  if (given.x === undefined || given.y === undefined) return false;
  if (stored.x === undefined || stored.y === undefined) return true;
  return AXES.some((axis) => Math.fround(given[axis] ?? 0) !== Math.fround(stored[axis] ?? 0));
}

function importedNode(stored: NodeRecord, given: NodeRecord, mode: ImportMode): NodeRecord {
  const node = { ...(mode === 'merge' ? merged(stored, given) : given), id: stored.id };
  const placed = movesNode(given, stored) ? given : stored;
  for (const axis of AXES) {
    if (placed[axis] === undefined) delete node[axis];
    else node[axis] = placed[axis];
  }
  return node;
}

/** Plans the nodes. Returns the id that each incoming slot ends up with. */
function* planNodes(plan: Plan, graph: Graph, incoming: Graph, mode: ImportMode): Work<Uint32Array> {
  const ids = new Uint32Array(incoming.nodes.slotCount);
  const keepingId: number[] = [];
  const needingId: number[] = [];
  yield* eachAlive(incoming.nodes, (from) => {
    const slot = graph.nodes.slotOfKey(incoming.nodes.key[from]);
    if (slot === NO_SLOT) {
      (incoming.nodes.id[from] >= graph.nextId ? keepingId : needingId).push(from);
    } else {
      ids[from] = graph.nodes.id[slot];
      plan.writeNode(importedNode(graph.nodes.record(slot), incoming.nodes.record(from), mode), slot);
    }
  });
  const add = (from: number, wishedId?: number): void => {
    ids[from] = plan.takeId(wishedId);
    plan.writeNode({ ...incoming.nodes.record(from), id: ids[from] }, NO_SLOT);
  };
  // A source's very high id must not use up those that the other new nodes need.
  const wishesFit = incoming.nodes.id[keepingId.at(-1) ?? 0] + needingId.length < ID_LIMIT;
  yield* eachOf(keepingId, (from) => add(from, wishesFit ? incoming.nodes.id[from] : undefined));
  yield* eachOf(needingId, (from) => add(from));
  return ids;
}

/** Works out the difference that importing or reloading a graph makes, and touches neither graph. */
export function* planImport(graph: Graph, incoming: Graph, mode: ImportMode): Work<PlannedChange> {
  const plan = new Plan(graph);
  const ids = yield* planNodes(plan, graph, incoming, mode);

  const isNamed = new Uint8Array(graph.edges.slotCount);
  yield* eachAlive(incoming.edges, (from) => {
    const given = incoming.edges.record(from);
    given.source = ids[incoming.edges.source[from]];
    given.target = ids[incoming.edges.target[from]];
    const slot = graph.findEdge(given);
    if (slot !== NO_SLOT) isNamed[slot] = 1;
    plan.writeEdge(slot !== NO_SLOT && mode === 'merge' ? merged(graph.edges.record(slot), given) : given, slot);
  });

  if (mode === 'replace') {
    const { nodes, edges } = graph;
    yield* eachAlive(edges, (slot) => isNamed[slot] === 0 && plan.removeEdge(slot));
    yield* eachAlive(nodes, (slot) => incoming.nodes.slotOfKey(nodes.key[slot]) === NO_SLOT && plan.removeNode(slot));
  }
  return plan.done();
}
