import { once } from 'node:events';
import { connect } from 'node:net';
import { naming } from '../../support/capped-server.js';
import { afterThisTest, eventually } from '../../support/cleanup.js';
import { API_KEY } from '../../support/doors.js';
import { openPeer } from '../../support/peer.js';
import { serveProcess } from '../../support/process.js';
import { serve } from '../../support/server.js';
import { transportInUse } from '../../support/transport.js';

/** A bare connection, on which a test writes HTTP by itself. */
async function connectTo(port: number) {
  const socket = connect(port, '127.0.0.1').setNoDelay().setEncoding('latin1');
  afterThisTest(() => socket.destroy());
  let [received, isClosed, wake] = ['', false, () => {}];
  socket.on('error', () => {}).on('data', (text) => ((received += text), wake()));
  const closed = new Promise<void>((resolve) => socket.on('close', () => ((isClosed = true), wake(), resolve())));
  await once(socket, 'connect');

  /** The next reply, or undefined if the connection ends first. */
  async function reply(hasBody = true) {
    for (;;) {
      const end = received.indexOf('\r\n\r\n') + 4;
      const head = received.slice(0, end);
      const length = hasBody ? Number(/^content-length: (\d+)/im.exec(head)?.[1] ?? 0) : 0;
      if (end > 3 && received.length >= end + length) {
        const body = received.slice(end, end + length);
        received = received.slice(end + length);
        return { status: Number(head.split(' ')[1]), head, body };
      }
      if (isClosed) return undefined;
      await new Promise<void>((resolve) => (wake = resolve));
    }
  }
  const headOf = (line: string, headers: string[] = []) =>
    [`${line} HTTP/1.1`, `Host: 127.0.0.1:${port}`, ...headers, '\r\n'].join('\r\n');
  const ask = (line: string, headers?: string[], body = '') => {
    socket.write(headOf(line, headers) + body);
    return reply(!line.startsWith('HEAD'));
  };
  return { socket, closed, headOf, reply, ask };
}

test('a connection goes on after HEAD, 304 and 204', async () => {
  const { ask } = await connectTo((await serve()).port);
  const page = await ask('GET /');
  const head = await ask('HEAD /');
  expect(head.head.match(/^content-length: .*/gim)).toEqual([`Content-Length: ${page.body.length}`]);
  const unchanged = await ask('GET /', [`If-None-Match: ${/^etag: (.*)/im.exec(page.head)[1]}`]);
  const options = await ask('OPTIONS /');
  expect([unchanged.status, options.status]).toEqual([304, 204]);
  expect(unchanged.head + options.head).not.toMatch(/content-length/i);
  expect((await ask('HEAD /nowhere')).status).toBe(404);
  expect((await ask('GET /healthz')).body).toBe('{"status":"ok"}');
});

// In a process of its own, since uWebSockets.js reads its header size from the real environment.
test('16 KB of cookies pass, on a socket too, and more get a 431 that is logged', async () => {
  const server = await serveProcess([]);
  const cookie = (bytes: number) => `a=${'x'.repeat(bytes - 2)}`;
  const ask = async (bytes: number) => (await connectTo(server.port)).ask('GET /healthz', [`Cookie: ${cookie(bytes)}`]);
  expect((await ask(16 * 1024)).status).toBe(200);
  await (await openPeer(server.url, 'plain', { headers: { cookie: cookie(16 * 1024) } })).sync();
  expect(await ask(18 * 1024)).toMatchObject({ status: 431, body: expect.stringContaining('headers_too_large') });
  await expect(openPeer(server.url, 'plain', { headers: { cookie: cookie(18 * 1024) } })).rejects.toThrow('431');
  await eventually(() => expect(server.output.stderr).toMatch(/"warn".*"status":431[^]*"warn".*large cookies/));

  const inPieces = await connectTo(server.port);
  const head = inPieces.headOf('GET /healthz', [`Cookie: ${cookie(16 * 1024)}`]);
  inPieces.socket.write(head.slice(0, 8000));
  // Once this later request is answered, the server has read the first piece.
  await ask(10);
  inPieces.socket.write(head.slice(8000));
  expect((await inPieces.reply())?.status).toBe(transportInUse() === 'old uws' ? undefined : 200);
  if (transportInUse() !== 'old uws') expect((await ask(100 * 1024)).status).toBe(431);
});

