/** The requests of VisionFlow's frontend, in the order in which it makes them. */
import type { ServerOptions } from '../../../server/options.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { fixedPort } from '../../support/fixed-port.js';
import { makeKey, nostrHeader, signEvent } from '../../support/nostr.js';
import type { Peer } from '../../support/peer.js';
import { serve } from '../../support/server.js';
import { startApi } from '../http/api.js';

const key = makeKey();
const graph = {
  nodes: [{ id: 1, quality_score: 0.9, authority_score: 0.2, colour: 'red' }, { id: 2, quality_score: 0.6 }, { id: 3 }],
  edges: [{ source: 1, target: 2 }],
};
const NODE_FILTER = '/api/settings/node-filter';
const DEFAULTS = {
  enabled: true,
  qualityThreshold: 0.7,
  authorityThreshold: 0.5,
  filterByQuality: false,
  filterByAuthority: false,
  filterMode: 'and',
};

async function start(options: ServerOptions = {}) {
  const server = await serve({ graph, visionflow: true, users: [key.pubkey], ...options });
  const signed = (method: string, path: string, body?: object) =>
    server.call(method, path, body, nostrHeader(key, server.url + path, method));
  const signIn = (peer: Peer) => peer.request({ type: 'authenticate', event: signEvent(key, `${server.url}/wss`) });
  return { ...server, signed, signIn };
}

const countOf = (peer: Peer, type: string) => peer.messages.filter((message) => message.type === type).length;
const filterAt = (quality_threshold: number) => ({ filter_by_quality: true, quality_threshold, filter_mode: 'or' });

test.each([false, true])(
  'the frontend gets its graph and keeps its filter, where requireAuth is %p',
  async (requireAuth) => {
    const server = await start({ requireAuth, port: await fixedPort(), dataDir: temporaryFolder() });
    const peer = await server.open('plain');
    for (let update = 1; update <= 7; update++)
      peer.send({ type: 'filter_update', filter: filterAt(update < 7 ? 0.8 : 0.55) });
    peer.send({ type: 'subscribe_position_updates', data: { binary: true, interval: 60 } });
    await peer.sync();
    if (requireAuth)
      expect([peer.messages.map(({ type }) => type), peer.frames]).toEqual([['connection_established', 'pong'], []]);
    expect(await server.signIn(peer)).toMatchObject({ type: 'authenticate_success' });
    expect(await peer.next('subscription_confirmed')).toMatchObject({ interval: 60 });
    expect([countOf(peer, 'filter_update_success'), countOf(peer, 'error')]).toEqual([7, 0]);
    expect([...peer.nodes.values()].map(({ metadata }) => metadata)).toEqual([
      { colour: 'red', qualityScore: 0.9, authorityScore: 0.2 },
      { qualityScore: 0.6, authorityScore: 0.5 },
    ]);
    await peer.until(() => peer.frames.length > 0);

    const chosen = { ...DEFAULTS, filterByQuality: true, qualityThreshold: 0.8 };
    expect(await server.signed('PUT', NODE_FILTER, { ...chosen, filterMode: 'or', tierDepth: 1 })).toEqual({
      status: 200,
      body: chosen,
    });

    const poll = (headers = {}) => {
      const url = `${server.url}/api/graph/data?graph_type=knowledge`;
      return fetch(url, { headers: { authorization: nostrHeader(key, url, 'GET'), ...headers } });
    };
    const first = await poll();
    const { success, data, ...rest } = await first.json();
    expect([success, data.edges.length, rest]).toEqual([true, 1, {}]);
    expect(data.nodes.map(({ metadata }) => [metadata.qualityScore, metadata.authorityScore])).toEqual([
      [0.9, 0.2],
      [0.6, 0.5],
      [0.5, 0.5],
    ]);
    expect(first.headers.get('cache-control')).toContain('private');
    expect((await poll({ 'if-none-match': first.headers.get('etag') })).status).toBe(304);

    await server.close();
    expect((await peer.closed).code).toBe(1012);
    const again = await start({ requireAuth, port: server.port, dataDir: server.dataDir });
    const back = await again.open('plain');
    await again.signIn(back);
    expect(back.ids).toEqual([1]);
    expect((await again.signed('GET', '/api/settings/all')).body).toEqual({
      nodeFilter: chosen,
      visual: { embeddingCloud: { enabled: false } },
    });
  },
);

