import fc from 'fast-check';
import { Subscriber } from '../../broadcast/subscriber.js';
import { KEY_FRAME } from '../../protocol/frame-format.js';
import { startEngine } from '../support/engine.js';
import { CHAIN_PRECISION } from '../support/graphs.js';
import { DIALECTS, type Peer } from '../support/peer.js';
import { circling, worstError } from './motion.js';

const keyFrames = (peer: Peer) => peer.frames.filter((frame) => frame[0] === KEY_FRAME).length;
const best = (max_nodes: number) => ({ max_nodes, filter_by_quality: false });

test('one node at x = 1e9 costs the others no precision', async () => {
  const started = await startEngine(50);
  const peer = await started.watch();
  for (let time = 0; time < 5; time++) {
    started.tick([...circling(started, time), [1, 1e9, 0, 0]]);
    expect(worstError(started, peer)).toBeLessThanOrEqual(CHAIN_PRECISION);
  }
});

test("a view's frames are the same bytes however other nodes move within the box", async () => {
  const framesWhile = async (othersAt: (id: number, time: number) => number) => {
    const started = await startEngine(1500);
    const corners = [1, 2].map((id) => [id, id * 1200 - 1300, 0, 0]);
    const peers = [await started.watch(best(20)), await started.watch(best(700))];
    await started.watch();
    for (let time = 0; time < 6; time++) {
      const others = started.nodes.slice(2, 800).map(({ id }) => [id, othersAt(id, time), 500, 500]);
      started.tick([...circling(started, time), ...others, ...corners]);
    }
    return peers.map(({ frames }) => frames.map((frame) => Buffer.from(frame).toString('hex')));
  };
  const calm = await framesWhile((id) => id);
  expect(calm.map((frames) => frames.length)).toEqual([6, 6]);
  expect(await framesWhile((id, time) => (id * time * time * 37) % 1000)).toEqual(calm);
});

test('clients at one slower interval get the same bytes, and a client that changes to it joins them', async () => {
  const started = await startEngine(50);
  const peers = [await started.watch(undefined, 'compact', 100), await started.watch()];
  started.tick(circling(started, 0));
  peers.push(await started.watch(undefined, 'compact', 100));
  started.tick(circling(started, 1));
  await peers[1].request({ type: 'subscribe_position_updates', data: { interval: 100 } });
  for (let time = 2; time < 51; time++) started.tick(circling(started, time));
  expect(peers.map(keyFrames)).toEqual([0, 1, 0]);
  for (const peer of peers) expect(peer.frames.slice(-3)).toEqual(peers[0].frames.slice(-3));
  expect(worstError(started, peers[1])).toBeLessThanOrEqual(CHAIN_PRECISION);
});

test('at a long interval, a node that enters is where the graph has it now, not where others last saw it', async () => {
  const started = await startEngine(50);
  await started.watch(undefined, 'compact', 5000);
  const widening = await started.watch(best(0), 'compact', 5000);
  for (let time = 0; time < 20; time++) started.tick(circling(started, time));
  await widening.setFilter(best(50));
  const late = await started.watch(undefined, 'compact', 5000);
  expect([widening, late].map((peer) => [peer.ids.length, worstError(started, peer)])).toEqual([
    [50, 0],
    [50, 0],
  ]);
});

test('a hidden node that is added costs a client one small commit with the counts, and no key frame', async () => {
  const started = await startEngine(50);
  const peer = await started.watch(best(10));
  started.tick(circling(started, 0));
  peer.messages.length = 0;
  await started.engine.edit({ kind: 'patch', patch: { upsert_nodes: [{ metadata_id: 'new', quality_score: 0 }] } });
  await peer.setFilter(best(10));
  expect(peer.messages.filter(({ type }) => type.startsWith('view_'))).toMatchObject([
    { type: 'view_commit', reset: false, data: { visible_nodes: 10, total_nodes: 51 } },
  ]);
  started.tick(circling(started, 1));
  expect([peer.frames.length, keyFrames(peer)]).toEqual([2, 0]);
  expect(worstError(started, peer)).toBeLessThanOrEqual(CHAIN_PRECISION);
});

