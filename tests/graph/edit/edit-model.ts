/** A graph as two maps of plain objects, changed in the most obvious way, and random input for it. */
import fc from 'fast-check';
import type { GraphEdit, GraphPatch } from '../../../graph/edit/edit.js';
import type { Graph } from '../../../graph/graph.js';
import type { GraphChange } from '../../../graph/records.js';

type Item = Record<string, unknown> & { metadata?: Record<string, unknown> };

export interface Model {
  /** By key. */
  nodes: Map<string, Item>;
  /** By the JSON of source key, target key and type. */
  edges: Map<string, Item>;
}

export function modelOf(graph: Graph): Model {
  const nodes = new Map([...graph.nodeRecords()].map((node) => [node.metadata_id, { ...node }]));
  const keyOf = new Map([...nodes.values()].map((node) => [node.id, node.metadata_id]));
  const edges = new Map<string, Item>();
  for (const { source, target, edge_type, ...rest } of graph.edgeRecords()) {
    edges.set(JSON.stringify([keyOf.get(source), keyOf.get(target), edge_type]), rest);
  }
  return { nodes, edges };
}

function withChanges(before: object = {}, changes: object = {}) {
  return Object.fromEntries(Object.entries({ ...before, ...changes }).filter(([, value]) => value !== null));
}

function upserted(before: Item, { metadata, colour, ...fields }: Item): Item {
  const merged = withChanges(metadata === null ? {} : before.metadata, { ...(colour ? { colour } : {}), ...metadata });
  return withChanges(before, { ...fields, metadata: Object.keys(merged).length > 0 ? merged : null });
}

/** The model after the edit, or undefined if the edit must be refused. */
export function edited(before: Model, firstId: number, edit: GraphEdit): Model | undefined {
  const [nodes, edges] = [new Map(before.nodes), new Map(before.edges)];
  let nextId = Math.max(1, firstId);
  const nodeOf = (key: string): Item => nodes.get(key) ?? { id: nextId++, metadata_id: key };
  if (edit.kind === 'put') {
    const { id, x = null, y = null } = nodeOf(edit.node.metadata_id);
    return { nodes: nodes.set(edit.node.metadata_id, upserted({ id, x, y }, edit.node as Item)), edges };
  }
  const patch: GraphPatch = edit.kind === 'patch' ? edit.patch : { remove_nodes: [edit.key] };
  for (const { source, target, edge_type } of patch.remove_edges ?? []) {
    edges.delete(JSON.stringify([source, target, edge_type]));
  }
  const removed = (patch.remove_nodes ?? []).filter((key) => nodes.delete(key));
  for (const name of edges.keys()) {
    const [source, target] = JSON.parse(name);
    if (removed.includes(source) || removed.includes(target)) edges.delete(name);
  }
  for (const node of patch.upsert_nodes ?? []) {
    nodes.set(node.metadata_id, upserted(nodeOf(node.metadata_id), node as Item));
  }
  for (const { source, target, edge_type, ...fields } of patch.upsert_edges ?? []) {
    for (const end of [source, target]) {
      if (removed.includes(end) && !nodes.has(end)) return undefined;
      nodes.set(end, nodeOf(end));
    }
    const name = JSON.stringify([source, target, edge_type]);
    edges.set(name, upserted(edges.get(name) ?? {}, fields as Item));
  }
  return { nodes, edges };
}

/** What a summary must say about the step between two models. A node with a new id is another node. */
export function countsBetween(before: Model, after: Model) {
  const count = (from: Map<string, Item>, to: Map<string, Item>) => {
    const kept = [...to.keys()].filter((name) => from.has(name));
    const changed = kept.filter((name) => sorted(from.get(name)) !== sorted(to.get(name))).length;
    return { added: to.size - kept.length, changed, removed: from.size - kept.length };
  };
  const nodesById = ({ nodes }: Model) => new Map([...nodes.values()].map((node) => [`${node.id}`, node]));
  const edgesById = ({ nodes, edges }: Model) =>
    new Map(
      [...edges].map(([name, edge]) => {
        const [source, target, type] = JSON.parse(name);
        return [`${nodes.get(source)!.id} ${nodes.get(target)!.id} ${type}`, edge];
      }),
    );
  return { nodes: count(nodesById(before), nodesById(after)), edges: count(edgesById(before), edgesById(after)) };
}

