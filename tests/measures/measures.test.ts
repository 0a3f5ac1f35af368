import { computeMeasure, MeasureWorker } from '../../measures/measures.js';
import {
  plantedGroups,
  randomTopology,
  slowBetweenness,
  slowComponents,
  slowModularity,
  slowPagerank,
  topologyFrom,
  type Pair,
} from './reference.js';

const SMALL_GRAPHS = Array.from({ length: 60 }, (_, seed) => randomTopology(seed));
const NAMES = ['pagerank', 'component', 'community', 'betweenness'] as const;
const pairs = (count: number, pairAt: (at: number) => Pair) => Array.from({ length: count }, (_, at) => pairAt(at));

/** The differences summed. A value that only one side lacks counts as infinite. */
function distance(values: Float64Array, expected: number[]): number {
  const apart = (value: number, slot: number) => (Object.is(value, values[slot]) ? 0 : Math.abs(value - values[slot]));
  const sum = expected.reduce((total, value, slot) => total + apart(value, slot), 0);
  return Number.isNaN(sum) ? Infinity : sum;
}

test.each(NAMES)('%s has a value for each live node, even with no edge or no node', (name) => {
  expect(computeMeasure(name, topologyFrom(0, []))).toHaveLength(0);
  expect([...computeMeasure(name, topologyFrom(3, [], true, [1]))].map(Number.isFinite)).toEqual([true, false, true]);
});

test('PageRank is within 1e-6 of the power method, summed over all nodes', () => {
  const slowToSettle = [true, false].map((directed) =>
    topologyFrom(300, [...pairs(299, (at) => [at + 1, at]), [0, 5]], directed),
  );
  for (const graph of [...SMALL_GRAPHS, ...slowToSettle]) {
    expect(distance(computeMeasure('pagerank', graph), slowPagerank(graph))).toBeLessThan(1e-6);
  }
});

test('components are numbered by size, and then by their lowest slot', () => {
  for (const graph of SMALL_GRAPHS) expect([...computeMeasure('component', graph)]).toEqual(slowComponents(graph));
});

describe('betweenness', () => {
  test('is the share of shortest paths through a node, without parallel edges', () => {
    for (const graph of SMALL_GRAPHS) {
      expect(distance(computeMeasure('betweenness', graph), slowBetweenness(graph))).toBeLessThan(1e-9);
    }
  });

  test('is exact for 2,000 nodes, and a close and repeatable estimate above', () => {
    const line = (count: number) =>
      topologyFrom(
        count,
        pairs(count - 1, (at) => [at, at + 1]),
      );
    expect(computeMeasure('betweenness', line(2000))[700]).toBeCloseTo(700 * 1299, 5);
    const estimate = computeMeasure('betweenness', line(2500));
    expect(estimate[1000] / (1000 * 1499)).toBeCloseTo(1, 1);
    expect(computeMeasure('betweenness', line(2500))).toEqual(estimate);
  });

  test('holds where there are more shortest paths than a double can count', () => {
    const layers = 660;
    const joins = pairs((layers - 1) * 9, (at) => [Math.floor(at / 3), Math.floor(at / 9) * 3 + 3 + (at % 3)]);
    const values = computeMeasure('betweenness', topologyFrom(layers * 3, joins));
    expect(values[300]).toBeCloseTo((300 * (layers * 3 - 303)) / 3, 4);
  });
});

describe('communities', () => {
  const planted = plantedGroups(12, 40);
  const first = computeMeasure('community', topologyFrom(480, planted));

  test('are the planted groups, whatever the direction of the edges', () => {
    expect(new Set(first).size).toBe(12);
    expect(first.filter((number, slot) => number !== first[slot - (slot % 40)])).toHaveLength(0);
    expect(computeMeasure('community', topologyFrom(480, planted, false))).toEqual(first);
  });

  test('are connected, numbered from the largest, and better than one for each component', () => {
    for (const graph of SMALL_GRAPHS.filter(({ source }) => source.length > 0)) {
      const numbers = computeMeasure('community', graph);
      const inside = Array.from(graph.source, (from, edge): Pair => [from, graph.target[edge]]).filter(
        ([from, to]) => numbers[from] === numbers[to],
      );
      expect([...numbers]).toEqual(slowComponents({ ...topologyFrom(numbers.length, inside), alive: graph.alive }));
      expect(slowModularity(graph, numbers)).toBeGreaterThan(slowModularity(graph, slowComponents(graph)) - 1e-12);
    }
  });

  test('keep their numbers when another becomes the largest', () => {
    const smallest = first.indexOf(11);
    const joins = pairs(15, (at) => [480 + Math.floor(at / 3), smallest + at]);
    const changed = topologyFrom(485, [...planted, ...joins], true, [3]);
    expect(computeMeasure('community', changed)[smallest]).toBe(0);
    expect([...computeMeasure('community', changed, first)]).toEqual([...first.with(3, NaN), 11, 11, 11, 11, 11]);
  });

  test('keep nearly all their nodes after a small change to a graph with no clear groups', () => {
    const tangle = plantedGroups(1, 1500).filter((_, at) => at % 3 === 0);
    const before = computeMeasure('community', topologyFrom(1500, tangle));
    const after = computeMeasure('community', topologyFrom(1501, [...tangle, [1500, 7], [8, 900]]), before);
    expect(before.filter((number, slot) => number === after[slot]).length).toBeGreaterThan(1500 * 0.97);
  });

  test('are found anew when the old ones no longer fit, and the largest part keeps the number', () => {
    const numbers = computeMeasure('community', topologyFrom(480, planted), new Float64Array(480).fill(40));
    expect([...new Set(numbers)].sort((one, other) => one - other)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 40]);
  });
});

describe('MeasureWorker', () => {
  test('gives what computeMeasure gives', async () => {
    const worker = new MeasureWorker();
    const graph = topologyFrom(120, plantedGroups(3, 40));
    const previous = Float64Array.from(graph.alive, (_, slot) => 7 + Math.floor(slot / 40));
    const results = await Promise.all(NAMES.map((name) => worker.compute(name, graph, previous)));
    await worker.close();
    NAMES.forEach((name, at) => expect([...results[at]]).toEqual([...computeMeasure(name, graph, previous)]));
  });

  test('answers PageRank while betweenness is under way, and closing ends that', async () => {
    const worker = new MeasureWorker();
    const small = topologyFrom(2, [[0, 1]]);
    await worker.compute('pagerank', small);
    const large = topologyFrom(
      2000,
      pairs(200_000, (at) => [at % 2000, (at * 7 + Math.floor(at / 2000)) % 2000]),
    );
    const slow = expect(worker.compute('betweenness', large)).rejects.toThrow('betweenness() was not computed');
    expect(await worker.compute('pagerank', small)).toHaveLength(2);
    await worker.close();
    await slow;
    await expect(worker.compute('pagerank', small)).rejects.toThrow('it is closed');
  });
});
