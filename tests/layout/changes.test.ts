import { distance, relativeEdgeLength } from '../support/layout-quality.js';
import { numberedGraph, ringOfGroups } from '../support/layout-run.js';
import { movesSince, placedLike, settled, start } from './runs.js';

const newNode = { upsert_nodes: [{ metadata_id: 'new' }], upsert_edges: [{ source: 'new', target: '5' }] };

test('a change that rewires nothing wakes nothing', async () => {
  const run = await settled();
  run.patch({
    upsert_nodes: [{ metadata_id: '3', label: 'Three' }],
    upsert_edges: [{ source: '0', target: '1', weight: 9 }],
  });
  expect(run.layout.resting).toBe(true);
  expect(run.tick()).toBe(false);
});

test.each([1, 1e-6, 100])('a new node moves only its surroundings, and gently, at scale %d', async (scale) => {
  const run = start(placedLike(await settled(), scale), 'cold');
  expect(run.layout.resting).toBe(true);
  const { width } = run;
  run.patch(newNode);
  const before = run.positions.slice();
  let last = before;
  const steps = await run.settle(() => {
    expect(Math.max(...movesSince(last, run))).toBeLessThan(width / 100);
    last = run.positions.slice();
  });
  const moves = movesSince(before, run);
  expect(steps).toBeLessThanOrEqual(120);
  expect(moves[200]).toBeGreaterThan(0);
  // The scale of a drawing from elsewhere is only estimated, so its warm nodes are not quite in balance.
  expect(Math.max(...moves.slice(0, 200))).toBeLessThan(width / (scale === 1 ? 20 : 10));
  expect(Math.max(...moves.slice(40, 180))).toBe(0);
  expect(distance(run.positions, 200, 5)).toBeLessThan(width / 8);
});

test('new edges draw their ends together, and removing them lets go', async () => {
  const run = await settled();
  const edges = Array.from({ length: 20 }, (_, at) => ({ source: '5', target: String(100 + at) }));
  const apart = distance(run.positions, 5, 100);
  run.patch({ upsert_edges: edges });
  await run.settle();
  const linked = distance(run.positions, 5, 100);
  expect(linked).toBeLessThan(apart * 0.7);
  run.patch({ remove_edges: edges });
  await run.settle();
  expect(distance(run.positions, 5, 100)).toBeGreaterThan(linked * 1.3);
});

test('a weight that changed at rest counts at the next warming', async () => {
  const spokes = Array.from({ length: 30 }, (_, at) => [0, at + 1]);
  const [plain, heavy] = await Promise.all([1, 2].map(() => settled(numberedGraph(31, spokes))));
  heavy.patch({ upsert_edges: [{ source: '0', target: '30', weight: 100 }] });
  for (const run of [plain, heavy]) {
    run.layout.warm(30);
    await run.settle();
  }
  expect(distance(heavy.positions, 0, 30)).toBeLessThan(0.9 * distance(plain.positions, 0, 30));
});

test('a removed node is never written again, not even by the step under way', async () => {
  const run = start();
  await run.step();
  run.patch({ remove_nodes: ['7'] });
  const last = run.at(7);
  await run.settle();
  expect(run.at(7)).toEqual(last);
});

test('a node that joins while the graph unfolds keeps up with its neighbour', async () => {
  const run = start();
  await run.step();
  run.patch(newNode);
  for (let step = 0; step < 40; step++) await run.step();
  const late = run.at(200);
  await run.settle();
  expect(run.at(200)).not.toEqual(late);
  expect(distance(run.positions, 200, 5)).toBeLessThan(run.width / 8);
});

test.each([
  ['small changes', 1],
  ['one large change', 20],
])('a graph that grows from nothing by %s is laid out', async (_, groupsAtOnce) => {
  const run = start(numberedGraph(0, []), 'cold');
  const links = ringOfGroups(20);
  for (let first = 0; first < 400; first += groupsAtOnce * 20) {
    const end = first + groupsAtOnce * 20;
    run.patch({
      upsert_nodes: Array.from({ length: end - first }, (_, at) => ({ metadata_id: String(first + at) })),
      upsert_edges: links
        .filter((link) => Math.max(...link) >= first && Math.max(...link) < end)
        .map(([source, target]) => ({ source: String(source), target: String(target) })),
    });
    for (let step = 0; step < 10; step++) await run.step();
  }
  await run.settle();
  expect(relativeEdgeLength(run.graph, run.positions)).toBeLessThan(0.3);
  expect(run.width).toBeGreaterThan(200);
  expect(run.crashes).toEqual([]);
});

