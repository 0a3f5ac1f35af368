/** Scopes and views that follow a graph of several chunks, through changes that are retested by row or by a scan. */
import { compact } from '../../../graph/edit/compaction.js';
import type { GraphPatch } from '../../../graph/edit/edit.js';
import type { FilterInput } from '../../../graph/filter/filter.js';
import { parseCondition } from '../../../graph/filter/parse-condition.js';
import { recomputeFilteredNodes, type View } from '../../../graph/filter/pipeline.js';
import { isWithin } from '../../../graph/filter/scope-guard.js';
import { Scope, type ScopeRule } from '../../../graph/filter/scope.js';
import { viewSpecOf } from '../../../graph/filter/view.js';
import { Graph } from '../../../graph/graph.js';
import { finish } from '../../../runtime/work.js';
import { afterPatch } from '../../support/edits.js';
import { seededDice } from '../../support/random.js';
import { meets } from '../../support/reference-condition.js';
import { referenceAnswer } from '../../support/reference-filter.js';
import { answerOf, followedScope, followedView, freshScope, freshView } from '../../support/views.js';

const NODE_COUNT = 3300;
const { below, chance, pick } = seededDice(1);
const anyKey = () => `n${below(NODE_COUNT + 200)}`;
const anyDate = () => new Date(Date.UTC(2020, 0, 1 + below(900))).toISOString();
const several = <Item>(count: number, make: (at: number) => Item) => Array.from({ length: count }, (_, at) => make(at));
const orNull = <Value>(value: Value, share = 0.1) => (chance(share) ? null : value);

const nodeOf = (metadata_id: string) => ({
  metadata_id,
  label: orNull(pick(['ab', 'b', `label ${below(500)}`])),
  quality_score: orNull(below(101) / 100),
  modified_at: orNull(anyDate()),
  metadata: {
    tenant: pick(['one', 'one', 'two']),
    size: orNull(below(400) - 100),
    mixed: pick([below(9), 'ab', true, [below(9), 'b'], 'long'.repeat(40), null]),
    rare: orNull(below(9), 0.97),
    released: orNull(pick([anyDate(), anyDate(), 'soon'])),
    address: orNull({ floor: below(9) }),
  },
});
const edgeFrom = (source: string) => ({
  source,
  target: anyKey(),
  weight: orNull(below(4), 0.3),
  metadata: { isPublic: chance(0.8), size: below(9) },
});

function mixedPatch(graph: Graph, size: number): GraphPatch {
  const remove_nodes = several(size >> 2, anyKey);
  const keyOf = (id: number) => graph.nodes.key[graph.nodes.slotOfId(id)];
  const edges = [...graph.edgeRecords()];
  const someEdges = (count: number) =>
    several(count, () => pick(edges)).map(({ source, target }) => ({ source: keyOf(source), target: keyOf(target) }));
  const upsert_edges = someEdges(size >> 1)
    .map((ends) => ({ ...edgeFrom(ends.source), ...ends }))
    .concat(several(size, () => edgeFrom(anyKey())))
    .filter(({ source, target }) => !remove_nodes.includes(source) && !remove_nodes.includes(target));
  const upsert_nodes = several(size, () => nodeOf(anyKey()));
  return { remove_nodes, remove_edges: someEdges(size >> 1), upsert_nodes, upsert_edges };
}

const mixed = (size: number) => (graph: Graph) => afterPatch(graph, mixedPatch(graph, size));
const sizes = (count: number) => (graph: Graph) =>
  afterPatch(graph, { upsert_nodes: several(count, () => ({ metadata_id: anyKey(), size: below(400) - 100 })) });
const compacted = (graph: Graph) => finish(compact(graph));

const versions = [
  afterPatch(new Graph(), {
    upsert_nodes: several(NODE_COUNT, (at) => nodeOf(`n${at}`)),
    upsert_edges: several(4500, () => edgeFrom(anyKey())),
  }),
];
for (const step of [mixed(4), sizes(1), mixed(12), mixed(700), sizes(40), compacted, mixed(8), sizes(900), mixed(1)]) {
  versions.push(step(versions.at(-1)!));
}

interface Rights {
  nodes?: object;
  edges?: object;
  hidden?: string[];
}

