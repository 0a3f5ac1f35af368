import fc from 'fast-check';
import { buildGraph } from '../../graph/builder.js';
import { compact } from '../../graph/edit/compaction.js';
import type { GraphPatch } from '../../graph/edit/edit.js';
import type { FilterInput } from '../../graph/filter/filter.js';
import { viewSpecOf } from '../../graph/filter/view.js';
import { Graph } from '../../graph/graph.js';
import { ID_LIMIT } from '../../graph/records.js';
import { NO_SLOT } from '../../graph/slots.js';
import { finish } from '../../runtime/work.js';
import { afterEdit, afterPatch, changeOf } from '../support/edits.js';
import { seededDice, type Dice } from '../support/random.js';
import { contentOf, freshView } from '../support/views.js';
import { anyEdit, edited, modelOf } from './edit/edit-model.js';

/** All that a reader can ask of a version, as text so that the order of keys counts. Positions have no versions. */
function readingOf(graph: Graph, keys: string[], filters: FilterInput[]) {
  const { nodes, edges } = graph;
  const records = [...graph.nodeRecords()];
  const slots = keys.map((key) => nodes.slotOfKey(key));
  return JSON.stringify({
    counts: [graph.version, graph.nextId, nodes.count, edges.count],
    nodes: records.map(({ x, y, z, ...node }) => node),
    edges: [...graph.edgeRecords()],
    slotsOfKeys: slots,
    slotsOfIds: records.map(({ id }) => nodes.slotOfId(id)),
    edgesAtNodes: slots.map((slot) => (slot === NO_SLOT ? [] : edges.at(slot))),
    views: filters.map((filter) => contentOf(freshView(graph, viewSpecOf({ filter_by_quality: false, ...filter })))),
  });
}

test.each([
  ['ids ascend', 0],
  ['ids go round', ID_LIMIT - 3],
])('after any run of edits, every earlier version reads as it did, where %s', (_, firstId) => {
  const keys = ['a', 'b', 'c', 'd', '7', '__proto__'];
  const filters = [
    { where: "size > 1 or label = 'One' or metadata_id = 'c'", edge_where: 'weight < 3' },
    { selected_node_ids: ['a'], selection_depth: 2 },
    { path: { from: 'b', to: '__proto__' } },
    { rank_by: 'degree()', max_nodes: 2 },
  ];
  const property = fc.property(fc.array(anyEdit, { maxLength: 20, size: 'max' }), (edits) => {
    let graph = new Graph(undefined, undefined, firstId);
    const readings = new Map<Graph, string>();
    for (const edit of edits) {
      readings.set(graph, readingOf(graph, keys, filters));
      if (edited(modelOf(graph), graph.nextId, edit)) graph = afterEdit(graph, edit);
    }
    for (const [version, reading] of readings) expect(readingOf(version, keys, filters)).toBe(reading);
  });
  fc.assert(property, { seed: 6, numRuns: 40 });
});

test('a key that is removed and added again names, in each version, the node that it had then', () => {
  const [add, remove] = [{ upsert_nodes: [{ metadata_id: 'a' }] }, { remove_nodes: ['a'] }];
  const versions = [new Graph()];
  for (const patch of [add, remove, add, { ...remove, ...add }, remove, add]) {
    versions.push(afterPatch(versions.at(-1)!, patch));
  }
  expect(versions.map(({ nodes }) => nodes.slotOfKey('a'))).toEqual([NO_SLOT, 0, NO_SLOT, 1, 2, NO_SLOT, 3]);
});

