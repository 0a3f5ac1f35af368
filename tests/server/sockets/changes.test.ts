import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, temporaryFolder } from '../../support/cleanup.js';
import { chain } from '../../support/graphs.js';
import { DIALECTS, type Peer } from '../../support/peer.js';
import { anyFilter, anyGraph, anyPatch, referenceView } from '../../support/reference-filter.js';
import { serve } from '../../support/server.js';

const patchOf = ({ nodes, edges }: { nodes: object[]; edges: object[] }) => ({
  upsert_nodes: nodes.map(({ id: _id, ...node }: { id?: number }) => node),
  upsert_edges: edges,
});
const heldBy = (peer: Peer) => ({
  nodes: peer.ids.map((id) => peer.nodes.get(id)),
  edges: [...peer.edges.values()]
    .map((edge) => `${edge.source}>${edge.target}:${edge.edge_type} ${edge.weight}`)
    .sort(),
});

test('after each random change and filter, every client holds what a fresh client and the reference hold', async () => {
  const server = await serve({ limits: { maxRequestsPerSecond: 100_000, maxMessagesPerSecond: 100_000 } });
  const clients = await Promise.all(
    [...DIALECTS, ...DIALECTS].map(async (dialect) => ({ peer: await server.watch(dialect, {}), filter: {} })),
  );
  const step = fc.oneof(
    { weight: 2, arbitrary: fc.record({ patch: anyPatch }) },
    fc.record({ client: fc.nat(3), filter: anyFilter }),
  );
  await server.patch(patchOf(fc.sample(anyGraph, { seed: 4, numRuns: 1 })[0]));
  let nodesSeen = 0;

  for (const one of fc.sample(step, { seed: 1, numRuns: 150 })) {
    if ('patch' in one) await server.patch(one.patch);
    else await clients[one.client].peer.setFilter((clients[one.client].filter = one.filter));
    const { graph } = server.engine.live;
    for (const { peer, filter } of clients) {
      const fresh = await server.watch(peer.dialect === 'plain' ? 'compact' : 'plain', filter);
      const reference = referenceView([...graph.nodeRecords()], [...graph.edgeRecords()], filter);
      expect({ ids: fresh.ids, edges: fresh.edgeNames }).toEqual(reference);
      await eventually(() => expect(heldBy(peer)).toEqual(heldBy(fresh)), 10);
      nodesSeen += fresh.ids.length;
      await fresh.close();
    }
  }
  expect(nodesSeen).toBeGreaterThan(1500);
});

test.each(DIALECTS)('a change that touches no view sends a %s client nothing but new counts', async (dialect) => {
  const server = await serve();
  await server.patch(patchOf(chain(10)));
  const [peer, witness] = [await server.watch(dialect, { max_nodes: 2 }), await server.watch()];
  peer.messages.length = 0;
  await server.patch({ upsert_nodes: [{ metadata_id: 'n1', label: 'renamed' }] });
  await witness.until(() => witness.nodes.get(1).label === 'renamed');
  await peer.sync();
  expect(peer.messages.splice(0).map(({ type }) => type)).toEqual(['pong']);
  await server.patch({ remove_nodes: ['n2'] });
  await witness.until(() => !witness.nodes.has(2));
  await peer.sync();
  // The plain dialect has no message for counts.
  const counts = dialect === 'compact' ? [{ type: 'view_commit', data: { total_nodes: 9 } }] : [];
  expect(peer.messages).toMatchObject([...counts, { type: 'pong' }]);
});

test('settled positions are stored, and a restart shows the same picture at once and at rest', async () => {
  const first = await serve({ layout: 'auto', rate: 200, dataDir: temporaryFolder() });
  const { nodes, edges } = chain(20);
  await first.patch(patchOf({ nodes: nodes.map(({ metadata_id }) => ({ metadata_id })), edges }));
  await eventually(() => expect(first.engine.live.graph.nodes.hasPosition(0)).toBe(true));
  await first.patch({ upsert_nodes: [{ metadata_id: 'n1', label: 'renamed' }] });
  const before = await first.watch('plain');
  await first.close();

  const second = await serve({ layout: 'auto', rate: 200, dataDir: first.dataDir });
  const after = await second.watch('plain');
  await after.nextFrames(1);
  expect(after.positions).toEqual(before.positions);
  expect(second.engine.live.positionStore.hasLayout).toBe(true);
});

test('a reload of files applies the difference and keeps ids, and a failed one keeps the graph', async () => {
  const file = join(temporaryFolder(), 'graph.json');
  const write = (...keys: string[]) =>
    writeFileSync(file, JSON.stringify({ nodes: keys.map((id) => ({ id })), links: [] }));
  write('a', 'b');
  const server = await serve({ files: [file], reloadEvery: 0.05 });
  const peer = await server.watch();
  expect((await server.call('DELETE', '/api/nodes/a')).status).toBe(409);
  write('c', 'b');
  await peer.until(() => peer.ids.join() === '2,3');
  expect(peer.nodes.get(2).metadata_id).toBe('b');
  writeFileSync(file, '{"nodes": [');
  expect(await server.call('POST', '/api/graph/reload')).toMatchObject({
    status: 422,
    body: { error: 'reload_failed' },
  });
  expect((await server.watch()).ids).toEqual([2, 3]);
});