const TENANT = { nodes: { tenant: 'one' }, edges: { isPublic: true }, hidden: ['tenant', 'rare'] };
const BY_SIZE = { nodes: { $or: [{ size: { $gte: 0 } }, { 'address.floor': 3 }] }, hidden: ['size', 'address'] };

function ruleOf({ nodes = {}, edges = {}, hidden }: Rights): ScopeRule {
  return { nodes: parseCondition(nodes), edges: parseCondition(edges), hiddenAttributes: hidden };
}

/** The records that someone with these rights may see. */
function referenceScope(graph: Graph, rights: Rights) {
  const admitted = <Row extends { metadata?: object }>(rows: Row[], condition?: object) =>
    rows
      .filter(({ metadata = {} }) => meets(condition, metadata))
      .map((row) => {
        const shown = Object.entries(row.metadata ?? {}).filter(([key]) => !rights.hidden?.includes(key));
        return { ...row, metadata: Object.fromEntries(shown) };
      });
  const nodes = admitted([...graph.nodeRecords()], rights.nodes);
  const ids = new Set(nodes.map(({ id }) => id));
  const between = [...graph.edgeRecords()].filter(({ source, target }) => ids.has(source) && ids.has(target));
  return { nodes, edges: admitted(between, rights.edges) };
}

function sentRows({ outline, nodes, edges }: View) {
  return JSON.stringify([
    Array.from(outline.nodes.slots, (slot) => nodes.record(slot)),
    Array.from(outline.edges.slots, (slot) => [edges.weight.get(slot), edges.metadata?.(slot)]),
  ]);
}

const FILTERS: Record<string, FilterInput> = {
  'ranges and weights': { where: { size: { $gt: 20, $lte: 250 } }, edge_where: { weight: { $gte: 1 } } },
  'labels, nested paths and mixed values': {
    where: { $or: [{ label: { $startsWith: 'n1' } }, { 'address.floor': { $lt: 2 } }, { mixed: 'b' }, { rare: 4 }] },
  },
  'degrees under a cap': { min_degree: 2, rank_by: 'in_degree()', max_nodes: 300 },
  'the best scores': { quality_threshold: 0.3, max_nodes: 500 },
  'the earliest dates': { rank_by: 'released', rank_order: 'asc', max_nodes: 200 },
  'a selection under a cap': {
    selected_node_ids: several(30, anyKey),
    selection_depth: 3,
    edge_where: { size: { $ne: 0 } },
    rank_by: 'size',
    max_nodes: 60,
  },
};

describe.each<[string, Rights, string[]]>([
  ['the whole graph', {}, ['ranges and weights', 'labels, nested paths and mixed values', 'the best scores']],
  ["a tenant's scope", TENANT, Object.keys(FILTERS)],
  [
    'a scope by attributes that it hides',
    BY_SIZE,
    ['labels, nested paths and mixed values', 'a selection under a cap'],
  ],
])('in %s', (_, rights, filterNames) => {
  const rule = ruleOf(rights);
  const expected = versions.map((graph) => referenceScope(graph, rights));

  test.each(filterNames)('a followed view of %s equals a fresh one and the reference', (name) => {
    const filter = FILTERS[name];
    const spec = viewSpecOf(filter, { rule, attributes: { nodes: ['size', 'degree()'], edges: ['size'] } });
    let view = freshView(versions[0], spec);
    for (const [at, graph] of versions.entries()) {
      const before = view;
      view = followedView(before, graph);
      const fresh = freshView(graph, spec);
      const { nodes, edges } = expected[at];
      expect(JSON.stringify(answerOf(view))).toBe(JSON.stringify(referenceAnswer(nodes, edges, filter)));
      expect(view.counts).toMatchObject({ total_nodes: nodes.length, total_edges: edges.length });
      expect([view.counts, sentRows(view)]).toEqual([fresh.counts, sentRows(fresh)]);
      if (view.outline === before.outline) expect(sentRows(view)).toBe(sentRows(before));
    }
  });

  test('a scope that skips versions, or goes back to an older one, has the rows and keys that the reference gives', () => {
    let scope = freshScope(versions[0], rule);
    for (const at of [3, 1, 5, 2, 9, 7]) {
      scope = followedScope(scope, versions[at]);
      const shown = [
        Array.from(scope.nodes.toSorted(), (slot) => scope.node(slot).metadata ?? {}),
        Array.from(scope.edges.toSorted(), (slot) => scope.edge(slot).metadata ?? {}),
      ];
      const { nodes, edges } = expected[at];
      expect(JSON.stringify(shown)).toBe(JSON.stringify([nodes, edges].map((rows) => rows.map((row) => row.metadata))));
    }
  });
});

