import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import WebSocket from 'ws';
import { cappedServer, chainFile, naming } from '../../support/capped-server.js';
import { eventually } from '../../support/cleanup.js';
import { API_KEY } from '../../support/doors.js';
import { makeKey, nostrHeader, signEvent } from '../../support/nostr.js';
import { openPeer } from '../../support/peer.js';
import { serveProcess } from '../../support/process.js';

const times = <Value>(count: number, make: () => Promise<Value>) => Promise.all(Array.from({ length: count }, make));

test.each(['maxConnections', 'maxConnectionsPerAddress'] as const)(
  '%s admits its number, and one more only after one left',
  async (limit) => {
    const server = await cappedServer({ [limit]: 3 });
    const [first] = await times(3, () => server.open());
    await expect(server.open()).rejects.toThrow('429');
    await first.close();
    await eventually(() => server.open());
  },
);

test('a thousand users behind one address may connect at once', async () => {
  const server = await cappedServer();
  for (let batch = 0; batch < 10; batch++) await times(100, () => server.open());
  expect(await server.metric('clients')).toBe(1000);
  await expect(server.open()).rejects.toThrow('429');
});

test('a server that is short of open files refuses one more socket, and still answers', async () => {
  const server = await serveProcess([chainFile(10)], { openFiles: 328 });
  for (let batch = 0; batch < 4; batch++) await times(50, () => server.open());
  const [, refusal] = await once(new WebSocket(`ws://127.0.0.1:${server.port}/wss`), 'unexpected-response');
  expect(refusal.statusCode).toBe(429);
  expect(await text(refusal)).toContain('328 open files');
  expect(await server.metric('clients')).toBe(200);
});

test('a browser from a foreign origin is refused on both sockets, unless it is allowed', async () => {
  const server = await cappedServer({}, ['--allow-origins', 'https://friend.example']);
  const from = (origin: string, path = '/wss') =>
    openPeer(server.url, 'plain', { origin, headers: { authorization: `Bearer ${API_KEY}` } }, path);
  await expect(from('https://stranger.example')).rejects.toThrow('403');
  await expect(from('https://stranger.example', '/publish')).rejects.toThrow('403');
  await expect(openPeer(server.url, 'plain', { headers: { host: 'rebound.example' } })).rejects.toThrow('403');
  await from('https://friend.example');
  await from(server.url, '/publish');
});

test('sign-ins pass up to their burst, and are refused past it', async () => {
  const peer = await (await cappedServer({ maxSignInsPerSecond: 3 })).open();
  const replies = await times(40, () => peer.request({ type: 'authenticate', token: API_KEY }));
  expect(replies.slice(0, 3)).toMatchObject(Array(3).fill({ type: 'authenticate_success' }));
  expect(replies).toContainEqual(expect.objectContaining(naming('maxSignInsPerSecond')));
});

test('HTTP requests pass up to their burst, and are refused past it', async () => {
  const server = await cappedServer({ maxRequestsPerSecond: 3 });
  const get = () => server.call('GET', '/api/graph/stats');
  expect(await times(3, get)).toMatchObject(Array(3).fill({ status: 200 }));
  expect((await times(40, get)).find(({ status }) => status === 429)?.body).toMatchObject(
    naming('maxRequestsPerSecond'),
  );
});

test('stored users, tokens and presets fill their limits, and one more is refused', async () => {
  const server = await cappedServer({ maxUsers: 1, maxTokens: 1, maxPresets: 1 });
  const signed = (method: string, path: string, body?: object) =>
    server.call(method, path, body, nostrHeader(makeKey(), server.url + path, method));
  const attempts = {
    maxUsers: () => signed('PUT', '/api/settings/user/filter', {}),
    maxTokens: () => signed('POST', '/api/auth/nostr'),
    maxPresets: (name: string) => server.call('PUT', `/api/presets/${name}`, {}),
  };
  for (const limit of Object.keys(attempts) as (keyof typeof attempts)[]) {
    expect((await attempts[limit]('first')).status).toBeLessThan(300);
    expect(await attempts[limit]('second')).toMatchObject({ status: 429, body: naming(limit) });
  }
});

test('a client that signs in in time stays, and one that does not is closed', async () => {
  const key = makeKey();
  const server = await cappedServer({ maxSignInSeconds: 3 }, [chainFile(3), '--require-auth', '--users', key.pubkey]);
  const prompt = await server.open();
  await prompt.request({ type: 'authenticate', token: API_KEY });
  await prompt.request({ type: 'authenticate', event: signEvent(key, `${server.url}/wss`) });
  expect(await (await server.open()).closed).toEqual({
    code: 4001,
    reason: expect.stringContaining('--max-sign-in-seconds'),
  });
  await prompt.sync();
});

test('a silent client that answers pings stays, and one that does not is closed', async () => {
  const server = await cappedServer({ maxIdleSeconds: 3 });
  const alive = await server.open();
  const dead = await openPeer(server.url, 'compact', { autoPong: false });
  expect(await dead.closed).toEqual({ code: 4009, reason: expect.stringContaining('--max-idle-seconds') });
  await alive.sync();
});