test('a dragged node stays where it is put, its neighbours follow, and it heads home when let go', async () => {
  const run = await settled();
  const before = run.positions.slice();
  run.held[5] = 1;
  run.positions[15] += 300;
  const pinned = run.at(5);
  for (let step = 0; step < 40; step++) {
    run.layout.warm(5);
    await run.step();
  }
  expect(run.at(5)).toEqual(pinned);
  expect(run.at(6)[0] - before[18]).toBeGreaterThan(10);
  run.held[5] = 0;
  run.layout.warm(5);
  await run.settle();
  expect(movesSince(before, run)[5]).toBeLessThan(150);
});

test('the step under way overwrites neither a node that the caller moved nor one that it now holds', async () => {
  const run = start();
  await run.step();
  run.positions.set([900, 0, 0], 0);
  run.held[1] = 1;
  const before = run.positions.slice();
  await run.step();
  expect(movesSince(before, run).slice(0, 3)).toEqual([0, 0, expect.any(Number)]);
  expect(run.at(2)).not.toEqual([...before.subarray(6, 9)]);
  await run.step();
  expect(run.at(0)[0]).toBeLessThan(900);
  expect(run.at(0)[0]).toBeGreaterThan(800);
});

test('loading another graph drops the step under way', async () => {
  const run = start();
  await run.step();
  const before = run.positions.slice();
  run.layout.load(numberedGraph(200, []), 'cold');
  expect(run.layout.resting).toBe(true);
  run.layout.warm(3);
  await run.settle();
  expect(movesSince(before, run).flatMap((move, slot) => (move > 0 ? [slot] : []))).toEqual([3]);
});

describe('a hub with 20,000 leaves', () => {
  const leaves = (first: number, count: number) => Array.from({ length: count }, (_, at) => String(first + at));
  const onHub = (keys: string[]) => ({
    upsert_nodes: keys.map((metadata_id) => ({ metadata_id })),
    upsert_edges: keys.map((target) => ({ source: '0', target })),
  });
  const spokes = leaves(1, 20_000).map((leaf) => [0, Number(leaf)]);
  const star = () => start(numberedGraph(20_001, spokes), 'cold');

  test('stays at rest for one more, and wakes when many have come, even a few at a time', async () => {
    const run = star();
    run.patch(onHub(['one']));
    expect(await run.settle(() => expect([...run.layout.moved]).toEqual([20_001]))).toBeGreaterThan(60);
    const hub = run.at(0);
    run.patch({ remove_nodes: leaves(1, 1500) });
    await run.settle();
    expect(run.at(0)).toEqual(hub);
    run.patch({ remove_nodes: leaves(1501, 1500) });
    await run.step();
    expect(run.layout.moved.length).toBeGreaterThan(17_000);
  });

  test.each([5000, -5000])('is followed when a publisher moves it by %i without a word', async (shift) => {
    const run = star();
    run.patch(onHub(['one']));
    await run.step();
    run.held[0] = 1;
    run.positions[0] += shift;
    const [before] = run.at(20_001);
    await run.settle();
    expect((run.at(20_001)[0] - before) * Math.sign(shift)).toBeGreaterThan(30);
  });
});

test('each step says which nodes it moved, and by how much', async () => {
  const run = start();
  run.held[3] = 1;
  run.patch(newNode);
  let last = run.positions.slice();
  await run.settle(() => {
    const { moved, moves } = run.layout;
    const changed = movesSince(last, run).flatMap((move, slot) => (move > 0 ? [slot] : []));
    expect(String(moved.toSorted())).toBe(String(changed));
    expect(
      moves.every((move, at) => {
        const from = moved[Math.floor(at / 3)] * 3 + (at % 3);
        return move === Math.fround(run.positions[from] - last[from]);
      }),
    ).toBe(true);
    last = run.positions.slice();
  });
});

test('one node at x = 1e9 neither draws new nodes away nor disturbs how they settle', async () => {
  const run = start(placedLike(await settled()), 'cold');
  const { width } = run;
  run.positions[100 * 3] = 1e9;
  run.held[100] = 1;
  run.patch({ ...newNode, upsert_edges: ['5', '6', '7', '100'].map((target) => ({ source: 'new', target })) });
  const before = run.positions.slice();
  await run.settle();
  expect(distance(run.positions, 200, 5)).toBeLessThan(width / 4);
  expect(Math.max(...movesSince(before, run))).toBeLessThan(width / 4);
});
