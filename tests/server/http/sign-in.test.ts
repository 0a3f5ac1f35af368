import { DEFAULT_FILTER } from '../../../graph/filter/filter.js';
import { makeKey, nostrHeader, type EventOptions } from '../../support/nostr.js';
import { API_KEY } from '../../support/server.js';
import { POWER, refusal, startApi } from './api.js';
import { operationsOf } from './conformance.js';

const SIGN_IN = '/api/auth/nostr';
const FILTER = '/api/settings/user/filter';
const [alice, bob] = [makeKey(), makeKey()];

test('an event buys a token once, and signing out ends the token', async () => {
  const { ask, url } = await startApi({ powerUsers: [alice.npub] });
  const event = nostrHeader(alice, url + SIGN_IN, 'POST');
  const { json } = await ask('POST', SIGN_IN, { auth: event });
  expect(json.user).toEqual({ pubkey: alice.pubkey, npub: alice.npub, isPowerUser: true });
  expect(await ask('POST', SIGN_IN, { auth: event })).toMatchObject(refusal(401, 'auth_failed', 'used before'));

  const auth = `bearer ${json.token}`;
  expect(await ask('POST', SIGN_IN, { auth })).toMatchObject(refusal(401, 'auth_required', 'Nostr'));
  expect((await ask('DELETE', SIGN_IN, { auth })).status).toBe(200);
  expect(await ask('GET', FILTER, { auth })).toMatchObject({
    ...refusal(401, 'auth_failed'),
    headers: { 'www-authenticate': 'Bearer, Nostr' },
  });
});

test('an old, future, forged, mangled or misdirected event is refused', async () => {
  const { ask, url } = await startApi();
  const signed = (options: EventOptions) => nostrHeader(alice, url + SIGN_IN, 'POST', options);
  const events = [
    [signed({ offset: -120 }), 'past'],
    [signed({ offset: 600 }), 'future'],
    [signed({ kind: 1 }), 'kind'],
    [signed({ tamper: (event) => ({ ...event, pubkey: bob.pubkey }) }), 'signature'],
    [signed({ tamper: (event) => ({ ...event, tags: [null] }) }), 'tags'],
    [signed({ body: 'a body that is not sent' }), 'payload'],
    [nostrHeader(alice, url + FILTER, 'POST'), '--public-url'],
    [nostrHeader(alice, url + SIGN_IN, 'GET'), 'method'],
    ['Nostr !!!', 'base64'],
  ];
  for (const [auth, words] of events) {
    expect(await ask('POST', SIGN_IN, { auth })).toMatchObject(refusal(401, 'auth_failed', words));
  }
});

test('an event is for the own or the public URL, with its query, and never for what Host says', async () => {
  const publicUrl = 'https://graphs.example/team/';
  const { ask, port } = await startApi({ publicUrl, requireAuth: true, users: 'anyone' });
  const statusFor = async (signedUrl: string) => {
    const asking = { auth: nostrHeader(alice, signedUrl, 'GET'), headers: { host: 'graphs.example:81' } };
    return (await ask('GET', '/api/nodes?q=a%20b', asking)).status;
  };
  expect(await statusFor('https://graphs.example/team/api/nodes?q=a%20b')).toBe(200);
  expect(await statusFor(`http://localhost:${port}/api/nodes?q=a%20b`)).toBe(200);
  expect(await statusFor('https://graphs.example/team/api/nodes')).toBe(401);
  expect(await statusFor('https://graphs.example/api/nodes?q=a%20b')).toBe(401);
  expect(await statusFor('http://graphs.example:81/api/nodes?q=a%20b')).toBe(401);
});

test.each([10, 3_000_000])('a payload tag binds an event to its body of %d bytes', async (length) => {
  const { ask, url, engine } = await startApi({ powerUsers: [alice.pubkey] });
  const removing = (key: string) => JSON.stringify({ remove_nodes: [key] }).padEnd(length);
  const signed = () => nostrHeader(alice, `${url}/api/graph`, 'PATCH', { body: removing('tax') });
  const swapped = await ask('PATCH', '/api/graph', { auth: signed(), body: removing('cart') });
  expect(swapped).toMatchObject(refusal(401, 'auth_failed', 'payload'));
  expect((await ask('PATCH', '/api/graph', { auth: signed(), body: removing('tax') })).status).toBe(200);
  expect([...engine.live.graph.nodeRecords()].map((node) => node.metadata_id)).toEqual(['cart', 'total']);
});

