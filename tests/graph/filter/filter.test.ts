import fc from 'fast-check';
import { buildGraph } from '../../../graph/builder.js';
import { compact } from '../../../graph/edit/compaction.js';
import type { NodeUpsert } from '../../../graph/edit/edit.js';
import { normalizeFilter, resolveFilter, type FilterInput } from '../../../graph/filter/filter.js';
import { maskOf } from '../../../graph/filter/mask.js';
import { differenceOf, isNoDifference } from '../../../graph/filter/view-difference.js';
import { viewSpecOf } from '../../../graph/filter/view.js';
import type { Graph } from '../../../graph/graph.js';
import { parseFilter } from '../../../protocol/filter-schema.js';
import { DEFAULT_LIMITS } from '../../../protocol/limits.js';
import { finish } from '../../../runtime/work.js';
import { afterPatch } from '../../support/edits.js';
import { anyFilter, anyGraph, anyPatch, referenceView } from '../../support/reference-filter.js';
import { contentOf, followedView, freshView, hasQualityScores } from '../../support/views.js';
import worked from '../../fixtures/filter-cases.json';

const viewOf = (graph: Graph, filter: FilterInput, now = Date.now()) =>
  freshView(graph, viewSpecOf(resolveFilter(filter, hasQualityScores(graph))), { now });
const referenceOf = (graph: Graph, filter: FilterInput) =>
  referenceView([...graph.nodeRecords()], [...graph.edgeRecords()], filter);

const scored = buildGraph([
  { metadata_id: '1', quality_score: 0.9, authority_score: 0.9 },
  { metadata_id: '2', quality_score: 0.8, authority_score: 0.2 },
  { metadata_id: '3', quality_score: 0.3, authority_score: 0.8 },
  { metadata_id: '4', quality_score: 0.1, authority_score: 0.1 },
  { metadata_id: '5' },
]);
const visible = (filter: FilterInput) => contentOf(viewOf(scored, filter)).ids;
const both = { filter_by_authority: true, authority_threshold: 0.7 };

test('filter disabled shows all', () => expect(visible({ enabled: false, max_nodes: 1 })).toEqual([1, 2, 3, 4, 5]));
test('filter by quality only', () => expect(visible({ quality_threshold: 0.8 })).toEqual([1, 2]));
test('filter by authority only', () => expect(visible({ ...both, filter_by_quality: false })).toEqual([1, 3]));
test('filter and mode', () => expect(visible({ ...both, filter_mode: 'and' })).toEqual([1]));
test('filter or mode', () => expect(visible({ ...both, filter_mode: 'or' })).toEqual([1, 2, 3]));
test('max nodes limit', () => expect(visible({ filter_by_quality: false, max_nodes: 3 })).toEqual([1, 3, 5]));
test('default values for missing metadata', () => {
  expect(visible({ quality_threshold: 0.5 })).toContain(5);
  expect(visible({ quality_threshold: 0.51 })).not.toContain(5);
});

describe('worked cases', () => {
  const graph = buildGraph(
    worked.graph.nodes.map(({ id, type, ...node }) => ({ ...node, metadata_id: String(id), node_type: type })),
    worked.graph.links.map(({ source, target, type }) => ({
      source: `${source}`,
      target: `${target}`,
      edge_type: type,
    })),
  );
  test.each(worked.cases)('$name', ({ filter, nodes, edges }) => {
    const { input } = parseFilter(filter, DEFAULT_LIMITS);
    expect(contentOf(viewOf(graph, input))).toEqual({ ids: nodes, edges: [...edges].sort() });
  });
});

test('where no node has a quality score, only a filter that names quality tests it', () => {
  const graph = buildGraph([{ metadata_id: '1' }]);
  expect(viewOf(graph, {}).outline.nodes.slots).toHaveLength(1);
  expect(viewOf(graph, { quality_threshold: 0.7 }).outline.nodes.slots).toHaveLength(0);
  expect(viewOf(graph, { filter_by_quality: true }).outline.nodes.slots).toHaveLength(0);
});

test('a node leaves a view when it grows too old', () => {
  const graph = buildGraph([{ metadata_id: '1', modified_at: '2030-01-01T00:00:00Z' }]);
  const view = viewOf(graph, { max_age_days: 1 }, Date.parse('2030-01-01T12:00:00Z'));
  const at = (time: string) => followedView(view, graph, { now: Date.parse(time), retests: true });
  expect(at('2030-01-02T00:00:00Z').outline).toBe(view.outline);
  expect(view.outline.nodes.slots).toHaveLength(1);
  expect(at('2030-01-02T00:00:01Z').outline.nodes.slots).toHaveLength(0);
});