test('with more distinct keys than get a column, every version keeps each key, its place and its value', () => {
  const dice = seededDice(1);
  const names = ['__proto__', 'constructor', ...Array.from({ length: 1500 }, (_, at) => `key${at}`)];
  const anyName = () => names[dice.below(dice.chance(0.3) ? 4 : names.length)];
  const anyMetadata = () => Object.fromEntries(Array.from({ length: 30 }, () => [anyName(), dice.below(3)]));
  const versions = [{ graph: new Graph(), model: [] as Record<string, number>[] }];
  for (let round = 0; round < 150; round++) {
    const { graph, model } = versions.at(-1)!;
    const [slot, metadata] = [round < 60 ? round : dice.below(60), anyMetadata()];
    versions.push({
      graph: afterEdit(graph, { kind: 'put', node: { metadata_id: `n${slot}`, metadata } }),
      model: Object.assign(model.slice(), { [slot]: metadata }),
    });
  }
  const newest = versions.at(-1)!;
  expect(newest.graph.nodes.otherKeys.isEmpty).toBe(false);
  versions.push({ ...newest, graph: finish(compact(newest.graph)) });

  for (const { graph, model } of versions.filter((_, at) => at % 10 === 1 || at === 150)) {
    expect(JSON.stringify(Array.from(graph.nodeRecords(), (node) => node.metadata))).toBe(JSON.stringify(model));
    for (const name of ['__proto__', ...Object.keys(newest.model[0]).slice(0, 12)]) {
      const view = freshView(graph, viewSpecOf({ where: `${name} >= 1` }));
      const passes = (slot: number) => Object.hasOwn(model[slot], name) && model[slot][name] >= 1;
      expect([...view.outline.nodes.slots]).toEqual([...model.keys()].filter(passes));
    }
  }
});

test('rows with the same keys each keep their own order of them', () => {
  const metadata = [
    { a: 1, b: 2 },
    { b: 2, a: 1 },
  ];
  const before = buildGraph(metadata.map((metadata, at) => ({ metadata_id: `${at}`, metadata })));
  const after = afterEdit(before, { kind: 'put', node: { metadata_id: '0', metadata: { b: 3, a: 1 } } });
  const orderOf = (graph: Graph) => Array.from(graph.nodeRecords(), (node) => Object.keys(node.metadata!).join(''));
  expect([orderOf(before), orderOf(after)]).toEqual([
    ['ab', 'ba'],
    ['ba', 'ba'],
  ]);
});

test('a version reads as it did at every pause of a large change, and after it', () => {
  const keys = Array.from({ length: 2400 }, (_, at) => `n${at}`);
  const upserts = ({ pick, below }: Dice, among: string[]) => ({
    upsert_nodes: among.map((metadata_id) => ({ metadata_id, label: pick(['x', 'y']), [`key${below(3)}`]: below(9) })),
    upsert_edges: among.map((source) => ({ source, target: pick(among), edge_key: pick(['k', undefined]) })),
  });
  const graph = afterPatch(new Graph(), upserts(seededDice(1), keys.slice(0, 1300)));
  const patch: GraphPatch = { remove_nodes: keys.slice(300, 900), ...upserts(seededDice(2), keys.slice(600)) };
  const filters = [
    { where: "key0 > 4 or label = 'x' and degree() > 2" },
    { selected_node_ids: ['n700', 'n1000', 'n2000'], selection_depth: 4 },
  ];
  const reading = readingOf(graph, keys, filters);
  const readings = Array.from(graph.apply(changeOf(graph, patch)), () => readingOf(graph, keys, filters));
  expect(readings.length).toBeGreaterThan(5);
  expect([...readings, readingOf(graph, keys, filters)].findIndex((one) => one !== reading)).toBe(-1);
});

test('a change replaces only the columns whose values it changes', () => {
  const before = buildGraph([{ metadata_id: 'a', label: 'A', metadata: { size: 1, colour: 'red' } }]);
  const { nodes } = afterPatch(before, { upsert_nodes: [{ metadata_id: 'a', label: 'A', size: 2 }] });
  expect(nodes.alive).toBe(before.nodes.alive);
  expect(nodes.label).toBe(before.nodes.label);
  expect(nodes.keyColumn('colour')).toBe(before.nodes.keyColumn('colour'));
  expect([before.nodes, nodes].map((table) => table.keyColumn('size')!.get(0))).toEqual([1, 2]);
});

test('only the newest version takes a change', () => {
  const graph = new Graph();
  afterPatch(graph, { upsert_nodes: [{ metadata_id: 'a' }] });
  expect(() => afterPatch(graph, { upsert_nodes: [{ metadata_id: 'b' }] })).toThrow('only the newest version');
});
