import { eventually } from '../../support/cleanup.js';
import { startNats } from '../../support/nats.js';
import { DIALECTS, records } from '../../support/peer.js';
import { serve } from '../../support/server.js';
import { EVERYTHING, graphOf, ring, startCluster, untilReadiness, untilSame } from './servers.js';

test("a relay's clients follow the origin's changes and moves, in both dialects", async () => {
  const { origin, relay } = await startCluster();
  expect(await graphOf(relay)).toEqual(await graphOf(origin));
  const peers = await Promise.all(DIALECTS.map((dialect) => relay.watch(dialect, { quality_threshold: 0.8 })));
  for (const peer of peers) expect(peer.ids).toEqual([9, 10]);

  await origin.patch({ remove_nodes: ['n8'], upsert_nodes: [{ metadata_id: 'new', quality_score: 1 }] });
  (await origin.publisher()).send(records([[11, 0.1, 2, 3, 4, 5, 6]]));
  for (const peer of peers) {
    await peer.untilAt(11, [0.1, 2, 3], 0.05);
    expect(peer.ids).toEqual([10, 11]);
  }
  await untilSame(relay, origin);
});

test('a velocity that changes on its own reaches the relay', async () => {
  const { origin, relay } = await startCluster();
  const untilSpeed = (vx: number) =>
    eventually(async () => expect((await graphOf(relay)).nodes[0].velocity.x).toBe(vx));
  const publisher = await origin.publisher();
  for (const vx of [4, 5]) {
    publisher.send(records([[1, 1, 2, 3, vx, 0, 0]]));
    await untilSpeed(vx);
  }
  await publisher.close();
  await untilSpeed(0);
});

test("the relay ends where the origin's layout comes to rest", async () => {
  const { origin, relay } = await startCluster({ layout: 'force', rate: 120 });
  await origin.patch(ring(100, 10));
  await eventually(() => expect(origin.engine.live.motion.unfolding).toBe(false));
  await untilSame(relay, origin);
});

test('a move goes out once for all relays, and at rest there are only heartbeats', async () => {
  const { nats, origin, relay } = await startCluster();
  const second = await serve({ nats: nats.url, relay: true });
  const publisher = await origin.publisher();
  const peers = await Promise.all([relay, second].map((server) => server.watch()));
  const heard = await nats.overhear('sievecast.>');
  const beats = () => heard.filter(({ text }) => text.includes('"beat"')).length;
  const others = () => heard.filter(({ text }) => !/"beat"|"isHeld"/.test(text));
  const twoMoreBeats = (from = beats()) => eventually(() => expect(beats()).toBeGreaterThan(from + 1));
  await twoMoreBeats();
  heard.length = 0;

  publisher.send(records([[3, 7, 7, 7]]));
  await Promise.all(peers.map((peer) => peer.untilAt(3, [7, 7, 7], 0.05)));
  publisher.send(records([[3, 7, 7, 7]]));
  await twoMoreBeats();
  expect(others()).toHaveLength(1);
  const [{ text }] = others();
  expect(text.indexOf('{"kind":"tick"')).toBe(24 + 28);
});

test("a write through a relay can be read there at once, also above NATS's payload limit", async () => {
  const { origin, relay } = await startCluster({}, 'max_payload: 4096');
  const metadata = JSON.parse(`{"__proto__":{"a":1},"text":"${'é𝄞'.repeat(400_000)}"}`);
  expect((await relay.call('PUT', '/api/nodes/big', { metadata, x: 1.5, y: 2, z: 3 })).status).toBe(200);
  const { body } = await relay.call('GET', '/api/nodes/big');
  expect(JSON.stringify(body.metadata)).toBe(JSON.stringify(metadata));
  expect([body.x, body.y, body.z]).toEqual([1.5, 2, 3]);

  expect((await relay.patch(ring(8000, 10))).nodes.added).toBe(8000);
  expect(await graphOf(relay)).toEqual(await graphOf(origin));
});

