import { demoGraph } from '../../graph/demo.js';
import { distance, neighboursKept, relativeEdgeLength } from '../support/layout-quality.js';
import { numberedGraph, ringOfGroups } from '../support/layout-run.js';
import { settled, start } from './runs.js';

const range = (count: number) => Array.from({ length: count }, (_, at) => at);

test('the demo graph unfolds smoothly into clusters, and stops dead after 60 steps', async () => {
  const run = start(demoGraph());
  expect(relativeEdgeLength(run.graph, run.positions)).toBeGreaterThan(0.9);
  let [older, old] = [run.positions.slice(), run.positions.slice()];
  let [travel, swerve] = [0, 0];
  const steps = await run.settle(() => {
    const now = run.positions.slice();
    for (let at = 0; at < now.length; at += 7) {
      travel += Math.abs(now[at] - old[at]);
      swerve += Math.abs(now[at] - 2 * old[at] + older[at]);
    }
    [older, old] = [old, now];
  });
  expect(steps).toBe(60);
  expect(swerve / travel).toBeLessThan(0.2);
  expect(relativeEdgeLength(run.graph, run.positions)).toBeLessThan(0.08);
  expect(neighboursKept(run.graph, run.positions)).toBeGreaterThan(0.45);
  expect(run.width).toBeGreaterThan(1000);
  expect(run.width).toBeLessThan(2500);
  expect(run.tick()).toBe(false);
  expect(run.positions).toEqual(old);
});

test('the same graph settles to the same bits', async () => {
  const [one, other] = await Promise.all([settled(), settled()]);
  expect(one.positions).toEqual(other.positions);
});

test('loose nodes and small parts stay near the rest', async () => {
  const pairs = range(20).map((at) => [200 + at * 2, 201 + at * 2]);
  const run = await settled(numberedGraph(280, [...ringOfGroups(10), ...pairs]));
  const fromFirst = range(280).map((slot) => distance(run.positions, 0, slot));
  expect(Math.max(...fromFirst.slice(200))).toBeLessThan(2 * Math.max(...fromFirst.slice(0, 200)));
});

test('a heavier edge is shorter, whatever the unit of weight', async () => {
  const star = (unit: number) => range(10).map((at) => [0, at + 1, unit * (at === 0 ? 8 : 1)]);
  const [small, large] = await Promise.all([1e-6, 1e6].map((unit) => settled(numberedGraph(11, star(unit)))));
  expect(distance(small.positions, 0, 1)).toBeLessThan(0.8 * distance(small.positions, 0, 2));
  expect(distance(large.positions, 0, 1) / distance(small.positions, 0, 1)).toBeCloseTo(1, 1);
});

const groups = ringOfGroups(10);
const weights = [0, -5, 1e300, 1e-300, Number.MAX_VALUE];
const strewn = (side: number, offset: number) => (slot: number) => ({
  x: offset + side * ((slot * 0.618) % 1),
  y: offset + side * ((slot * 0.755) % 1),
});

test.each([
  ['two linked nodes', numberedGraph(2, [[0, 1]])],
  ['nodes with no edges', numberedGraph(200, [])],
  [
    'nothing but self-loops',
    numberedGraph(
      50,
      range(50).map((slot) => [slot, slot]),
    ),
  ],
  ['nodes all on one spot', numberedGraph(200, groups, () => ({ x: 5, y: 5, z: 5 }))],
  ['a flat drawing 0.001 wide', numberedGraph(200, groups, strewn(0.001, 0))],
  ['a drawing 100,000 wide and far from the origin', numberedGraph(200, groups, strewn(1e5, 3e6))],
  [
    'zero, negative and huge weights',
    numberedGraph(
      200,
      groups.map((link, at) => [...link, weights[at % 5]]),
    ),
  ],
  [
    'a hub with 2,000 leaves',
    numberedGraph(
      2001,
      range(2000).map((at) => [0, at + 1]),
    ),
  ],
  [
    'a clique',
    numberedGraph(
      60,
      range(60).flatMap((a) => range(a).map((b) => [a, b])),
    ),
  ],
  [
    'a long chain',
    numberedGraph(
      500,
      range(499).map((at) => [at, at + 1]),
    ),
  ],
])('%s: every node gets a spot of its own in a drawing of the usual size', async (_, graph) => {
  const run = await settled(graph);
  const { count } = graph.nodes;
  expect(run.positions.every(Number.isFinite)).toBe(true);
  expect(run.width).toBeGreaterThan(count > 2 ? 200 : 20);
  expect(run.width).toBeLessThan(4000);
  let nearest = Infinity;
  for (let a = 0; a < count; a++)
    for (let b = 0; b < a; b++) nearest = Math.min(nearest, distance(run.positions, a, b));
  expect(nearest).toBeGreaterThan(run.width / 1000);
  expect(run.crashes).toEqual([]);
});

test.each([0, 1])('a graph of %i nodes comes to rest with nothing moved', async (count) => {
  const run = start(numberedGraph(count, []));
  const before = run.positions.slice();
  expect(await run.settle()).toBe(0);
  expect(run.positions).toEqual(before);
});

test.each([1e30, Infinity, NaN])('a node held at %d does not spoil the rest', async (far) => {
  const run = start();
  run.positions.fill(far, 0, 3);
  run.held[0] = 1;
  await run.settle();
  run.positions.set(run.at(1), 0);
  expect(run.width).toBeLessThan(2000);
  expect(relativeEdgeLength(run.graph, run.positions)).toBeLessThan(0.3);
});
