import { demoGraph } from '../../graph/demo.js';
import { SCORE_FIELDS } from '../../graph/records.js';

const graph = demoGraph();
const nodes = [...graph.nodeRecords()];
const edges = [...graph.edgeRecords()];
const degrees = nodes.map((_, slot) => graph.edges.at(slot).length);
const distinct = (values: unknown[]) => new Set(values).size;
const shareOf = <Item>(items: Item[], passes: (item: Item) => boolean) => items.filter(passes).length / items.length;

test('the demo graph is the same every time, but for its dates', () => {
  const again = demoGraph();
  const undated = ({ modified_at, ...node }: (typeof nodes)[number]) => node;
  expect([...again.nodeRecords()].map(undated)).toEqual(nodes.map(undated));
  expect([...again.edgeRecords()]).toEqual(edges);
});

test('it has a few thousand linked nodes, each with a readable label of its own and no position', () => {
  expect(nodes.length).toBeGreaterThan(2000);
  expect(nodes.length).toBeLessThan(5000);
  expect(distinct(nodes.map(({ label }) => label))).toBe(nodes.length);
  expect(nodes.filter(({ label, x }) => !/^[A-Z][a-z ]+$/.test(label!) || x !== undefined)).toEqual([]);
  expect(degrees).not.toContain(0);
});

test('it has hubs, and clusters that follow its namespaces', () => {
  const namespaceOf = (id: number) => graph.nodes.namespace.get(graph.nodes.slotOfId(id));
  const inside = shareOf(edges, ({ source, target }) => namespaceOf(source) === namespaceOf(target));
  expect(inside).toBeGreaterThan(0.9);
  expect(inside).toBeLessThan(1);
  expect(degrees.filter((degree) => degree > 20).length).toBeGreaterThan(50);
});

test('it has several types, nested namespaces, domains, edge types and weights', () => {
  for (const field of ['node_type', 'namespace', 'domain'] as const) {
    expect(distinct(nodes.map((node) => node[field]))).toBeGreaterThan(5);
  }
  expect(nodes.map(({ namespace }) => namespace)).toEqual(expect.arrayContaining(['earth', 'earth.oceans']));
  expect(distinct(edges.map(({ edge_type }) => edge_type))).toBeGreaterThan(4);
  expect(distinct(edges.map(({ weight }) => weight))).toBeGreaterThan(20);
  expect(shareOf(nodes, ({ metadata }) => metadata !== undefined)).toBeGreaterThan(0.5);
});

test.each(SCORE_FIELDS)('%s is spread over its range, and missing from a few nodes', (field) => {
  const scores = nodes.flatMap((node) => node[field] ?? []);
  expect(scores.length).toBeLessThan(nodes.length);
  expect(scores.length).toBeGreaterThan(nodes.length * 0.9);
  expect(scores.every((score) => score >= 0 && score <= 1)).toBe(true);
  for (const low of [0, 0.25, 0.5, 0.75]) {
    expect(shareOf(scores, (score) => score >= low && score < low + 0.25)).toBeGreaterThan(0.02);
  }
});

test('its dates run from the last day to more than a year ago', () => {
  const ages = nodes.map(({ modified_at }) => (Date.now() - Date.parse(modified_at!)) / 86_400_000);
  expect(Math.min(...ages)).toBeGreaterThanOrEqual(0);
  expect(shareOf(ages, (age) => age < 1)).toBeGreaterThan(0.02);
  expect(shareOf(ages, (age) => age > 365)).toBeGreaterThan(0.1);
});
