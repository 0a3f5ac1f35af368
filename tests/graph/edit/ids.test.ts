import { buildGraph } from '../../../graph/builder.js';
import { compact, needsCompaction } from '../../../graph/edit/compaction.js';
import { planImport } from '../../../graph/edit/diff.js';
import type { GraphPatch } from '../../../graph/edit/edit.js';
import type { Graph } from '../../../graph/graph.js';
import { ID_LIMIT, type GraphChange } from '../../../graph/records.js';
import { finish } from '../../../runtime/work.js';
import { afterChange, afterPatch, changeOf } from '../../support/edits.js';

const withIds = (...ids: number[]) => buildGraph(ids.map((id) => ({ id, metadata_id: `n${id}` })));
const idsOf = (graph: Graph) =>
  Object.fromEntries(Array.from(graph.nodeRecords(), (node) => [node.metadata_id, node.id]));

/** As a server applies it. */
function applied(graph: Graph, change: GraphChange): Graph {
  graph = afterChange(graph, change);
  return needsCompaction(graph) ? finish(compact(graph)) : graph;
}

const patched = (graph: Graph, patch: GraphPatch) => applied(graph, changeOf(graph, patch));

test('past the highest id, patches and imports take the free ids in turn, and skip one that was just freed', () => {
  let graph = withIds(1, 3, 4, ID_LIMIT - 2);
  graph = patched(graph, {
    remove_nodes: ['n3'],
    upsert_nodes: ['a', 'b', 'c'].map((metadata_id) => ({ metadata_id })),
  });
  graph = applied(graph, finish(planImport(graph, withIds(7), 'merge')).change);
  expect(idsOf(graph)).toEqual({
    n1: 1,
    b: 2,
    n4: 4,
    c: 5,
    n7: 6,
    [`n${ID_LIMIT - 2}`]: ID_LIMIT - 2,
    a: ID_LIMIT - 1,
  });
});

test('a feed past the highest id keeps its slots in order of id, and is copied only now and then', () => {
  let graph = withIds(1, 500, ID_LIMIT - 1);
  const copies = new Set<number>();
  for (let round = 0; round < 5000; round++) {
    graph = patched(graph, { remove_nodes: [round - 10], upsert_edges: [{ source: round, target: 'n500' }] });
    copies.add(graph.nodes.rows.copy);
  }
  const { id, slotCount } = graph.nodes;
  expect([graph.nodes.count, graph.edges.count, idsOf(graph)[4999]]).toEqual([13, 10, 5002]);
  expect(id.subarray(1, slotCount).every((next, slot) => next > id[slot])).toBe(true);
  expect(slotCount).toBeLessThan(1100);
  expect(copies.size).toBeLessThan(15);
});

test('edge ids are given anew, under another lineage, long before they would overflow', () => {
  const graph = withIds(1, 2);
  graph.edges.nextId = 2 ** 31 - 1;
  const copy = patched(graph, { upsert_edges: [{ source: 'n1', target: 'n2' }] });
  expect([copy.edges.id[0], copy.edges.nextId, copy.lineage === graph.lineage]).toEqual([0, 1, false]);
});

/** Fifty patches, each of which uses a long text in place of the one before. */
function afterLongTexts(patchOf: (text: string) => GraphPatch): Graph {
  let graph = withIds(1);
  const text = (round: number) => String(round).padEnd(4000);
  for (let round = 0; round < 50; round++) {
    graph = afterPatch(graph, { ...patchOf(text(round)), remove_nodes: [text(round - 1)] });
  }
  return graph;
}

test('long keys that are no longer used make compaction due by their bytes', () => {
  const graph = afterLongTexts((text) => ({ upsert_nodes: [{ metadata_id: text }] }));
  expect(needsCompaction(graph)).toBe(true);
  expect(needsCompaction(finish(compact(graph)))).toBe(false);
});

test('long types that are no longer used are freed at once, with no compaction', () => {
  const graph = afterLongTexts((text) => ({ upsert_nodes: [{ metadata_id: 'a', node_type: text }] }));
  expect(graph.size().heap).toBeLessThan(8000);
  expect(needsCompaction(graph)).toBe(false);
});