test('a filter that changes nothing is followed by the view, and one view does for a burst', async () => {
  const peer = await (await start()).watch('plain');
  await peer.setFilter({ filter_by_quality: false });
  expect(countOf(peer, 'initialGraphLoad')).toBe(2);
  await peer.setFilter({ max_nodes: 1 });
  expect(countOf(peer, 'initialGraphLoad')).toBe(3);
  await Promise.all(Array.from({ length: 7 }, () => peer.setFilter({ max_nodes: 1 })));
  await peer.sync();
  expect(countOf(peer, 'initialGraphLoad')).toBe(4);
});

test('the last filter outlasts a flood and a failed sign-in, and every update is answered', async () => {
  const server = await start({ requireAuth: true });
  const peer = await server.open('plain');
  const replies = Array.from({ length: 100 }, (_, at) => peer.setFilter(filterAt(at < 99 ? 0 : 0.8)));
  expect(await peer.request({ type: 'authenticate', token: 'wrong' })).toMatchObject({ code: 'auth_failed' });
  expect(countOf(peer, 'initialGraphLoad')).toBe(0);
  await server.signIn(peer);
  const answers = await Promise.all(replies);
  expect([answers[0].code, answers[99].type, peer.ids]).toEqual(['auth_required', 'filter_update_success', [1]]);
});

test('the settings are the saved filter: a PUT keeps its other fields, and a bad one names its field', async () => {
  const { signed, call } = await start();
  expect((await signed('GET', NODE_FILTER)).body).toEqual(DEFAULTS);
  await signed('PUT', '/api/settings/user/filter', { where: 'colour = "red"', max_nodes: 5, quality_threshold: 0.3 });
  const both = { filterByQuality: true, filterByAuthority: true, filterMode: 'OR' };
  expect((await signed('PUT', NODE_FILTER, both)).body).toEqual({
    ...DEFAULTS,
    ...both,
    qualityThreshold: 0.3,
    filterMode: 'or',
  });
  expect((await signed('GET', '/api/settings/user/filter')).body).toMatchObject({
    where: 'colour = "red"',
    max_nodes: 5,
    filter_by_authority: true,
  });
  expect(await signed('PUT', NODE_FILTER, { qualityThreshold: 7 })).toMatchObject({
    status: 400,
    body: { field: 'qualityThreshold' },
  });
  expect((await call('PUT', NODE_FILTER, both, null)).status).toBe(401);
});

test('the API document describes the replies under the flag', async () => {
  const { ask, signIn, succeeded } = await startApi({ visionflow: true });
  const auth = await signIn(key);
  for (const path of ['/api/graph/data', NODE_FILTER, '/api/settings/all']) await ask('GET', path, { auth });
  expect([...succeeded]).toEqual(expect.arrayContaining(['getGraphData', 'getNodeFilter', 'getSettings']));
});

test('without the flag, none of this shows, and with it a compact client sees no difference', async () => {
  expect((await (await start()).watch('compact')).nodes.get(1).metadata).toEqual({ colour: 'red' });
  const server = await start({ visionflow: false });
  const peer = await server.watch('plain');
  await peer.setFilter({ filter_by_quality: false });
  expect([countOf(peer, 'initialGraphLoad'), peer.nodes.get(1).metadata]).toEqual([1, { colour: 'red' }]);
  const { body } = await server.call('GET', '/api/graph/data');
  expect([Object.keys(body), body.nodes[2].metadata]).toEqual([['nodes', 'edges'], {}]);
  for (const path of [NODE_FILTER, '/api/settings/all']) expect((await server.signed('GET', path)).status).toBe(404);
  await server.close();
  expect((await peer.closed).code).toBe(1001);
});
