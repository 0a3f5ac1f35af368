import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { eventually } from '../support/cleanup.js';
import { relativeEdgeLength } from '../support/layout-quality.js';
import { movesSince, settled, start } from './runs.js';

// The spy only watches: it shows each request, and the real worker that it went to.
let requests: jest.SpyInstance;
beforeEach(() => void (requests = jest.spyOn(Worker.prototype, 'postMessage')));
afterEach(() => jest.restoreAllMocks());
const currentWorker = (): Worker => requests.mock.contexts.at(-1);

test('at rest the worker is asked for nothing', async () => {
  const cold = start(undefined, 'cold');
  expect(cold.tick()).toBe(false);
  expect(requests).not.toHaveBeenCalled();
  const run = await settled();
  run.tick();
  expect(requests).toHaveBeenCalledTimes(60);
});

test('while every node is held nothing is done, and the layout goes on when they are let go', async () => {
  const run = start();
  run.held.fill(1, 0, 200);
  expect(run.tick()).toBe(false);
  expect(run.layout.resting).toBe(true);
  expect(requests).not.toHaveBeenCalled();
  run.held.fill(0);
  for (let slot = 0; slot < 200; slot++) run.layout.warm(slot);
  expect(await run.settle()).toBe(60);
});

test('a small change sends the worker only the edges that changed', async () => {
  const run = await settled();
  run.patch({ upsert_edges: [{ source: '1', target: '100' }], remove_edges: [{ source: '0', target: '1' }] });
  const sizes: number[] = [];
  requests.mockImplementationOnce((request) => sizes.push(request.edges.alive.length));
  run.tick();
  expect(sizes).toEqual([2]);
});

test('a killed worker is reported, and the layout carries on from where it was', async () => {
  const run = start();
  for (let step = 0; step < 20; step++) await run.step();
  await currentWorker().terminate();
  expect(run.crashes.map(({ message }) => message)).toEqual([expect.stringMatching(/layout worker stopped/)]);
  let last = run.positions.slice();
  const steps = await run.settle(() => {
    expect(Math.max(...movesSince(last, run))).toBeLessThan(run.width / 30);
    last = run.positions.slice();
  });
  expect(steps).toBe(40);
  expect(relativeEdgeLength(run.graph, run.positions)).toBeLessThan(0.2);
});

test('a warming outlives a worker that dies before it answers', async () => {
  const run = start(undefined, 'cold');
  run.layout.warm(5);
  run.tick();
  await currentWorker().terminate();
  expect(await run.settle()).toBeGreaterThan(60);
});

test('an error thrown in the worker is what gets reported', async () => {
  const run = await settled();
  currentWorker().postMessage(null);
  await eventually(() => expect(run.crashes).toHaveLength(1));
  expect(run.crashes[0].name).toBe('TypeError');
  requests.mockClear();
  run.layout.warm(5);
  expect(await run.settle()).toBeGreaterThan(0);
  expect(requests.mock.calls.length).toBeGreaterThan(60);
});

test('a worker that keeps dying is restarted after ever longer pauses', async () => {
  let now = 0;
  jest.spyOn(performance, 'now').mockImplementation(() => now);
  const run = start();
  const pauses = [];
  for (let death = 0; death < 4; death++) {
    const since = now;
    for (run.tick(); requests.mock.calls.length === death; run.tick()) now += 50;
    pauses.push(now - since);
    await currentWorker().terminate();
  }
  expect(pauses).toEqual([0, 100, 200, 400]);
});

test('closing ends the worker for good, and is no crash', async () => {
  const run = start();
  await run.step();
  await Promise.all([once(currentWorker(), 'exit'), run.layout.close()]);
  requests.mockClear();
  run.layout.warm(0);
  expect(run.tick()).toBe(false);
  expect(requests).not.toHaveBeenCalled();
  expect(run.crashes).toEqual([]);
});
