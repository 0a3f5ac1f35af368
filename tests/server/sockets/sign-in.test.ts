import { eventually } from '../../support/cleanup.js';
import { chain } from '../../support/graphs.js';
import { makeKey, nostrHeader, signEvent, type Key } from '../../support/nostr.js';
import { DIALECTS } from '../../support/peer.js';
import { serve } from '../../support/server.js';

type Server = Awaited<ReturnType<typeof serve>>;

async function tokenFor(server: Server, key: Key) {
  const header = nostrHeader(key, `${server.url}/api/auth/nostr`, 'POST');
  const { token } = (await server.call('POST', '/api/auth/nostr', undefined, header)).body;
  return { type: 'authenticate', token, pubkey: key.pubkey };
}

test.each(['http', 'ws'])('an event signed for the %s URL signs in, once', async (scheme) => {
  const key = makeKey();
  const server = await serve({ graph: chain(1), powerUsers: [key.npub] });
  const event = signEvent(key, `${server.url.replace('http', scheme)}/wss`);
  const peer = await server.open();
  expect(await peer.request({ type: 'authenticate', event })).toMatchObject({
    type: 'authenticate_success',
    pubkey: key.pubkey,
    is_power_user: true,
    filter: { filter_by_quality: false },
  });
  expect((await peer.request({ type: 'authenticate', event })).code).toBe('auth_failed');
});

test("an event for another URL is refused with advice, and so is another user's token", async () => {
  const server = await serve({ graph: chain(1) });
  const peer = await server.open();
  const event = signEvent(makeKey(), 'https://example.org/wss');
  expect((await peer.request({ type: 'authenticate', event })).message).toContain('--public-url');
  const stolen = { ...(await tokenFor(server, makeKey())), pubkey: makeKey().pubkey };
  expect((await peer.request(stolen)).code).toBe('auth_failed');
});

test('a preset is applied by name, and counted', async () => {
  const server = await serve({ graph: chain(10) });
  await server.call('PUT', '/api/presets/best', { max_nodes: 1 });
  const peer = await server.watch();
  await peer.request({ type: 'filter_update', preset: 'best' });
  expect(peer.ids).toEqual([10]);
  await peer.close();
  await eventually(async () => {
    expect((await server.call('GET', '/api/analytics/filters')).body.presets).toEqual([{ name: 'best', count: 1 }]);
  });
});

test('signing out ends the token on an open connection, which goes on without its rights', async () => {
  const server = await serve({ graph: chain(3), users: 'anyone' });
  const authenticate = await tokenFor(server, makeKey());
  const peer = await server.watch();
  await peer.request(authenticate);
  await server.call('DELETE', '/api/auth/nostr', undefined, `Bearer ${authenticate.token}`);
  expect((await peer.next('error')).code).toBe('auth_required');
  expect((await peer.request({ type: 'nodeDragStart', data: { nodeId: 1 } })).code).toBe('auth_required');
  expect((await peer.setFilter({})).type).toBe('filter_update_success');
});

describe.each(DIALECTS)('under --require-auth, a %s client', (dialect) => {
  const key = makeKey();
  const closed = (options = {}) => serve({ graph: chain(3), requireAuth: true, users: [key.pubkey], ...options });

  test('gets nothing of the graph before a listed user signs in', async () => {
    const server = await closed();
    const peer = await server.open(dialect);
    const asks = [
      { type: 'subscribe_position_updates' },
      { type: 'request_full_snapshot' },
      { type: 'filter_update', filter: {} },
      { type: 'filter_update', preset: 'any' },
      { type: 'nodeDragStart', data: { nodeId: 99 } },
    ];
    for (const message of asks) expect((await peer.request(message)).code).toBe('auth_required');
    const stranger = await peer.request({ type: 'authenticate', event: signEvent(makeKey(), `${server.url}/wss`) });
    expect(stranger.type).toBe('error');
    expect([peer.nodes.size, peer.frames.length]).toEqual([0, 0]);
    await peer.request(await tokenFor(server, key));
    await peer.request({ type: 'subscribe_position_updates' });
    expect(peer.ids).toEqual([1, 2, 3]);
  });

  test('is closed when its token is signed out or expires', async () => {
    const server = await closed({ tokenSeconds: 3 });
    const [signedOut, expiring] = [await server.open(dialect), await server.open(dialect)];
    await expiring.request(await tokenFor(server, key));
    const authenticate = await tokenFor(server, key);
    await signedOut.request(authenticate);
    await server.call('DELETE', '/api/auth/nostr', undefined, `Bearer ${authenticate.token}`);
    expect((await signedOut.closed).code).toBe(4002);
    expect(await expiring.closed).toEqual({ code: 4002, reason: 'the token has expired' });
  });
});
