import { eachOf, type Work } from '../../runtime/work.js';
import type { Graph } from '../graph.js';
import { AXES, ID_LIMIT, type EdgeRecord, type Metadata, type NodeRecord } from '../records.js';
import { NO_SLOT } from '../slots.js';
import { FreeIds, Plan, type PlannedChange } from './plan.js';

export type ImportMode = 'merge' | 'replace';

export interface PlannedImport extends PlannedChange {
  warnings: string[];
}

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
  yield* incoming.nodes.alive.each((from) => {
    const slot = graph.nodes.slotOfKey(incoming.nodes.key[from]);
    if (slot === NO_SLOT) {
      (incoming.nodes.id[from] >= graph.nextId ? keepingId : needingId).push(from);
    } else {
      ids[from] = graph.nodes.id[slot];
      plan.writeNode(importedNode(graph.nodes.record(slot), incoming.nodes.record(from), mode), slot);
    }
  });
  const add = (from: number, wishedId?: number): void => {
    ids[from] = wishedId === undefined ? plan.ids.take() : plan.ids.takeWished(wishedId);
    plan.writeNode({ ...incoming.nodes.record(from), id: ids[from] }, NO_SLOT);
  };
  // A source's very high id must not use up those that the other new nodes need.
  const wishesFit = incoming.nodes.id[keepingId.at(-1) ?? 0] + needingId.length < ID_LIMIT;
  yield* eachOf(keepingId, (from) => add(from, wishesFit ? incoming.nodes.id[from] : undefined));
  yield* eachOf(needingId, (from) => add(from));
  return ids;
}

/** A graph with no edges has no say in whether a merge is directed. */
function directedAfter(graph: Graph, incoming: Graph, mode: ImportMode): boolean {
  if (mode === 'replace' || graph.nodes.count === 0) return incoming.directed;
  if (incoming.edges.count === 0) return graph.directed;
  return incoming.directed || (graph.directed && graph.edges.count > 0);
}

/** The graph's edge with this identity, either way round if that does not count. */
function findEitherWay(graph: Graph, edge: EdgeRecord, directed: boolean): number {
  const slot = graph.findEdge(edge);
  return slot !== NO_SLOT || directed ? slot : graph.findEdge({ ...edge, source: edge.target, target: edge.source });
}

/** `ids` has the id of each incoming node slot. Unless `directed`, an edge is also found the other way round. */
function* planEdges(
  plan: Plan,
  graph: Graph,
  incoming: Graph,
  ids: Uint32Array,
  mode: ImportMode,
  directed: boolean,
): Work<void> {
  const { nodes, edges } = graph;
  const isNamed = new Uint8Array(edges.slotCount);
  const givenAt = (from: number): EdgeRecord => {
    const given = incoming.edges.record(from);
    given.source = ids[incoming.edges.source[from]];
    given.target = ids[incoming.edges.target[from]];
    return given;
  };
  const write = (given: EdgeRecord, slot: number): void => {
    if (slot === NO_SLOT) return plan.reviseEdge(undefined, given);
    isNamed[slot] = 1;
    const stored = edges.record(slot);
    const edge = mode === 'merge' ? merged(stored, given) : given;
    plan.reviseEdge(stored, Object.assign(edge, { source: stored.source, target: stored.target }));
  };

  // In a merge, an edge with no key may mean the first of some keyed ones, unless the import names that one too.
  const unmatched: EdgeRecord[] = [];
  const replaced = new Set<number>();
  const pairsSeen = new Set<string>();
  yield* incoming.edges.alive.each((from) => {
    const given = givenAt(from);
    const slot = findEitherWay(graph, given, directed);
    const isKeyed = given.edge_key !== undefined;
    if (mode === 'merge' && slot === NO_SLOT && !isKeyed && edges.keyedCount > 0) return void unmatched.push(given);
    write(given, slot);
    if (mode !== 'merge' || slot !== NO_SLOT || !isKeyed) return;
    const pair = `${given.source} ${given.target} ${JSON.stringify(given.edge_type)}`;
    if (!pairsSeen.has(pair)) {
      pairsSeen.add(pair);
      const keyless = findEitherWay(graph, { ...given, edge_key: undefined }, directed);
      if (keyless !== NO_SLOT) replaced.add(keyless);
    }
  });
  yield* eachOf(unmatched, (given) => {
    const parallel = edges.between(
      nodes.slotOfId(given.source),
      nodes.slotOfId(given.target),
      given.edge_type,
      directed,
    );
    write(given, parallel.length === 0 || parallel.some((slot) => isNamed[slot] === 1) ? NO_SLOT : parallel[0]);
  });

  const removeUnnamed = (slot: number): unknown => isNamed[slot] === 0 && plan.removeEdge(slot);
  yield* mode === 'replace' ? edges.alive.each(removeUnnamed) : eachOf([...replaced], removeUnnamed);
}

/** Works out the difference that importing or reloading a graph makes, and touches neither graph. */
export function* planImport(graph: Graph, incoming: Graph, mode: ImportMode): Work<PlannedImport> {
  const plan = new Plan(graph);
  const directed = directedAfter(graph, incoming, mode);
  if (directed !== graph.directed) plan.change.directed = directed;
  yield* planEdges(plan, graph, incoming, yield* planNodes(plan, graph, incoming, mode), mode, directed);
  if (mode === 'replace') {
    const { nodes } = graph;
    yield* nodes.alive.each((slot) => incoming.nodes.slotOfKey(nodes.key[slot]) === NO_SLOT && plan.removeNode(slot));
  }

  const isMix =
    mode === 'merge' && graph.directed !== incoming.directed && graph.edges.count * incoming.edges.count > 0;
  const [stored, given] = graph.directed ? ['directed', 'undirected'] : ['undirected', 'directed'];
  const warning = `the stored graph is ${stored} and the imported one ${given}: together they are directed (--replace takes the imported one alone)`;
  return { ...plan.done(), warnings: isMix ? [warning] : [] };
}

/**
 * Plans to make `graph` equal to a store's or an origin's copy, whose ids later changes will use. Undefined if no change
 * can, because an id means another node there. A node that both have keeps its position, unless `takesPositions`.
 */
export function* planCopy(graph: Graph, copy: Graph, takesPositions: boolean = false): Work<PlannedChange | undefined> {
  const { nodes } = graph;
  const { alive, id, key } = copy.nodes;
  const isForeign = (from: number): boolean => {
    const slot = nodes.slotOfId(id[from]);
    // Until ids have gone round, a new node with an old id is of another graph.
    return slot === NO_SLOT ? id[from] < graph.nextId && copy.nextId < ID_LIMIT : nodes.key[slot] !== key[from];
  };
  if (yield* alive.some(isForeign)) return undefined;

  const plan = new Plan(graph, new FreeIds(graph, Math.max(graph.nextId, copy.nextId)));
  if (copy.directed !== graph.directed) plan.change.directed = copy.directed;
  yield* alive.each((from) => {
    const slot = nodes.slotOfId(id[from]);
    const given = slot === NO_SLOT || takesPositions ? copy.nodes.record(from) : copy.nodes.attributes(from);
    plan.writeNode(slot === NO_SLOT ? given : importedNode(nodes.record(slot), given, 'replace'), slot);
  });
  // Later changes name an edge the way round that the copy has it, even in an undirected graph.
  yield* planEdges(plan, graph, copy, id, 'replace', true);
  yield* nodes.alive.each((slot) => copy.nodes.slotOfId(nodes.id[slot]) === NO_SLOT && plan.removeNode(slot));
  return plan.done();
}