test('views of different versions that share derived columns and take turns are each as if computed alone', () => {
  const derivations = new Map();
  const where = "degree() > 2 and label contains 'b' or address.floor > 6";
  const spec = viewSpecOf({ where, rank_by: 'released', max_nodes: 400 });
  const graphs = [4, 0, 3, 9, 1, 7, 5].map((at) => versions[at]);
  const works = new Map(graphs.map((graph) => [graph, recomputeFilteredNodes(Scope.whole(graph, derivations), spec)]));
  while (works.size > 0) {
    for (const [graph, work] of works) {
      const step = work.next();
      if (!step.done) continue;
      expect(answerOf(step.value)).toEqual(answerOf(freshView(graph, spec)));
      works.delete(graph);
    }
  }
});

test('a range gives exactly the rows within it, for bounds at, between and beyond the numbers', () => {
  let graph = afterPatch(new Graph(), { upsert_nodes: several(NODE_COUNT, (at) => nodeOf(`n${at}`)) });
  for (const shift of [0, 1e6, -50]) {
    const upsert_nodes = several(1500, (at) => ({ metadata_id: `n${at}`, size: orNull(below(400) + shift) }));
    graph = afterPatch(graph, { upsert_nodes });
    const values = Array.from(graph.nodeRecords(), ({ metadata }) => (metadata!.size as number) ?? NaN);
    for (const bound of [-1e9, -100, 0, 0.5, 150, 299, 1e6 + 200, 1e9, ...several(6, () => below(400))]) {
      for (const [operator, passes] of Object.entries<(value: number) => boolean>({
        '>': (value) => value > bound,
        '>=': (value) => value >= bound,
        '<': (value) => value < bound,
        '<=': (value) => value <= bound,
        '=': (value) => value === bound,
      })) {
        const { slots } = freshView(graph, viewSpecOf({ where: `size ${operator} ${bound}` })).outline.nodes;
        expect(slots.join()).toBe([...values.keys()].filter((slot) => passes(values[slot])).join());
      }
    }
  }
});

test.each([TENANT, BY_SIZE])('a scope says when it last lost a row, and which outlines it still covers', (rights) => {
  const rule = ruleOf(rights);
  const specs = [2, 20, null].map((max_nodes) => viewSpecOf({ filter_by_quality: false, max_nodes }, { rule }));
  const outlines: View['outline'][] = [];
  let scope = freshScope(versions[0], rule);
  for (const graph of versions.slice(1)) {
    const before = scope;
    outlines.push(...specs.map((spec) => freshView(before.graph, spec).outline));
    scope = followedScope(before, graph);
    const isMovedOut = (kind: 'nodes' | 'edges') => (slot: number) =>
      graph[kind].alive.has(slot) && !scope[kind].has(slot);
    const hasLost = (nodes: Uint32Array, edges: Uint32Array) =>
      nodes.some(isMovedOut('nodes')) || edges.some(isMovedOut('edges'));
    const isCopy = graph.nodes.rows !== before.graph.nodes.rows;
    const hasNarrowed = isCopy || hasLost(before.nodes.toSorted(), before.edges.toSorted());
    expect(scope.narrowedAt).toBe(hasNarrowed ? graph.version : before.narrowedAt);
    for (const outline of outlines) {
      const { nodes, edges } = outline;
      if (nodes.rows !== graph.nodes.rows || hasLost(nodes.slots, edges.slots)) {
        expect(isWithin(outline, scope)).toBe(false);
      } else if (scope.nodes.hasAll(nodes.slots) && scope.edges.hasAll(edges.slots)) {
        expect(isWithin(outline, scope)).toBe(true);
      }
    }
  }
});

test('an outline is within no scope but that of its own rule', () => {
  const [graph] = versions;
  const { outline } = freshView(graph, viewSpecOf({}, { rule: ruleOf(TENANT) }));
  const scopes = [TENANT, { ...TENANT, hidden: ['size'] }, {}].map((rights) => freshScope(graph, ruleOf(rights)));
  expect([...scopes, undefined].map((scope) => isWithin(outline, scope))).toEqual([true, false, false, false]);
});
