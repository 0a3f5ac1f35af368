import fc from 'fast-check';
import { buildGraph } from '../../../graph/builder.js';
import { compact } from '../../../graph/edit/compaction.js';
import { planEdit, type GraphPatch } from '../../../graph/edit/edit.js';
import { resolveFilter, type FilterInput } from '../../../graph/filter/filter.js';
import { parseCondition } from '../../../graph/filter/parse-condition.js';
import { recomputeFilteredNodes } from '../../../graph/filter/pipeline.js';
import { hasLeftScope, recheckView, refreshView } from '../../../graph/filter/refresh.js';
import { differenceOf } from '../../../graph/filter/view-difference.js';
import { viewSpecOf, type View, type ViewOptions } from '../../../graph/filter/view.js';
import type { Plane } from '../../../graph/filter/viewport.js';
import type { Graph } from '../../../graph/graph.js';
import type { NodeRecord } from '../../../graph/records.js';
import { finish } from '../../../runtime/work.js';
import { anyCondition, anyMetadata, meets } from '../../support/reference-condition.js';
import { anyFilter, anyGraph, anyPatch, edgeName, referenceAnswer } from '../../support/reference-filter.js';

const apply = (graph: Graph, patch: GraphPatch) =>
  graph.apply(finish(planEdit(graph, { kind: 'patch', patch })).change);
const viewOf = (graph: Graph, filter: FilterInput, options?: ViewOptions, positions?: Float32Array) =>
  finish(recomputeFilteredNodes(graph, viewSpecOf(resolveFilter(filter, false), options), Date.now(), positions));

const answerOf = ({ graph, nodes, edges, counts }: View) => ({
  ids: Array.from(nodes, (slot) => graph.nodes.id[slot]),
  edges: Array.from(edges, (slot) => edgeName(graph.edges.record(slot))).sort(),
  matching: counts.matching_nodes,
  pathLength: counts.path_length,
});

/** A place for each id, which differs with the round. */
const placeOf = (id: number, round: number) => [1, 3, 5].map((prime) => ((id * prime * 7 + round * prime) % 9) - 4);
const positionsOf = ({ nodes }: Graph, round: number) =>
  Float32Array.from([...nodes.id.subarray(0, nodes.slotCount)].flatMap((id) => placeOf(id, round)));

const sometimes = <Value>(value: fc.Arbitrary<Value>) => fc.oneof(value, fc.constant(undefined));
const objectOf = (...names: string[]) => anyCondition(...names).map(({ object }) => object as never);
const nodeName = fc.oneof(
  fc.nat(24).map((number) => `n${number}`),
  fc.nat(30),
);
const factor = fc.integer({ min: -2, max: 2 });
const metadataPool = fc.array(anyMetadata, { minLength: 7, maxLength: 7 });

const anyCase = fc.record({
  graph: anyGraph,
  pool: metadataPool,
  directed: fc.boolean(),
  older: fc.oneof(anyFilter, fc.record({ max_nodes: fc.nat(8), selection_depth: fc.nat(2) })),
  question: fc.record({
    where: sometimes(objectOf('degree()', 'in_degree()', 'label', 'quality_score')),
    edge_where: sometimes(objectOf('weight')),
    selection_direction: fc.constantFrom('both', 'out', 'in'),
    path: sometimes(sometimes(fc.record({ from: nodeName, to: nodeName }))),
    rank_by: sometimes(fc.constantFrom('a', 'b', 'out_degree()', 'modified_at')),
    rank_order: fc.constantFrom('asc', 'desc'),
  }),
  planes: sometimes(fc.array(fc.tuple(factor, factor, factor, fc.nat(5)) as fc.Arbitrary<Plane>, { maxLength: 3 })),
  scope: sometimes(fc.record({ nodes: objectOf(), edges: sometimes(objectOf()), hidden: fc.subarray(['b', 'in']) })),
  rounds: fc.array(fc.tuple(fc.array(anyPatch, { minLength: 1, maxLength: 2 }), fc.nat(9)), { maxLength: 6 }),
});

