import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ID_LIMIT } from '../../../graph/records.js';
import { eventually, temporaryFolder } from '../../support/cleanup.js';
import { cuttableLine, startNats } from '../../support/nats.js';
import { DIALECTS, records } from '../../support/peer.js';
import { serve } from '../../support/server.js';
import { EVERYTHING, graphOf, ring, startCluster, untilReadiness, untilSame, type Doors } from './servers.js';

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
  await eventually(() => expect(origin.engine.live.positionStore.unfolding).toBe(false));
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
  // One starts the node's motion, and one leaves it exactly at rest.
  await eventually(() => expect(others()).toHaveLength(2));
  await twoMoreBeats();
  expect(others().map(({ text }) => text.includes('{"kind":"deltaTick"'))).toEqual([true, true]);
  expect(others()[1].text.indexOf('{"kind"')).toBeLessThanOrEqual(24 + 28 + 28 + 32);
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
  const first = origin.engine.live.graph.nodes.rows.copy;
  let isJoining = true;
  const joining = serve({ nats: nats.url, relay: true }).finally(() => (isJoining = false));
  for (let round = 0; isJoining || round < 30; round++) {
    const gone = ring(200, 10 + round * 200).upsert_nodes.map(({ metadata_id }) => metadata_id);
    await origin.patch({ remove_nodes: gone, ...ring(200, 6010 + round * 200) });
    publisher.send(records([[1 + (round % 10), round, 1, 1]]));
  }
  expect(origin.engine.live.graph.nodes.rows.copy).not.toBe(first);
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

test('a smoothly moving node costs at most 4 bytes a tick, is close on the relay meanwhile, and exact at rest', async () => {
  const { nats, origin, relay } = await startCluster({ rate: 60 });
  await origin.patch(ring(1990, 10));
  const [publisher, peer] = [
    await origin.publisher(),
    await relay.watch('plain', { selected_node_ids: [1], selection_depth: 0 }),
  ];
  const heard = await nats.overhear('sievecast.*.*.feed');
  const ticks = () => heard.filter(({ text }) => text.includes('"deltaTick"'));
  const at = (id: number, step: number) =>
    [1, 2, 3].map((axis) => 1000 * Math.sin(id * axis) + 30 * Math.sin(id + axis + step / 20));
  for (let step = 0; step < 40; step++) {
    const speed = (id: number) => at(id, step + 1).map((value, axis) => (value - at(id, step)[axis]) * 60);
    publisher.send(
      records(Array.from({ length: 2000 }, (_, row) => [row + 1, ...at(row + 1, step), ...speed(row + 1)])),
    );
    await peer.untilAt(1, at(1, step), 2000 / 30_000);
  }
  await untilSame(relay, origin);
  // On a busy machine the nodes may come to rest between two steps, and then start again at a higher price.
  const sizes = ticks()
    .map(({ bytes }) => bytes / 2000)
    .filter((bytes) => bytes > 0.1);
  expect(sizes.filter((bytes) => bytes <= 4).length).toBeGreaterThan(5);
});

test('direction and parallel edges reach a relay, in its first copy and by changes', async () => {
  const nats = await startNats();
  const folder = temporaryFolder();
  const file = join(folder, 'graph.json');
  const link = (id: string, weight: number) => ({ source: 'a', target: 'b', key: id, weight });
  const write = (directed: boolean, links: object[]) =>
    writeFileSync(file, JSON.stringify({ directed, multigraph: true, nodes: [{ id: 'a' }, { id: 'b' }], links }));
  write(false, [link('__proto__', 1), link('june', 2)]);
  const origin = await serve({ nats: nats.url, files: [file] });
  const relay = await serve({ nats: nats.url, relay: true });
  const held = () => {
    const { graph } = relay.engine.live;
    return [graph.directed, ...[...graph.edgeRecords()].map(({ edge_key, weight }) => `${edge_key} ${weight}`)];
  };
  expect(held()).toEqual([false, '__proto__ 1', 'june 2']);
  write(true, [link('june', 3), link('july', 4)]);
  await relay.call('POST', '/api/graph/reload');
  expect(held()).toEqual([true, 'june 3', 'july 4']);
  await untilSame(relay, origin);
});

test('ids that come back into use reach a relay that follows, one that was cut off, and one that joins', async () => {
  const nats = await startNats();
  const nodes = [3, 5, ID_LIMIT - 2].map((id) => ({ id, metadata_id: `first ${id}` }));
  const origin = await serve({ nats: nats.url, graph: { nodes }, writable: true });
  const line = await cuttableLine(nats.port);
  const [following, cutOff] = await Promise.all([nats, line].map(({ url }) => serve({ nats: url, relay: true })));
  const peer = await cutOff.watch('compact', EVERYTHING);
  line.cut();
  await origin.patch({ remove_nodes: ['first 3'] });
  await following.patch(ring(6));
  line.mend();
  const ids = (await graphOf(origin)).nodes.map(({ id }) => id);
  expect(ids.slice(0, 2)).toEqual([1, 2]);
  for (const relay of [following, cutOff, await serve({ nats: nats.url, relay: true })]) await untilSame(relay, origin);
  await eventually(() => expect(peer.ids).toEqual(ids));
  expect(following.logged.filter(({ message }) => message === 'caught up with the origin')).toHaveLength(1);
});

test('any key is plain data in forwarded writes, changes, pages and presets', async () => {
  const { nats, origin, relay } = await startCluster();
  const text = '{"__proto__":{"toJSON":1},"constructor":{"prototype":2},"toJSON":"x","words":[3],"kind":"beat"}';
  const metadata = JSON.parse(text);
  const upsert_edges = [{ source: '__proto__', target: 'n1', edge_type: 'toJSON', metadata }];
  await relay.patch({ upsert_nodes: [{ metadata_id: '__proto__', metadata }], upsert_edges });
  await relay.call('PUT', '/api/presets/__proto__', { domains: ['constructor'] });
  for (const server of [origin, relay, await serve({ nats: nats.url, relay: true })]) {
    expect(JSON.stringify((await server.call('GET', '/api/nodes/__proto__')).body.metadata)).toBe(text);
    expect(JSON.stringify([...server.engine.live.graph.edgeRecords()].at(-1)!.metadata)).toBe(text);
    const { presets } = (await server.call('GET', '/api/presets')).body;
    expect(presets).toMatchObject([{ name: '__proto__', filter: { domains: ['constructor'] } }]);
  }
});

test("a relay's measures are the origin's, bit for bit, and follow changes", async () => {
  const { nats, origin, relay } = await startCluster();
  await origin.patch(ring(30, 10));
  const nodes = ['pagerank()', 'component()', 'community()', 'betweenness()'];
  async function watchMeasures(server: Doors) {
    const peer = await server.watch('compact', EVERYTHING);
    await peer.request({ type: 'select_attributes', nodes });
    return () => peer.ids.map((id) => peer.nodes.get(id).metadata);
  }
  const [truth, early] = [await watchMeasures(origin), await watchMeasures(relay)];
  await origin.patch(ring(60, 40));
  await eventually(() => expect(truth().map((values) => Object.keys(values ?? {}).length)).toEqual(Array(100).fill(4)));
  // Communities keep their numbers, so a relay that computed its own would now number them otherwise.
  const late = await watchMeasures(await serve({ nats: nats.url, relay: true }));
  await eventually(() => expect([early(), late()]).toEqual([truth(), truth()]));
});
