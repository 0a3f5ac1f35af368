import fc from 'fast-check';
import { KEY_FRAME } from '../../protocol/frame-format.js';
import { startEngine } from '../support/engine.js';
import { CHAIN_PRECISION } from '../support/graphs.js';
import { DIALECTS } from '../support/peer.js';
import { circling, worstError } from './motion.js';

test.each(DIALECTS)('a slow %s client gets no frames while it is behind, and then the latest', async (dialect) => {
  const started = await startEngine(50);
  const [slow, quick] = [await started.watch(undefined, dialect), await started.watch(undefined, dialect)];
  started.tick(circling(started, 0));
  slow.frames.length = quick.frames.length = 0;
  slow.line.isBehind = true;
  for (let time = 1; time <= 30; time++) started.tick(circling(started, time));
  expect([slow.frames.length, quick.frames.length]).toEqual([0, 30]);
  slow.line.drain();
  started.tick();
  expect(slow.frames).toHaveLength(1);
  expect(worstError(started, slow)).toBeLessThanOrEqual(CHAIN_PRECISION);
  expect(started.engine.loop.framesSkipped).toBe(30);
});

test('a compact client that has caught up rejoins the shared frames with one key frame', async () => {
  const started = await startEngine(50);
  const [slow, quick] = [await started.watch(), await started.watch()];
  for (let time = 0; time < 40; time++) {
    slow.line.isBehind = time === 1;
    started.tick(circling(started, time));
  }
  expect(slow.frames.filter((frame) => frame[0] === KEY_FRAME)).toHaveLength(1);
  expect(slow.frames.at(-1)).toEqual(quick.frames.at(-1));
  expect(slow.positions).toEqual(quick.positions);
});

test.each(DIALECTS)(
  'a %s client that asks for an interval gets frames no faster, and the last move',
  async (dialect) => {
    const started = await startEngine(50);
    const peer = await started.watch(undefined, dialect, 200);
    peer.frames.length = 0;
    for (let time = 0; time < 40; time++) started.tick(time < 35 ? circling(started, time) : []);
    // A plain client had a frame with its view, so its pace starts later.
    expect(peer.frames).toHaveLength(dialect === 'plain' ? 9 : 10);
    expect(worstError(started, peer)).toBeLessThanOrEqual(CHAIN_PRECISION);
  },
);

test('at rest a compact view costs nothing and a plain one a frame a second, while hidden nodes move', async () => {
  const started = await startEngine(50);
  const [compact, plain] = [await started.watch({}), await started.watch({}, 'plain')];
  const empty = await started.watch({ max_nodes: 0 }, 'plain');
  for (let time = 0; time < 5; time++) started.tick(time < 2 ? circling(started, time) : []);
  compact.bytes = plain.frames.length = empty.frames.length = 0;
  for (let time = 0; time < 60; time++) started.tick([[1, 500 + time, 500, 500]]);
  expect([compact.bytes, plain.frames.length, empty.frames.length]).toEqual([0, 3, 0]);
});

test('a client that cannot take a view goes straight to the latest one', async () => {
  const { engine, watch } = await startEngine();
  const [stalled, quick] = [await watch(), await watch()];
  stalled.line.hasBacklog = stalled.line.isBehind = true;
  stalled.messages.length = 0;
  for (const id of [1, 2, 3]) {
    await engine.edit({ kind: 'delete', key: `n${id}` });
    await quick.until(() => !quick.nodes.has(id));
  }
  expect(stalled.messages).toEqual([]);
  stalled.line.drain();
  await stalled.until(() => !stalled.nodes.has(3));
  expect(stalled.messages.filter(({ type }) => type === 'view_commit')).toHaveLength(1);
});

test.each(DIALECTS)('a %s client keeps its nodes in place, and moving, through a compaction', async (dialect) => {
  const started = await startEngine(3000);
  const { engine } = started;
  const filter = { max_nodes: 20 };
  const peers = [await started.watch(filter, dialect), await started.watch(filter, dialect, 100)];
  for (let time = 0; time < 4; time++) started.tick(circling(started, time));
  const before = engine.live.graph.nodes.rows.copy;
  await engine.edit({
    kind: 'patch',
    patch: { remove_nodes: started.nodes.splice(0, 2985).map((node) => node.metadata_id) },
  });
  // A compaction follows the answer, and the next write waits for it.
  await engine.edit({ kind: 'patch', patch: {} });
  expect(engine.live.graph.nodes.rows.copy === before).toBe(false);
  for (const peer of peers) await peer.setFilter(filter);
  for (let time = 4; time < 12; time++) started.tick(time < 8 ? circling(started, time) : []);
  for (const peer of peers) {
    expect(peer.ids).toHaveLength(15);
    expect(peer.frames.filter((frame) => frame[0] === KEY_FRAME)).toEqual([]);
    expect(worstError(started, peer)).toBeLessThanOrEqual(CHAIN_PRECISION);
  }
});

test('after any mix of moves, rests, lags, paces, filters and snapshots, a client is where the graph is', async () => {
  const started = await startEngine(30);
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.record({ movesUpTo: fc.nat(30) }) },
    fc.record({ isBehind: fc.boolean() }),
    fc.record({ interval: fc.constantFrom(0, 100) }),
    fc.record({ max_nodes: fc.nat(30) }),
    fc.constant({ snapshot: true }),
  );
  let time = 0;
  const property = fc.asyncProperty(fc.array(step, { maxLength: 60, size: 'max' }), async (steps) => {
    const peer = await started.watch();
    for (const one of steps) {
      if ('movesUpTo' in one) started.tick(circling(started, time++).slice(0, one.movesUpTo));
      if ('isBehind' in one) peer.line.isBehind = one.isBehind;
      if ('interval' in one) await peer.request({ type: 'subscribe_position_updates', data: one });
      if ('max_nodes' in one) await peer.setFilter({ ...one, filter_by_quality: false });
      if ('snapshot' in one) peer.send({ type: 'request_full_snapshot' });
    }
    await peer.sync();
    peer.line.drain();
    started.tick();
    started.tick();
    expect(worstError(started, peer)).toBeLessThanOrEqual(CHAIN_PRECISION);
    await peer.close();
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
