import { Worker } from 'node:worker_threads';
import { ID_LIMIT } from '../../graph/records.js';
import type { StepRequest } from '../../layout/exchange.js';
import { distance, relativeEdgeLength } from '../support/layout-quality.js';
import { numberedGraph, ringOfGroups, type LayoutRun } from '../support/layout-run.js';
import { start } from './runs.js';

afterEach(() => jest.restoreAllMocks());

const keys = (first: number, count: number) => Array.from({ length: count }, (_, at) => String(first + at));
const placeOf = (run: LayoutRun, key: string) => run.at(run.graph.nodes.slotOfKey(key));
const apart = (run: LayoutRun, one: string, other: string) =>
  distance(run.positions, run.graph.nodes.slotOfKey(one), run.graph.nodes.slotOfKey(other));

test('compacting at every step changes nothing of a first layout, and little of what follows it', async () => {
  const [plain, compacted] = [start(), start()];
  const survivors = keys(30, 170);
  for (let step = 0; step < 60; step++) {
    for (const run of [plain, compacted]) {
      await run.step();
      if (step < 30) run.patch({ remove_nodes: [String(step)] });
    }
    // Twice, and while a step is under way.
    compacted.compact();
    compacted.compact();
  }
  expect(compacted.graph.nodes.slotCount).toBe(170);
  expect(compacted.layout.unfolding).toBe(false);
  expect(survivors.map((key) => placeOf(compacted, key))).toEqual(survivors.map((key) => placeOf(plain, key)));

  expect(await compacted.settle(() => compacted.compact())).toBe(await plain.settle());
  const gaps = survivors.map((key) => distance([...placeOf(plain, key), ...placeOf(compacted, key)], 0, 1));
  expect(Math.max(...gaps)).toBeLessThan(plain.width / 50);
});

test.each(['the request', 'a crash'])('a warming keeps to its node through a compaction before %s', async (when) => {
  const requests = jest.spyOn(Worker.prototype, 'postMessage');
  const run = start(numberedGraph(100, []), 'cold');
  run.patch({ remove_nodes: keys(0, 10) });
  await run.settle();
  run.layout.warm(50);
  if (when === 'a crash') run.tick();
  run.compact();
  if (when === 'a crash') await (requests.mock.contexts.at(-1) as Worker).terminate();
  expect(await run.settle(() => expect([...run.layout.moved]).toEqual([40]))).toBeGreaterThan(60);
});

test.each(['hot', 'cold'] as const)('a new node in a slot below others is laid out, from a %s start', async (how) => {
  const run = start(
    numberedGraph(200, ringOfGroups(10), (slot) => ({ id: ID_LIMIT - 200 + slot })),
    how,
  );
  await run.step();
  run.compact();
  const { added } = run.patch({
    upsert_nodes: [{ metadata_id: 'new' }],
    upsert_edges: [{ source: 'new', target: '5' }],
  });
  expect(added[0]).toBeLessThan(run.graph.nodes.slotOfKey('0'));
  const first = placeOf(run, 'new');
  await run.settle();
  expect(placeOf(run, 'new')).not.toEqual(first);
  expect(apart(run, 'new', '5')).toBeLessThan(apart(run, '5', '105'));
});

test('under a feed that never rests, the first layout ends on time, and memory follows the live nodes', async () => {
  const requests = jest.spyOn(Worker.prototype, 'postMessage');
  const run = start();
  for (let batch = 0; batch < 120; batch++) {
    const come = keys(1000 + batch * 20, 20);
    run.patch({
      remove_nodes: batch > 1 ? keys(1000 + (batch - 2) * 20, 20) : [],
      upsert_nodes: come.map((metadata_id) => ({ metadata_id })),
      upsert_edges: come.map((source) => ({ source, target: String((Number(source) * 7) % 200) })),
    });
    if (batch % 10 === 9) run.compact();
    expect(await run.step()).toBe(true);
    expect(run.layout.unfolding).toBe(batch < 59);
  }
  const boards = requests.mock.calls.map(([request]) => (request as StepRequest).board.heat.length);
  expect(Math.max(...boards)).toBeLessThan(700);
  expect(relativeEdgeLength(run.graph, run.positions)).toBeLessThan(0.3);
  expect(run.crashes).toEqual([]);
});
