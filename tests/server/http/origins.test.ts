import { once } from 'node:events';
import { WebSocket } from 'ws';
import { POWER, refusal, startApi, type Api } from './api.js';

const write = ({ ask }: Api, headers: Record<string, string>) =>
  ask('PATCH', '/api/graph', { auth: POWER, body: {}, headers });

test('a foreign page may not write, and its browser is not let read', async () => {
  const api = await startApi();
  for (const origin of ['https://other.example', 'null', `http://localhost:${api.port + 1}`]) {
    expect(await write(api, { origin })).toMatchObject(refusal(403, 'forbidden', '--allow-origins'));
    expect((await api.ask('OPTIONS', '/api/graph', { headers: { origin } })).status).toBe(403);
    const { headers } = await api.ask('GET', '/api/graph/stats', { headers: { origin } });
    expect(headers).not.toHaveProperty('access-control-allow-origin');
  }
  for (const name of ['127.0.0.1', 'localhost', '[::1]']) {
    expect((await write(api, { origin: `http://${name}:${api.port}`, host: `${name}:${api.port}` })).status).toBe(200);
  }
});

test.each(['https://App.example:443/', '*'])(
  '--allow-origins %s lets a page in, preflight and all',
  async (allowed) => {
    const api = await startApi({ allowOrigins: [allowed] });
    const origin = 'https://app.example';
    const asked = { origin, 'access-control-request-method': 'PUT', 'access-control-request-headers': 'authorization' };
    const allows = { 'access-control-allow-origin': origin, vary: expect.stringContaining('Origin') };
    expect(await api.ask('OPTIONS', '/api/nodes/a', { headers: asked })).toMatchObject({
      status: 204,
      headers: {
        ...allows,
        'access-control-allow-methods': 'GET, HEAD, PUT, DELETE',
        'access-control-allow-headers': 'authorization',
      },
    });
    expect(await write(api, { origin })).toMatchObject({ status: 200, headers: allows });
    expect(await api.ask('GET', '/nowhere', { headers: { origin } })).toMatchObject({ status: 404, headers: allows });
  },
);

test('on loopback, only the own address and the public one are answered', async () => {
  const api = await startApi({ publicUrl: 'https://graphs.example:8443/team' });
  const rebound = `rebound.example:${api.port}`;
  for (const host of [rebound, 'localhost:1']) {
    const answer = await api.ask('GET', '/api/graph/data', { headers: { host, 'x-forwarded-host': 'graphs.example' } });
    expect(answer).toMatchObject(refusal(403, 'forbidden', '--public-url'));
  }
  for (const host of ['graphs.example:8443', 'Graphs.example']) {
    expect((await write(api, { host, origin: 'https://graphs.example:8443' })).status).toBe(200);
  }
});

test('on every interface, behind a mapped port, a page of the same host is not foreign', async () => {
  const api = await startApi({ host: '0.0.0.0' });
  expect((await write(api, { host: 'box.example:9000', origin: 'http://box.example:9000' })).status).toBe(200);
  expect((await write(api, { host: 'box.example:9000', origin: 'http://box.example:9001' })).status).toBe(403);
});

test.each([
  [false, '198.51.100.1', '127.0.0.1'],
  [true, '203.0.113.9, 198.51.100.1', '198.51.100.1'],
  [true, ['203.0.113.9', '198.51.100.1:4711'], '198.51.100.1'],
  [true, '::ffff:198.51.100.1', '198.51.100.1'],
  [true, '[2001:DB8::1:2]:4711', '2001:db8:0:0::/64'],
  [true, 'nonsense', '127.0.0.1'],
])('with --trust-proxy %p, X-Forwarded-For %p is the client %s', async (trustProxy, forwarded, address) => {
  const { ask, logged } = await startApi({ trustProxy });
  await ask('GET', '/api/presets', { headers: { 'x-forwarded-for': forwarded } });
  expect(logged.at(-1)?.fields).toMatchObject({ path: '/api/presets', address });
});

test.each([
  [{ publicUrl: 'graphs.example' }, '--public-url'],
  [{ publicUrl: 'ftp://graphs.example' }, '--public-url'],
  [{ allowOrigins: ['localhost:3000'] }, '--allow-origins'],
])('%j is refused at the start', async (settings, flag) => {
  await expect(startApi(settings)).rejects.toThrow(`${flag} takes a URL`);
});

test.each(['/wss', '/publish'])('%s refuses a foreign page or a rebound name as a route does', async (path) => {
  const { open, answerTo, port } = await startApi({ allowOrigins: ['https://app.example'] });
  const upgrade = { connection: 'upgrade', upgrade: 'websocket', 'sec-websocket-key': 'AAAAAAAAAAAAAAAAAAAAAA==' };
  const refused = (headers: object) =>
    answerTo(open('GET', path, { auth: POWER, headers: { ...upgrade, ...headers } }).end());
  expect(await refused({ origin: 'https://other.example' })).toMatchObject(
    refusal(403, 'forbidden', '--allow-origins'),
  );
  expect(await refused({ host: `rebound.example:${port}` })).toMatchObject(refusal(403, 'forbidden', '--public-url'));
  for (const origin of [undefined, 'https://app.example', `http://localhost:${port}`]) {
    const socket = new WebSocket(`ws://127.0.0.1:${port}${path}`, { origin, headers: { authorization: POWER } });
    await once(socket, 'open');
    socket.terminate();
  }
});