function sorted(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  return `{${Object.entries(value)
    .map(([key, inner]) => `${key}:${sorted(inner)}`)
    .sort()}}`;
}

/** What every store relies on. */
export function expectWellFormed(graph: Graph, change: GraphChange): void {
  const removedEdges = change.removeEdges.map((edge) => graph.findEdge(edge));
  expect(removedEdges).not.toContain(-1);
  expect(new Set(removedEdges).size).toBe(removedEdges.length);
  for (const { id } of change.removeNodes) {
    expect(removedEdges).toEqual(expect.arrayContaining(graph.edges.at(graph.nodes.slotOfId(id))));
  }
  const newIds = change.upsertNodes.map(({ id }) => id).filter((id) => graph.nodes.slotOfId(id) === -1);
  const ids = [graph.nextId - 1, ...newIds, change.nextId];
  expect(ids).toEqual([...new Set(ids)].sort((a, b) => a - b));
}

const key = fc.constantFrom('a', 'b', 'c', 'd', '7', '__proto__');
const type = fc.constantFrom('USES', 'CALLS');
const orNull = <Value>(value: fc.Arbitrary<Value>) => fc.option(value, { freq: 4 });
const some = <Shape>(shape: Shape, ...requiredKeys: string[]) =>
  fc.record(shape as Record<string, fc.Arbitrary<unknown>>, {
    requiredKeys,
    noNullPrototype: true,
  }) as fc.Arbitrary<never>;
const few = <Value>(value: fc.Arbitrary<Value>, maxLength = 4) => fc.array(value, { maxLength });
const score = fc.constantFrom(0, 0.7, 1);
const label = fc.constantFrom('One', 'Two');
const small = fc.integer({ min: 1, max: 3 });
const metadata = orNull(some({ size: orNull(small), tags: few(small, 2) }));

const nodeUpsert = some(
  {
    metadata_id: key,
    label: orNull(label),
    node_type: orNull(type),
    quality_score: orNull(score),
    x: small,
    y: small,
    colour: label,
    metadata,
  },
  'metadata_id',
);
const edgeName = { source: key, target: key, edge_type: type };

export const anyEdit: fc.Arbitrary<GraphEdit> = fc.oneof(
  some({ kind: fc.constant('put'), node: nodeUpsert }, 'kind', 'node'),
  some({ kind: fc.constant('delete'), key }, 'kind', 'key'),
  {
    weight: 5,
    arbitrary: some({
      upsert_nodes: few(nodeUpsert),
      remove_nodes: few(key, 2),
      upsert_edges: few(some({ ...edgeName, weight: orNull(small), metadata }, 'source', 'target'), 8),
      remove_edges: few(some(edgeName, 'source', 'target'), 8),
    }).map((patch) => ({ kind: 'patch' as const, patch })),
  },
);

const filledMetadata = fc.oneof(some({ size: small }, 'size'), some({ size: small, tags: few(small, 2) }, 'tags'));
const sourceNode = fc
  .tuple(
    some({ metadata_id: key, id: fc.nat(40), label, quality_score: score, metadata: filledMetadata }, 'metadata_id'),
    fc.oneof(fc.constant({}), some({ x: small, y: small }, 'x', 'y')),
  )
  .map(([node, position]) => ({ ...(node as { metadata_id: string }), ...position }));

/** The nodes and edges of a file. */
export const anySource = fc.tuple(
  fc.uniqueArray(sourceNode, { selector: (node) => node.metadata_id }),
  few(some({ ...edgeName, weight: small, metadata: filledMetadata }, 'source', 'target'), 8),
);