test('filters that leave the same view mean the same', () => {
  const meaning = (filter: FilterInput) => normalizeFilter(resolveFilter(filter, true));
  expect(meaning({ domains: ['b', 'a', 'a'], authority_threshold: 0.9 })).toEqual(meaning({ domains: ['a', 'b'] }));
  expect(meaning({ enabled: false, max_nodes: 3 })).toEqual(meaning({ filter_by_quality: false, max_nodes: null }));
  expect(meaning({ selected_node_ids: [1] })).not.toEqual(meaning({ selected_node_ids: ['1'] }));
});

test('the pipeline agrees with a slow, obvious reference', () => {
  const property = fc.property(anyGraph, anyFilter, ({ nodes, edges }, filter) => {
    const graph = buildGraph(nodes, edges);
    expect(contentOf(viewOf(graph, filter))).toEqual(referenceOf(graph, filter));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('the tests on a single node agree with the pipeline', () => {
  const property = fc.property(anyGraph, anyFilter, ({ nodes }, given) => {
    const graph = buildGraph(nodes);
    const filter = { ...given, min_degree: 0, selected_node_ids: [], max_nodes: null };
    const mask = maskOf([...graph.nodeRecords()], resolveFilter(filter, hasQualityScores(graph)));
    const passing = [...graph.nodeRecords()].filter((_, at) => mask[at] === 1);
    expect(passing.map((node) => node.id)).toEqual(contentOf(viewOf(graph, filter)).ids);
  });
  fc.assert(property, { seed: 2, numRuns: 300 });
});

test.each([0.001, 0.5, 0.99])('a cap on a graph of many slices keeps the best, at a threshold of %d', (threshold) => {
  const nodes = Array.from({ length: 70_000 }, (_, id) => ({
    metadata_id: String(id),
    quality_score: ((id * 7919) % 1000) / 1000,
    authority_score: ((id * 104_729) % 997) / 997,
  }));
  const best = nodes
    .filter((node) => node.quality_score >= threshold)
    .sort((a, b) => b.quality_score * b.authority_score - a.quality_score * a.authority_score)
    .slice(0, 600);
  expect(contentOf(viewOf(buildGraph(nodes), { quality_threshold: threshold, max_nodes: 600 })).ids).toEqual(
    best.map((node) => Number(node.metadata_id)).sort((a, b) => a - b),
  );
});

test('a view that follows changes agrees with the reference, and has a new outline only if it changed', () => {
  const steps = fc.array(fc.tuple(fc.array(anyPatch, { minLength: 1, maxLength: 2 }), fc.nat(9)), { maxLength: 12 });
  const property = fc.property(anyGraph, anyFilter, steps, ({ nodes, edges }, given, rounds) => {
    const filter = { filter_by_quality: false, ...given };
    let graph = buildGraph(nodes, edges);
    let view = viewOf(graph, filter);
    const records = () => [
      Array.from(view.outline.nodes.slots, (slot) => graph.nodes.record(slot)),
      Array.from(view.outline.edges.slots, (slot) => graph.edges.record(slot)),
    ];
    for (const [patches, dice] of rounds) {
      const before = { view, records: records() };
      for (const patch of patches) graph = afterPatch(graph, patch);
      if (dice === 0) graph = finish(compact(graph));
      view = followedView(view, graph);
      expect(contentOf(view)).toEqual(referenceOf(graph, filter));
      if (view.outline === before.view.outline) expect(records()).toEqual(before.records);
    }
  });
  fc.assert(property, { seed: 3, numRuns: 600 });
});

test('a change outside a view leaves it its outline, and changes only its counts', () => {
  let graph = buildGraph([...scored.nodeRecords()]);
  const view = viewOf(graph, { max_nodes: 1 });
  const after = (node: NodeUpsert) => {
    graph = afterPatch(graph, { upsert_nodes: [node] });
    return followedView(view, graph);
  };
  const renamed = after({ metadata_id: '2', label: 'renamed' });
  expect(renamed.outline).toBe(view.outline);
  expect(renamed.counts).toBe(view.counts);
  const recounted = after({ metadata_id: 'new', quality_score: 0.8 });
  expect(recounted.counts).toMatchObject({ visible_nodes: 1, matching_nodes: 3, total_nodes: 6 });
  expect(isNoDifference(finish(differenceOf(view.outline, recounted)))).toBe(true);
});
