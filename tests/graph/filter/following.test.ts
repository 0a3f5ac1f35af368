import fc from 'fast-check';
import { buildGraph } from '../../../graph/builder.js';
import { compact } from '../../../graph/edit/compaction.js';
import type { GraphPatch } from '../../../graph/edit/edit.js';
import { resolveFilter, type FilterInput } from '../../../graph/filter/filter.js';
import type { Plane } from '../../../graph/filter/matching.js';
import { parseCondition } from '../../../graph/filter/parse-condition.js';
import type { View } from '../../../graph/filter/pipeline.js';
import { isWithin, ScopeGuard } from '../../../graph/filter/scope-guard.js';
import { differenceOf } from '../../../graph/filter/view-difference.js';
import { viewSpecOf, type ViewOptions } from '../../../graph/filter/view.js';
import type { Graph } from '../../../graph/graph.js';
import type { NodeRecord } from '../../../graph/records.js';
import { finish } from '../../../runtime/work.js';
import { afterChange, afterPatch, changeOf } from '../../support/edits.js';
import { anyCondition, anyMetadata, meets } from '../../support/reference-condition.js';
import { anyFilter, anyGraph, anyPatch, referenceAnswer } from '../../support/reference-filter.js';
import { answerOf, followedScope, followedView, freshView } from '../../support/views.js';

const viewOf = (graph: Graph, filter: FilterInput, options?: ViewOptions, positions?: Float32Array) =>
  freshView(graph, viewSpecOf(resolveFilter(filter, false), options), { positions });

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

      const difference = finish(differenceOf(before?.outline, view));
      for (const kind of ['nodes', 'edges'] as const) {
        for (const id of difference[kind].leaving) held[kind].delete(id);
        for (const slot of difference[kind].written) {
          const metadata = kind === 'nodes' ? view.nodes.record(slot).metadata : view.edges.metadata!(slot);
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
        new Map(Array.from(view.outline.edges.slots, (slot) => [graph.edges.id[slot], view.edges.metadata!(slot)])),
      );
    }

    check();
    for (const [patches, dice] of rounds) {
      const before = view;
      for (const patch of patches) {
        graph = afterPatch(graph, {
          ...patch,
          upsert_nodes: dressed(patch.upsert_nodes),
          upsert_edges: dressed(patch.upsert_edges),
        });
      }
      if (dice === 0) graph = finish(compact(graph));
      if (dice === 1) moves++;
      view = followedView(view, graph, { positions: positionsOf(graph, moves), retests: dice === 1 });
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
  expect([...viewOf(graph, { max_nodes: null }, { viewport }, positionsOf(graph, 0)).outline.nodes.slots]).toEqual(
    inside,
  );
});

const line = () =>
  buildGraph(
    [...'abcdef'].map((key) => ({ metadata_id: key, metadata: { tenant: 'one', secret: key } })),
    [...'abcde'].map((key, at) => ({ source: key, target: 'bcdef'[at] })),
  );

test('a selection is walked again only for an edge that its hops could take', () => {
  let graph = line();
  let view = viewOf(graph, { selected_node_ids: ['a'], selection_depth: 2 });
  const isWalkedAfter = (patch: GraphPatch) => {
    const { reached } = view.steps.reach!;
    graph = afterPatch(graph, patch);
    view = followedView(view, graph);
    return view.steps.reach!.reached !== reached;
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

test('a followed view takes its hops and degrees anew when the graph stops being directed', () => {
  const graph = line();
  const filters: FilterInput[] = [
    { selected_node_ids: ['c'], selection_direction: 'out' },
    { where: 'in_degree() = 2' },
  ];
  const views = filters.map((filter) => viewOf(graph, filter));
  const undirected = afterChange(graph, { ...changeOf(graph, {}), directed: false });
  expect(views.map((view) => answerOf(view).ids.join())).toEqual(['3,4', '']);
  expect(views.map((view) => answerOf(followedView(view, undirected)).ids.join())).toEqual(['2,3,4', '2,3,4,5']);
});

test('a view that is still being sent tells nothing new of a node or edge that has left its scope', () => {
  const graph = line();
  const view = viewOf(graph, {}, { rule: { nodes: parseCondition("tenant = 'one'") } });
  let { scope } = view;
  const apply = (patch: GraphPatch) => (scope = followedScope(scope, afterPatch(scope.graph, patch)));
  apply({ upsert_nodes: [{ metadata_id: 'b', label: 'renamed' }], remove_nodes: ['f'] });
  expect(isWithin(view.outline, scope)).toBe(true);
  apply({ upsert_nodes: [{ metadata_id: 'a', label: 'theirs', tenant: 'two' }] });
  expect(isWithin(view.outline, scope)).toBe(false);
  apply({ upsert_edges: [...'bc'].map((target, at) => ({ source: 'ab'[at], target, weight: 7 })) });
  expect([0, 1].map((edge) => view.edges.weight.get(edge))).toEqual([undefined, undefined]);
  expect(view.nodes.record(0)).toEqual({
    id: 1,
    metadata_id: 'a',
    label: 'a',
    metadata: { tenant: 'one', secret: 'a' },
  });
  const guard = new ScopeGuard(view, () => scope);
  expect([0, 1].map(guard.admitter('nodes'))).toEqual([false, true]);
  expect([0, 1].map(guard.admitter('edges'))).toEqual([false, true]);
});

test('an edge that leaves a scope on its own narrows it, but only for the views that hold that edge', () => {
  const graph = line();
  const rule = { edges: parseCondition('weight < 5') };
  const views = ['a', 'f'].map((key) => viewOf(graph, { selected_node_ids: [key] }, { rule }));
  const weighing = (weight: number) => ({ upsert_edges: [{ source: 'a', target: 'b', weight }] });
  const kept = followedScope(views[0].scope, afterPatch(graph, weighing(4)));
  const narrowed = followedScope(kept, afterPatch(kept.graph, weighing(5)));
  expect([kept.narrowedAt, narrowed.narrowedAt]).toEqual([0, 2]);
  expect(views.map(({ outline }) => isWithin(outline, narrowed))).toEqual([false, true]);
});
