import fc from 'fast-check';
import { compact, needsCompaction } from '../../../graph/edit/compaction.js';
import type { GraphEdit } from '../../../graph/edit/edit.js';
import { Graph } from '../../../graph/graph.js';
import { finish } from '../../../runtime/work.js';
import { afterEdit, afterPatch } from '../../support/edits.js';
import { hasQualityScores } from '../../support/views.js';
import { anyEdit, edited, modelOf } from './edit-model.js';

const keys = (count: number) => Array.from({ length: count }, (_, at) => `key${at}`);

/** All that outlives a compaction, in slot order. */
function lasting(graph: Graph) {
  const { nodes, edges } = graph;
  const alive = (table: typeof nodes | typeof edges) =>
    [...Array(table.slotCount).keys()].filter((slot) => table.alive.has(slot));
  return {
    counters: [graph.version, graph.nextId, edges.nextId, hasQualityScores(graph)],
    nodes: alive(nodes).map((slot) => [nodes.record(slot), nodes.changedAt.get(slot), edges.at(slot).length]),
    edges: alive(edges).map((slot) => [edges.record(slot), edges.changedAt.get(slot), edges.id[slot]]),
  };
}

test('a graph that is compacted between edits stays the same as one that never is', () => {
  const property = fc.property(fc.array(anyEdit, { maxLength: 20, size: 'max' }), (edits) => {
    let untouched = new Graph();
    let graph = new Graph();
    for (const edit of edits) {
      if (!edited(modelOf(graph), graph.nextId, edit)) continue;
      untouched = afterEdit(untouched, edit);
      graph = afterEdit(graph, edit);
      const copy = finish(compact(graph));
      expect(lasting(copy)).toEqual(lasting(untouched));
      expect(copy.lineage).toBe(graph.lineage);
      expect([copy.nodes.slotCount, copy.edges.slotCount]).toEqual([graph.nodes.count, graph.edges.count]);
      expect(Array.from(graph.nodeRecords(), (node) => node.metadata_id)).toEqual(copy.nodes.key);
      graph = copy;
    }
  });
  fc.assert(property, { seed: 3, numRuns: 100 });
});

test('compaction falls due once waste has piled up, when nodes come and go', () => {
  const edit: GraphEdit = { kind: 'patch', patch: { remove_nodes: ['a'], upsert_nodes: [{ metadata_id: 'a' }] } };
  let graph = new Graph();
  for (let round = 0; round < 1000; round++) graph = afterEdit(graph, edit);
  expect(needsCompaction(graph)).toBe(false);
  for (let round = 1000; round < 1100; round++) graph = afterEdit(graph, edit);
  expect(needsCompaction(graph)).toBe(true);
  expect(needsCompaction(finish(compact(graph)))).toBe(false);
});

test('a node that keeps changing its type takes a bounded amount of memory', () => {
  let graph = new Graph();
  const heapAfter = (first: number, end: number) => {
    for (let round = first; round < end; round++) {
      graph = afterEdit(graph, { kind: 'put', node: { metadata_id: 'a', node_type: `${round}` } });
    }
    return graph.size().heap;
  };
  // With a type in each of many rows, the column keeps its values in a dictionary.
  graph = afterPatch(graph, { upsert_nodes: keys(100).map((metadata_id) => ({ metadata_id, node_type: 'T' })) });
  const full = heapAfter(0, 17_000);
  expect(full).toBeLessThan(2 * 2 ** 20);
  expect(heapAfter(17_000, 18_000)).toBe(full);
});

test('compaction falls due once unused texts have piled up in many columns', () => {
  let graph = new Graph();
  const rewrite = (round: number) => {
    const metadataOf = (key: string) =>
      Object.fromEntries(keys(20).map((name) => [name, `${round} ${key}`.padEnd(100)]));
    const upsert_nodes = keys(100).map((metadata_id) => ({ metadata_id, metadata: metadataOf(metadata_id) }));
    graph = afterPatch(graph, { upsert_nodes });
  };
  for (let round = 0; round < 20; round++) rewrite(round);
  expect(needsCompaction(graph)).toBe(false);
  for (let round = 20; round < 30; round++) rewrite(round);
  expect(needsCompaction(graph)).toBe(true);
  const copy = finish(compact(graph));
  expect(needsCompaction(copy)).toBe(false);
  expect(copy.size().heap).toBeLessThan(graph.size().heap / 10);
});