test.each(['TRACE', 'CONNECT', 'PROPFIND', 'BREW'])('the method %s gets an answer', async (method) => {
  const answer = await (await connectTo((await serve()).port)).ask(`${method} /healthz`);
  // 20.30 hangs up on a method that it has not heard of, before the server sees the request.
  const isDropped = transportInUse() === 'old uws' && ['PROPFIND', 'BREW'].includes(method);
  expect(answer && [answer.status, JSON.parse(answer.body).error]).toEqual(
    isDropped ? undefined : [405, 'method_not_allowed'],
  );
});

test('a request that offers another protocol is answered in HTTP', async () => {
  const { ask } = await connectTo((await serve()).port);
  const offer = ['Connection: Upgrade, HTTP2-Settings', 'Upgrade: h2c', 'HTTP2-Settings: AAMAAABk'];
  const put = [...offer, `Authorization: Bearer ${API_KEY}`, 'Content-Length: 13'];
  expect((await ask('PUT /api/nodes/a', put, '{"label":"A"}')).status).toBe(200);
  expect(JSON.parse((await ask('GET /api/nodes/a', offer)).body).label).toBe('A');
  expect((await ask('GET /wss')).status).toBe(404);
});

test('requests under way from one address are bounded, and a place is free again once its request ends', async () => {
  const server = await serve({ limits: { maxHttpConnectionsPerAddress: 2 } });
  const unfinished = [`Authorization: Bearer ${API_KEY}`, 'Content-Length: 2', 'Expect: 100-continue'];
  const waiting = [await connectTo(server.port), await connectTo(server.port)];
  for (const { ask } of waiting) expect((await ask('PUT /api/nodes/a', unfinished)).status).toBe(100);
  const surplus = await connectTo(server.port);
  const { status, body } = await surplus.ask('GET /healthz');
  expect([status, JSON.parse(body)]).toMatchObject([429, naming('maxHttpConnectionsPerAddress')]);
  await surplus.closed;
  await server.watch();
  waiting[0].socket.destroy();
  await eventually(async () => expect((await server.call('GET', '/healthz')).status).toBe(200));
});

test('HTTP connections are bounded in all, and WebSockets do not count', async () => {
  const server = await serve({ limits: { maxHttpConnections: 2 } });
  for (let count = 0; count < 3; count++) await server.watch();
  const unfinished = [`Authorization: Bearer ${API_KEY}`, 'Content-Length: 2', 'Expect: 100-continue'];
  const waiting = [await connectTo(server.port), await connectTo(server.port)];
  for (const { ask } of waiting) expect((await ask('PUT /api/nodes/a', unfinished)).status).toBe(100);
  const surplus = await connectTo(server.port);
  // Only 20.30 lets the connection in, and there the request is refused.
  expect((await surplus.ask('GET /healthz'))?.status).toBe(transportInUse() === 'old uws' ? 429 : undefined);
  await surplus.closed;
  for (const { socket, reply } of waiting) {
    socket.write('{}');
    expect((await reply()).status).toBe(200);
  }
});

test("on Node's own server, the connection that has been idle longest makes room for a new one", async () => {
  const { port } = await serve({ transport: 'node', limits: { maxHttpConnections: 2 } });
  const [first, second] = [await connectTo(port), await connectTo(port)];
  await second.ask('GET /healthz');
  await first.ask('GET /healthz');
  expect((await (await connectTo(port)).ask('GET /healthz')).status).toBe(200);
  expect(await second.ask('GET /healthz')).toBeUndefined();
  expect((await first.ask('GET /healthz')).status).toBe(200);
});

test('a socket refused for its origin is logged with the flag that would allow it', async () => {
  const { url, logged } = await serve();
  await expect(openPeer(url, 'compact', { origin: 'http://localhost:5173' })).rejects.toThrow('403');
  const reason = expect.stringMatching(/http:\/\/localhost:5173.*--allow-origins/);
  expect(logged.at(-1)).toMatchObject({ level: 'warn', fields: { path: '/wss', reason } });
});
