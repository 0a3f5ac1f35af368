import fc from 'fast-check';
import { finalizeEvent } from 'nostr-tools/pure';
import WebSocket from 'ws';
import { connect } from '../../client/index.js';
import { afterThisTest, eventually } from '../support/cleanup.js';
import { makeKey, nostrHeader } from '../support/nostr.js';
import { anyFilter, anyPatch, edgeName } from '../support/reference-filter.js';
import { serve } from '../support/server.js';
import { fixedPort } from '../support/fixed-port.js';
import { logEvents, next } from './scripted-server.js';

const graph = {
  nodes: [1, 2, 3, 4].map((id) => ({ id, quality_score: id / 4, x: id, y: 0, z: 0 })),
  edges: [1, 2, 3].map((source) => ({ source, target: source + 1 })),
};
const signerOf = (key) => (template) => finalizeEvent(template, key.secret);

async function join({ url }, options = {}) {
  const client = await connect(`${url}/wss`, { WebSocket, ...options });
  afterThisTest(() => client.close());
  return client;
}

test('connect and setFilter resolve with the view in place, and a refusal leaves it there', async () => {
  const client = await join(await serve({ graph }), { filter: { quality_threshold: 0.5 } });
  expect([...client.ids]).toEqual([2, 3, 4]);
  expect(await client.setFilter({ quality_threshold: 0.75, colour: 'red' })).toMatchObject({
    ignored: ['colour'],
    counts: { visible_nodes: 2, visible_edges: 1 },
  });
  await expect(client.setFilter({ min_degree: -1 })).rejects.toMatchObject({
    code: 'invalid_filter',
    field: 'min_degree',
  });
  expect([...client.positions]).toEqual([3, 0, 0, 4, 0, 0]);
  await client.setFilter({ quality_threshold: 0.75, authority_threshold: 0.1 });
  expect(client.filter.authority_threshold).toBe(0.1);
  expect(await client.setFrameInterval(500)).toBe(500);
});

test('connect rejects with the cause when the sign-in or the filter is refused', async () => {
  const key = makeKey();
  const server = await serve({ graph, requireAuth: true, users: [key.npub] });
  const credentials = signerOf(key);
  const refusal = (options) =>
    join(server, options).then(
      () => 'accepted',
      ({ code, message }) => `${code}: ${message}`,
    );
  expect(await refusal({})).toMatch(/^auth_required/);
  expect(await refusal({ credentials: { token: 'stale', pubkey: key.pubkey } })).toMatch(/^auth_failed/);
  expect(await refusal({ credentials: () => Promise.reject(new Error('denied')) })).toMatch(/^auth_failed.*denied/);
  expect(await refusal({ credentials, filter: { max_nodes: 'all' } })).toMatch(/^invalid_filter.*max_nodes/);
  expect(await refusal({ credentials, preset: 'none' })).toMatch(/^unknown_preset/);
  expect(await refusal({ credentials })).toBe('accepted');
});

test('a signer, an extension and a token all find the saved filter, and signing out is noticed', async () => {
  const key = makeKey();
  const server = await serve({ graph });
  await server.call('PUT', '/api/presets/top', { quality_threshold: 1 });
  const first = await join(server);
  expect(await first.signIn(signerOf(key))).toEqual({ pubkey: key.pubkey, isPowerUser: false });
  await Promise.all([next(first, 'saved'), first.setPreset('top')]);

  const byExtension = await join(server, { credentials: { signEvent: async (template) => signerOf(key)(template) } });
  const header = nostrHeader(key, `${server.url}/api/auth/nostr`, 'POST');
  const { token } = (await server.call('POST', '/api/auth/nostr', undefined, header)).body;
  const byToken = await join(server, { credentials: { token, pubkey: key.pubkey } });
  expect([first, byExtension, byToken].map(({ ids }) => [...ids])).toEqual([[4], [4], [4]]);

  const signedOut = next(byToken, 'user');
  await server.call('DELETE', '/api/auth/nostr', undefined, `Bearer ${token}`);
  expect(await signedOut).toBeUndefined();
});