test('through changes and moves, any view of any scope is what a slow reference gives, and so is what a client holds', () => {
  const property = fc.property(anyCase, ({ graph: given, pool, directed, older, question, planes, scope, rounds }) => {
    let drawn = 0;
    const dressed = <Item>(items: Item[]) => items.map((item) => ({ ...item, metadata: pool[drawn++ % pool.length] }));
    let graph = buildGraph(dressed(given.nodes), dressed(given.edges), directed);
    const filter = { filter_by_quality: false, ...older, ...question } as FilterInput;
    const rule = scope && {
      nodes: parseCondition(scope.nodes),
      edges: parseCondition(scope.edges ?? {}),
      hiddenAttributes: scope.hidden,
    };
    const attributes = { nodes: ['b', 'degree()'], edges: ['b'] };
    let moves = 0;
    let view = viewOf(graph, filter, { rule, viewport: planes, attributes }, positionsOf(graph, moves));

    const held = { nodes: new Map<number, unknown>(), edges: new Map<number, unknown>() };
    function check(before?: View) {
      const admit = <Item extends { metadata?: object }>(items: Item[], condition: unknown) =>
        items
          .filter(({ metadata = {} }) => meets(condition, metadata))
          .map((item) => {
            const shown = Object.entries(item.metadata ?? {}).filter(([key]) => !scope?.hidden.includes(key as never));
            return { ...item, metadata: Object.fromEntries(shown) };
          });
      const nodes = admit([...graph.nodeRecords()], scope?.nodes);
      const isThere = (id: number) => nodes.some((node) => node.id === id);
      const edges = admit([...graph.edgeRecords()], scope?.edges).filter(
        (edge) => isThere(edge.source) && isThere(edge.target),
      );
      const isInside = ({ id }: NodeRecord) =>
        (planes ?? []).every(
          (plane) => placeOf(id, moves).reduce((sum, at, axis) => sum + at * plane[axis], plane[3]) >= 0,
        );
      expect(answerOf(view)).toEqual(referenceAnswer(nodes, edges, filter, { directed, isInside }));
      expect(view.counts).toMatchObject({ total_nodes: nodes.length, total_edges: edges.length });

      const difference = finish(differenceOf(before, view));
      for (const kind of ['nodes', 'edges'] as const) {
        for (const id of difference[kind].leaving) held[kind].delete(id);
        for (const slot of difference[kind].written) {
          const metadata = kind === 'nodes' ? view.projection.node(slot).metadata : view.projection.edgeMetadata(slot);
          held[kind].set(graph[kind].id[slot], metadata);
        }
      }
      const degreeOf = (id: number) =>
        edges.flatMap((edge) => [edge.source, edge.target]).filter((end) => end === id).length;
      const shown = nodes.filter(({ id }) => answerOf(view).ids.includes(id));
      expect(held.nodes).toEqual(
        new Map(shown.map(({ id, metadata: { b } }) => [id, { b, 'degree()': degreeOf(id) }])),
      );
      expect(held.edges).toEqual(
        new Map(Array.from(view.edges, (slot) => [graph.edges.id[slot], view.projection.edgeMetadata(slot)])),
      );
    }

    check();
    for (const [patches, dice] of rounds) {
      const before = view;
      for (const patch of patches) {
        apply(graph, {
          ...patch,
          upsert_nodes: dressed(patch.upsert_nodes),
          upsert_edges: dressed(patch.upsert_edges),
        });
      }
      if (dice === 0) graph = finish(compact(graph)).graph;
      if (dice === 1) moves++;
      view = finish((dice === 1 ? recheckView : refreshView)(view, graph, Date.now(), positionsOf(graph, moves)));
      check(before);
    }
  });
  fc.assert(property, { seed: 14, numRuns: 250 });
});

test('a viewport over many whole words of nodes keeps exactly those inside', () => {
  const graph = buildGraph(Array.from({ length: 70_000 }, (_, id) => ({ metadata_id: `${id}` })));
  const viewport: Plane[] = [
    [1, 1, 0, 0],
    [0, -1, 0.5, 2],
  ];
  const inside = [...Array(70_000).keys()].filter((id) => {
    const [x, y, z] = placeOf(id, 0);
    return x + y >= 0 && -y + z / 2 + 2 >= 0;
  });
  expect([...viewOf(graph, { max_nodes: null }, { viewport }, positionsOf(graph, 0)).nodes]).toEqual(inside);
});

const line = () =>
  buildGraph(
    [...'abcdef'].map((key) => ({ metadata_id: key, metadata: { tenant: 'one', secret: key } })),
    [...'abcde'].map((key, at) => ({ source: key, target: 'bcdef'[at] })),
  );

test('a selection is walked again only for an edge that its hops could take', () => {
  const graph = line();
  let view = viewOf(graph, { selected_node_ids: ['a'], selection_depth: 2 });
  const isWalkedAfter = (patch: GraphPatch) => {
    const { reach } = view.trace;
    apply(graph, patch);
    view = finish(refreshView(view, graph, 0));
    return view.trace.reach !== reach;
  };
  expect(
    isWalkedAfter({
      upsert_nodes: [
        { metadata_id: 'f', label: 'far' },
        { metadata_id: 'b', label: 'near' },
      ],
    }),
  ).toBe(false);
  expect(isWalkedAfter({ upsert_edges: [{ source: 'f', target: 'new' }] })).toBe(false);
  expect(isWalkedAfter({ upsert_edges: [{ source: 'f', target: 'a' }] })).toBe(true);
});

test('a view that is still being sent tells nothing new of a node or edge that has left its scope', () => {
  const graph = line();
  const view = viewOf(graph, {}, { rule: { nodes: parseCondition("tenant = 'one'") } });
  apply(graph, { upsert_nodes: [{ metadata_id: 'b', label: 'renamed' }], remove_nodes: ['f'] });
  expect(hasLeftScope(view, graph)).toBe(false);
  apply(graph, { upsert_nodes: [{ metadata_id: 'a', label: 'theirs', tenant: 'two' }] });
  expect(hasLeftScope(view, graph)).toBe(true);
  apply(graph, { upsert_edges: [...'bc'].map((target, at) => ({ source: 'ab'[at], target, weight: 7 })) });
  expect([...view.projection.weights([0, 1]).subarray(0, 2)]).toEqual([NaN, 7]);
  expect(view.projection.node(0)).toEqual({ id: 1, metadata_id: 'a', label: 'a' });
});