test.each(DIALECTS)('a %s client with no scope gets no frame until it has one again', async (dialect) => {
  const started = await startEngine(50);
  await started.watch();
  const subscriptions = jest.spyOn(Subscriber.prototype, 'subscribe');
  const peer = await started.watch(undefined, dialect);
  const subscriber = subscriptions.mock.contexts[0] as Subscriber;
  subscriptions.mockRestore();
  await peer.setFilter(best(50));
  const { entitlement } = subscriber;
  subscriber.catchUp();
  subscriber.entitlement = { view: () => undefined, scope: () => undefined, filterOf: entitlement.filterOf };
  await subscriber.delivered();
  peer.frames.length = 0;
  for (let time = 0; time < 30; time++) started.tick(circling(started, time));
  expect(peer.frames).toEqual([]);
  subscriber.entitlement = entitlement;
  subscriber.catchUp();
  await subscriber.delivered();
  started.tick();
  expect(worstError(started, peer)).toBeLessThanOrEqual(CHAIN_PRECISION);
});

test('after a tick that fails half way, key frames put every client right', async () => {
  const started = await startEngine(50);
  const peers = [await started.watch(), await started.watch(), await started.watch(best(10))];
  jest.spyOn(peers[1].line, 'sendFrame').mockImplementationOnce(() => {
    throw new Error('no send');
  });
  expect(() => started.tick(circling(started, 0))).toThrow('no send');
  for (const time of [1, 2]) started.tick(circling(started, time));
  expect(peers.map(keyFrames)).toEqual([1, 1, 1]);
  for (const peer of peers) expect(worstError(started, peer)).toBeLessThanOrEqual(CHAIN_PRECISION);
});

test('a write of the stored position wins over a publisher that has gone', async () => {
  const { engine, nodes, watch, tick } = await startEngine();
  const peer = await watch();
  const { id, metadata_id, x, y, z } = nodes[0];
  tick([[id, 50, y, z]]);
  engine.pins.dropPublisher(1);
  await engine.edit({ kind: 'patch', patch: { upsert_nodes: [{ metadata_id, x }] } });
  await peer.sync();
  tick();
  expect(Math.abs(peer.positions.get(id)![0] - x)).toBeLessThanOrEqual(CHAIN_PRECISION);
});

test('clients whose views overlap stay right through any mix of moves, lags, paces and filters', async () => {
  const started = await startEngine(300);
  const client = fc.nat(2);
  const step = fc.oneof(
    { weight: 3, arbitrary: fc.record({ movesUpTo: fc.constantFrom(0, 150, 300), times: fc.constantFrom(1, 2, 22) }) },
    fc.record({ client, isBehind: fc.boolean() }),
    fc.record({ client, interval: fc.constantFrom(0, 100, 400) }),
    {
      weight: 3,
      arbitrary: fc.record({ client, around: fc.constantFrom(1, 100, 200, 300), depth: fc.constantFrom(0, 60, 99) }),
    },
  );
  let time = 0;
  const property = fc.asyncProperty(fc.array(step, { maxLength: 20, size: 'max' }), async (steps) => {
    const peers = [await started.watch(best(5)), await started.watch(best(5)), await started.watch(best(90))];
    for (const one of steps) {
      if ('times' in one) {
        for (let left = one.times; left > 0; left--) started.tick(circling(started, time++).slice(0, one.movesUpTo));
      } else if ('isBehind' in one) {
        peers[one.client].line.isBehind = one.isBehind;
      } else if ('interval' in one) {
        await peers[one.client].request({ type: 'subscribe_position_updates', data: { interval: one.interval } });
      } else {
        await peers[one.client].setFilter({
          ...best(300),
          selected_node_ids: [one.around],
          selection_depth: one.depth,
        });
      }
    }
    for (const peer of peers) peer.line.drain();
    // A client that is about to rejoin may wait a second interval for the others.
    for (let left = 16; left > 0; left--) started.tick();
    for (const peer of peers) {
      expect(worstError(started, peer)).toBeLessThanOrEqual(CHAIN_PRECISION);
      await peer.close();
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});
