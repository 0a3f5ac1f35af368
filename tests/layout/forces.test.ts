import { demoGraph } from '../../graph/demo.js';
import { distance, neighboursKept, relativeEdgeLength } from '../support/layout-quality.js';
import { numberedGraph, ringOfGroups } from '../support/layout-run.js';
import { movesSince, settled, start } from './runs.js';

const { abs, min } = Math;
const range = (count: number) => Array.from({ length: count }, (_, at) => at);

test('the demo graph unfolds smoothly into clusters, and stops dead after 60 steps', async () => {
  const run = start(demoGraph());
  expect(relativeEdgeLength(run.graph, run.positions)).toBeGreaterThan(0.9);
  let [older, old] = [run.positions.slice(), run.positions.slice()];
  let [travel, swerve] = [0, 0];
  const steps = await run.settle(() => {
    const now = run.positions.slice();
    for (let at = 0; at < now.length; at += 7) {
      travel += abs(now[at] - old[at]);
      swerve += abs(now[at] - 2 * old[at] + older[at]);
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
  for (let a = 0; a < count; a++) for (let b = 0; b < a; b++) nearest = min(nearest, distance(run.positions, a, b));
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

test('a free node that starts at x = 1e9 is brought in', async () => {
  const run = start();
  run.positions[0] = 1e9;
  await run.settle();
  expect(run.width).toBeLessThan(2000);
  expect(distance(run.positions, 0, 1)).toBeLessThan(run.width / 8);
});

test('the last steps of a first layout come to a gentle stop', async () => {
  const run = start();
  const fastest: number[] = [];
  await run.settle(() => fastest.push(Math.max(...run.layout.moves.map(abs))));
  expect(fastest.at(-1)).toBeLessThan(Math.max(...fastest) / 8);
});

test('a layout that was cut short goes on from its positions, to as good a drawing', async () => {
  const graph = demoGraph();
  const first = start(graph);
  for (let step = 0; step < 30; step++) await first.step();
  // Mirrored, so that starting again from the seeded positions would show.
  const stored = first.positions.map((value) => -value);
  const second = start(graph);
  second.positions.set(stored);
  await second.step();
  expect(Math.max(...movesSince(stored, second))).toBeLessThan(first.width / 30);
  await Promise.all([first.settle(), second.settle()]);
  expect(relativeEdgeLength(graph, second.positions)).toBeLessThan(relativeEdgeLength(graph, first.positions) * 1.1);
  expect(movesSince(stored, second).reduce((sum, move) => sum + move) / graph.nodes.count).toBeLessThan(
    first.width / 8,
  );
});

test.each([2, 3] as const)('in %i dimensions a mesh comes out with no twist', async (dimensions) => {
  const links = range(1600).flatMap((at) => [
    ...(at % 40 < 39 ? [[at, at + 1]] : []),
    ...(at < 1560 ? [[at, at + 40]] : []),
  ]);
  const run = start(numberedGraph(1600, links), 'hot', dimensions);
  await run.settle();
  expect(neighboursKept(run.graph, run.positions)).toBeGreaterThan(0.75);
  expect(min(distance(run.positions, 0, 1599), distance(run.positions, 39, 1560))).toBeGreaterThan(run.width * 0.8);
});

test('in 2 dimensions every z is 0: at the start, at each step, for a new node, and after a drag', async () => {
  const run = start(
    numberedGraph(200, groups, (slot) => (slot < 50 ? { x: slot, y: slot % 7, z: 9 } : {})),
    'hot',
    2,
  );
  const expectFlat = () => expect(run.positions.some((value, at) => at % 3 === 2 && value !== 0)).toBe(false);
  expectFlat();
  await run.settle(expectFlat);
  expect(relativeEdgeLength(run.graph, run.positions)).toBeLessThan(0.2);
  run.patch({ upsert_nodes: [{ metadata_id: 'new' }], upsert_edges: [{ source: 'new', target: '5' }] });
  expectFlat();
  run.positions[7 * 3 + 2] = 50;
  run.layout.warm(7);
  expect(await run.settle(expectFlat)).toBeGreaterThan(0);
});
