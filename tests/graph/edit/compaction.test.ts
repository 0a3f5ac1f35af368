import fc from 'fast-check';
import { compact, needsCompaction } from '../../../graph/edit/compaction.js';
import type { GraphEdit } from '../../../graph/edit/edit.js';
import { Graph } from '../../../graph/graph.js';
import { finish } from '../../../runtime/work.js';
import { afterEdit } from '../../support/edits.js';
import { hasQualityScores } from '../../support/views.js';
import { anyEdit, edited, modelOf } from './edit-model.js';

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

test.each<[string, (round: number) => GraphEdit]>([
  [
    'nodes come and go',
    () => ({ kind: 'patch', patch: { remove_nodes: ['a'], upsert_nodes: [{ metadata_id: 'a' }] } }),
  ],
  ['one node keeps changing its type', (round) => ({ kind: 'put', node: { metadata_id: 'a', node_type: `${round}` } })],
])('compaction falls due once waste has piled up, when %s', (_, editOf) => {
  let graph = new Graph();
  for (let round = 0; round < 1000; round++) graph = afterEdit(graph, editOf(round));
  expect(needsCompaction(graph)).toBe(false);
  for (let round = 1000; round < 1100; round++) graph = afterEdit(graph, editOf(round));
  expect(needsCompaction(graph)).toBe(true);
  expect(needsCompaction(finish(compact(graph)))).toBe(false);
});
