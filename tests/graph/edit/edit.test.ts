import fc from 'fast-check';
import { buildGraph, GraphBuilder } from '../../../graph/builder.js';
import { planGroup, type GraphEdit } from '../../../graph/edit/edit.js';
import { Graph } from '../../../graph/graph.js';
import { GraphError, ID_LIMIT, isEmptyChange } from '../../../graph/records.js';
import { afterChange, afterEdit, afterPatch, planned } from '../../support/edits.js';
import { anyEdit, countsBetween, edited, expectWellFormed, modelOf } from './edit-model.js';

const nodeOf = (graph: Graph, key: string) => graph.nodes.record(graph.nodes.slotOfKey(key));

test('any run of edits leaves what the obvious model leaves, and counts what it did', () => {
  const property = fc.property(fc.array(anyEdit, { maxLength: 25, size: 'max' }), (edits) => {
    let graph = new Graph();
    for (const edit of edits) {
      const before = modelOf(graph);
      const after = edited(before, graph.nextId, edit);
      if (!after) {
        expect(() => planned(graph, edit)).toThrow(/this batch removes/);
        continue;
      }
      const { change, summary } = planned(graph, edit);
      expect(modelOf(graph)).toEqual(before);
      expectWellFormed(graph, change);
      graph = afterChange(graph, change);
      expect(modelOf(graph)).toEqual(after);
      expect(summary).toEqual(countsBetween(before, after));
      const counts = [...Object.values(summary.nodes), ...Object.values(summary.edges)];
      expect(isEmptyChange(change)).toBe(counts.every((count) => count === 0));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test.each([
  ['a score in the metadata updates the score', { metadata: { quality_score: '0.25' } }, 0.25],
  ["the node's own field wins over the metadata", { quality_score: 0.5, metadata: { quality_score: 'high' } }, 0.5],
  ['other metadata leaves the score alone', { metadata: { colour: 'red' } }, 0.9],
  ['a removed score does not come back from the metadata', { quality_score: null }, undefined],
  ['a score removed from the metadata is removed', { metadata: { quality_score: null } }, undefined],
])('%s', (_, fields, score) => {
  const graph = buildGraph([{ metadata_id: 'a', quality_score: 0.9, metadata: { quality_score: 0.1 } }]);
  const next = afterPatch(graph, { upsert_nodes: [{ metadata_id: 'a', ...fields }] });
  expect(nodeOf(next, 'a').quality_score).toBe(score);
});

test('type is read as node_type or edge_type, an id is skipped, and other fields go to the metadata', () => {
  const graph = afterPatch(new Graph(), {
    upsert_nodes: [JSON.parse('{"metadata_id":"a","id":99,"type":"Class","__proto__":{"polluted":1}}')],
    upsert_edges: [{ source: 'a', target: 'a', type: 'USES', since: 2020 }],
  });
  expect(JSON.stringify(nodeOf(graph, 'a'))).toBe(
    '{"id":1,"metadata_id":"a","node_type":"Class","metadata":{"__proto__":{"polluted":1}}}',
  );
  expect([...graph.edgeRecords()]).toEqual([{ source: 1, target: 1, edge_type: 'USES', metadata: { since: 2020 } }]);
});

test.each([
  [
    { upsert_nodes: [{ metadata_id: 'a' }, { metadata_id: 'b', metadata: { authority_score: 2 } }] },
    'upsert_nodes[1].metadata.authority_score',
  ],
  [{ upsert_nodes: [{ metadata_id: 'a', modified_at: 'yesterday' }] }, 'upsert_nodes[0].modified_at'],
  [{ upsert_nodes: [{ metadata_id: 'a', modified_at: '2025-02-30' }] }, 'upsert_nodes[0].modified_at'],
  [{ upsert_nodes: [{ metadata_id: 'a', modified_at: '2025-13-01' }] }, 'upsert_nodes[0].modified_at'],
  [{ upsert_nodes: [{ metadata_id: 'a', modified_at: '2025-00' }] }, 'upsert_nodes[0].modified_at'],
  [{ remove_nodes: ['a'], upsert_edges: [{ source: 'b', target: 'a' }] }, 'upsert_edges[0].target'],
])('a bad item is refused by its place and field: %j', (bad, field) => {
  const graph = buildGraph([{ metadata_id: 'a' }]);
  expect(() => afterPatch(graph, bad)).toThrow(GraphError);
  expect(() => afterPatch(graph, bad)).toThrow(expect.objectContaining({ field }));
});

test.each(['2025', '2025-01', '2024-02-29', '2025-01-31T12:00', '2025-01-31T23:59:59.123456-08:00'])(
  '%s is a date',
  (modified_at) => {
    const graph = afterPatch(new Graph(), { upsert_nodes: [{ metadata_id: 'a', modified_at }] });
    expect(nodeOf(graph, 'a').modified_at).toBe(modified_at);
  },
);

test('the last id is given out, and then the free ones below it', () => {
  const { graph: empty } = new GraphBuilder().build(ID_LIMIT - 1);
  const graph = afterEdit(empty, { kind: 'put', node: { metadata_id: 'last' } });
  expect(nodeOf(graph, 'last').id).toBe(ID_LIMIT - 1);
  const { change } = planned(graph, { kind: 'put', node: { metadata_id: 'more' } });
  expect(change).toMatchObject({ upsertNodes: [{ id: 1 }], reusedIds: [1], nextId: ID_LIMIT + 2 });
});

test('a long batch pauses often, and a one-node edit of a large graph never does', () => {
  const keys = Array.from({ length: 10_000 }, (_, at) => `n${at}`);
  const graph = buildGraph(keys.map((metadata_id) => ({ metadata_id })));
  const pauses = (edit: GraphEdit) => [...planGroup(graph, [{ edit }])].length;
  expect(pauses({ kind: 'patch', patch: { remove_nodes: keys } })).toBeGreaterThan(20);
  expect(pauses({ kind: 'delete', key: 'n5' })).toBe(0);
  expect(pauses({ kind: 'patch', patch: { upsert_edges: [{ source: 'n1', target: 'new' }] } })).toBe(0);
});