test('after a restart the client is signed in under its own filter, and hears only of what changed', async () => {
  const key = makeKey();
  const settings = { requireAuth: true, users: [key.npub], port: await fixedPort() };
  const first = await serve({ graph, ...settings });
  const client = await join(first, { credentials: signerOf(key), filter: { quality_threshold: 0.5 } });
  const log = logEvents(client);
  await first.close();
  await serve({ graph: { ...graph, edges: graph.edges.slice(0, 2) }, ...settings });
  await eventually(() => expect([client.state, log]).toEqual(['open', [['edgesLeave', ['3>4']]]]));
  expect([client.user.pubkey, ...client.ids]).toEqual([key.pubkey, 2, 3, 4]);
});

test("a listed user's drag moves the node for everyone, and another's is refused", async () => {
  const key = makeKey();
  const server = await serve({ graph, users: [key.npub] });
  const [dragger, watcher] = [await join(server, { credentials: signerOf(key) }), await join(server)];
  await expect(watcher.drag(1, { x: 0, y: 0, z: 0 })).rejects.toMatchObject({ code: 'auth_required' });
  await watcher.release(1);
  await dragger.drag(1, { x: 2, y: 1, z: 0 });
  void dragger.drag(1, { x: 2, y: 3, z: 0 });
  await dragger.release(1);
  await eventually(() => expect(watcher.positions[1]).toBeCloseTo(3, 3));
});

test('after any edits and filters, a renderer that follows the events holds what a new client is sent', async () => {
  const server = await serve();
  const client = await join(server);
  const nodes = new Map();
  const edges = new Map();
  const faults = [];
  const check = () =>
    faults.push(...[...edges.values()].filter(({ source, target }) => !nodes.has(source) || !nodes.has(target)));
  for (const [kind, held] of [
    ['nodes', nodes],
    ['edges', edges],
  ]) {
    const follow = (event, isHeld, apply) =>
      client.on(kind + event, (items) => {
        faults.push(...items.filter(({ id }) => held.has(id) !== isHeld));
        items.forEach(apply);
        check();
      });
    follow('Leave', true, ({ id }) => held.delete(id));
    follow('Enter', false, (item) => held.set(item.id, item));
    follow('Change', true, (item) => held.set(item.id, item));
  }
  const named = (all) => [...all.values()].map((edge) => `${edgeName(edge)} ${edge.weight}`).sort();

  let mostEdges = 0;
  for (const [patch, filter] of fc.sample(fc.tuple(anyPatch, anyFilter), { seed: 6, numRuns: 60 })) {
    await server.patch(patch);
    await client.setFilter(filter);
    const fresh = await join(server, { filter });
    expect([nodes, named(edges), client.ids]).toEqual([fresh.nodes, named(fresh.edges), fresh.ids]);
    expect(client.mask()).not.toContain(0);
    fresh.close();
    mostEdges = Math.max(mostEdges, edges.size);
  }
  expect(faults).toEqual([]);
  expect(mostEdges).toBeGreaterThan(10);
});

test('the counts follow a node that the filter hides, and a reply carries its warnings', async () => {
  const server = await serve();
  await server.patch({ upsert_nodes: [{ metadata_id: 'a', metadata: { born: 1815 } }] });
  const client = await join(server, { filter: { where: 'born < 1900' } });
  await Promise.all([next(client, 'view'), server.patch({ upsert_nodes: [{ metadata_id: 'hidden' }] })]);
  expect(client.counts).toMatchObject({ visible_nodes: 1, matching_nodes: 1, total_nodes: 2 });
  expect([...client.mask({ where: 'born > 1815' }), ...client.mask({ where: { born: 1815 } })]).toEqual([0, 1]);
  const { counts, warnings } = await client.setFilter({ where: 'bron < 1900' });
  expect([client.counts, warnings]).toEqual([counts, [expect.stringContaining('born')]]);
});

test('a viewport and attributes narrow what the client holds, and outlast a filter', async () => {
  const client = await join(await serve({ graph }), {
    attributes: { nodes: ['degree()'] },
    viewport: [[1, 0, 0, -2.5]],
  });
  await client.setFilter({ quality_threshold: 0 });
  expect([...client.nodes.values()].map(({ id, metadata }) => [id, metadata['degree()']])).toEqual([
    [3, 2],
    [4, 1],
  ]);
  expect(await client.setViewport(null)).toMatchObject({ visible_nodes: 4 });
});