test('a refusal from the origin keeps its status, code and field', async () => {
  const { origin, relay } = await startCluster();
  const patch = { remove_nodes: ['n1'], upsert_edges: [{ source: 'n1', target: 'n2' }] };
  const refusal = await relay.call('PATCH', '/api/graph', patch);
  expect(refusal).toEqual(await origin.call('PATCH', '/api/graph', patch));
  expect(refusal).toMatchObject({ status: 400, body: { field: 'upsert_edges[0].source' } });
  expect((await relay.call('DELETE', '/api/nodes/nobody')).status).toBe(404);
  expect((await relay.call('PATCH', '/api/graph', {}, 'Bearer wrong')).status).toBe(401);
  expect((await relay.call('POST', '/api/graph/reload')).status).toBe(200);
  await expect(relay.publisher()).rejects.toThrow('409');
});

test('relays stay equal to the origin through compaction, and while they join amid changes and moves', async () => {
  const { nats, origin, relay } = await startCluster();
  await origin.patch(ring(6000, 10));
  const publisher = await origin.publisher();
  const first = origin.engine.live.graph;
  let isJoining = true;
  const joining = serve({ nats: nats.url, relay: true }).finally(() => (isJoining = false));
  for (let round = 0; isJoining || round < 30; round++) {
    const gone = ring(200, 10 + round * 200).upsert_nodes.map(({ metadata_id }) => metadata_id);
    await origin.patch({ remove_nodes: gone, ...ring(200, 6010 + round * 200) });
    publisher.send(records([[1 + (round % 10), round, 1, 1]]));
  }
  expect(origin.engine.live.graph).not.toBe(first);
  for (const server of [relay, await joining]) await untilSame(server, origin);
  expect(relay.logged.filter(({ message }) => message === 'caught up with the origin')).toHaveLength(1);
});

test('a relay that missed messages catches up, and its clients get only the difference', async () => {
  const { origin, relay, line } = await startCluster();
  const peer = await relay.watch('compact', EVERYTHING);
  line.cut();
  expect((await untilReadiness(relay, 503)).message).toMatch(/NATS is away/);
  await origin.patch({ remove_nodes: ['n0'], upsert_nodes: [{ metadata_id: 'n5', label: 'five' }] });
  (await origin.publisher()).send(records([[3, 7, 7, 7]]));
  const from = peer.messages.length;
  line.mend();

  await peer.untilAt(3, [7, 7, 7], 0.05);
  await peer.until(() => !peer.nodes.has(1));
  await untilSame(relay, origin);
  const sent = peer.messages.slice(from);
  expect(sent.flatMap(({ nodes = [] }) => nodes).map(({ label }) => label)).toEqual(['five']);
  expect(sent.filter(({ reset }) => reset)).toEqual([]);
});

test('a relay waits for an origin, and takes another graph from the next one', async () => {
  const nats = await startNats();
  const joining = serve({ nats: nats.url, relay: true });
  const first = await serve({ nats: nats.url, graph: { nodes: [{ id: 'a' }, { id: 'b' }] } });
  const relay = await joining;
  const peer = await relay.watch();
  expect((await relay.call('DELETE', '/api/nodes/a')).body.error).toBe('read_only');
  await first.close();
  const second = await serve({ nats: nats.url, graph: { edges: [{ source: 'b', target: 'c' }] } });
  await untilSame(relay, second);
  await peer.until(() => peer.edges.size === 1);
  expect([...peer.nodes.values()].map(({ metadata_id }) => metadata_id).sort()).toEqual(['b', 'c']);
});

test('clusters with different names share one NATS', async () => {
  const nats = await startNats();
  const names = ['one', 'two'];
  await Promise.all(names.map((cluster) => serve({ nats: nats.url, cluster, graph: { nodes: [{ id: cluster }] } })));
  for (const cluster of names) {
    const relay = await serve({ nats: nats.url, cluster, relay: true });
    expect((await graphOf(relay)).nodes).toMatchObject([{ metadataId: cluster }]);
  }
});