test('an expired token, a wrong key and an unlisted user are refused', async () => {
  const { ask, url, signIn } = await startApi({ users: [alice.pubkey], tokenSeconds: 0.001 });
  for (const auth of [await signIn(alice), `${POWER}x`]) {
    expect(await ask('GET', FILTER, { auth })).toMatchObject(refusal(401, 'auth_failed'));
  }
  const unlisted = await ask('POST', SIGN_IN, { auth: nostrHeader(bob, url + SIGN_IN, 'POST') });
  expect(unlisted).toMatchObject(refusal(403, 'forbidden', '--users'));
});

test('under --require-auth only the viewer, health, metrics and the API document are open', async () => {
  const { ask, document, signIn } = await startApi({ requireAuth: true, users: [alice.pubkey] });
  const auth = await signIn(alice);
  const open: string[] = [];
  const forUsers: string[] = [];
  for (const { method, path, security } of operationsOf(document).filter(({ path }) => path !== SIGN_IN)) {
    const target = path.replace(/\{\w+\}/, 'cart');
    const isOpen = (await ask(method, target)).status !== 401;
    expect(security.length === 0).toBe(isOpen);
    if (method === 'GET') expect((await ask('HEAD', target)).status !== 401).toBe(isOpen);
    if (isOpen) open.push(path);
    else if ((await ask(method, target, { auth, body: {} })).status !== 403) forUsers.push(`${method} ${path}`);
  }
  expect(open).toEqual([
    '/',
    '/main.js',
    '/style.css',
    '/client.js',
    '/healthz',
    '/readyz',
    '/metrics',
    '/openapi.json',
    '/api/auth/config',
  ]);
  expect(forUsers).toEqual([
    `GET ${FILTER}`,
    `PUT ${FILTER}`,
    'GET /api/presets',
    'GET /api/graph/data',
    'GET /api/graph/stats',
    'GET /api/graph/schema',
    'POST /api/graph/query',
    'GET /api/nodes',
    'GET /api/nodes/{metadata_id}',
    'GET /api/edges',
  ]);
});

test("a saved filter is whole, by key, and its user's own", async () => {
  const { ask, signIn } = await startApi();
  const [auth, other] = [await signIn(alice), await signIn(bob)];
  const saved = { ...DEFAULT_FILTER, max_nodes: null, filter_mode: 'and', selected_node_ids: ['total'] };
  const body = { max_nodes: null, filter_mode: 'AND', selected_node_ids: [2], unknown: 1 };
  expect((await ask('PUT', FILTER, { auth, body })).json).toEqual(saved);
  expect(await ask('PUT', FILTER, { auth, body: { min_degree: -1 } })).toMatchObject(
    refusal(400, 'invalid_filter', 'min_degree', 'min_degree'),
  );
  expect((await ask('GET', FILTER, { auth })).json).toEqual(saved);
  expect((await ask('GET', FILTER, { auth: other })).json).toEqual({ ...DEFAULT_FILTER, filter_by_quality: false });
  expect(await ask('GET', FILTER, { auth: POWER })).toMatchObject(refusal(403, 'forbidden', 'API key'));
});

test('power users name filters, and anyone lists them', async () => {
  const { ask } = await startApi();
  const path = `/api/presets/${encodeURIComponent('top/10 %')}`;
  const preset = { name: 'top/10 %', filter: { ...DEFAULT_FILTER, max_nodes: 10 } };
  expect((await ask('PUT', path, { auth: POWER, body: { max_nodes: 10 } })).json).toEqual(preset);
  expect((await ask('GET', '/api/presets')).json).toEqual({ presets: [preset] });
  expect((await ask('DELETE', path, { auth: POWER })).status).toBe(200);
  expect(await ask('DELETE', path, { auth: POWER })).toMatchObject(refusal(404, 'unknown_preset', 'top/10 %'));
});

test('requests are logged, and no secret with them', async () => {
  const { ask, signIn, logged } = await startApi();
  const auth = await signIn(alice);
  await ask('GET', `${FILTER}?key=in-the-query`, { auth });
  await ask('GET', '/api/analytics/filters', { auth: POWER });
  const line = { method: 'GET', path: FILTER, status: 200, address: '127.0.0.1' };
  expect(logged).toContainEqual({ level: 'info', message: 'request', fields: { ...line, ms: expect.any(Number) } });
  expect(JSON.stringify(logged)).not.toMatch(new RegExp(`${API_KEY}|${auth.split(' ')[1]}|Nostr |in-the-query`));
});
