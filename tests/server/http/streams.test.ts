import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { MemoryBudget } from '../../../live/memory-budget.js';
import { SievecastError } from '../../../protocol/errors.js';
import { ContentStream } from '../../../server/http/content.js';
import { requestHandler } from '../../../server/http/exchange.js';
import type { HttpServices } from '../../../server/http/services.js';
import { Gate } from '../../../server/gate.js';
import { DEFAULT_LIMITS as limits } from '../../../protocol/limits.js';
import { Scheduler } from '../../../runtime/scheduler.js';
import { openTransport } from '../../../server/transport/open-transport.js';
import { afterThisTest, temporaryFolder } from '../../support/cleanup.js';
import { TRANSPORT } from '../../support/transport.js';
import { makeCertificate } from '../certificate.js';

const MB = 2 ** 20;
const NOISE = randomBytes(100_000);
const hashOf = (bytes: Buffer) => createHash('sha256').update(bytes).digest('hex');

/** A server whose one route streams that many bytes, and then throws `failure`, if there is one. */
async function serveStream(bytes: number, { failure = undefined as Error, secure = false, choice = TRANSPORT } = {}) {
  let markEnded: () => void;
  const source = { madeBytes: 0, ended: new Promise<void>((resolve) => (markEnded = resolve)) };
  async function* chunks() {
    try {
      for (let at = 0; at < bytes; at += NOISE.length) {
        source.madeBytes += NOISE.length;
        yield* [NOISE, Buffer.alloc(0)];
      }
      if (failure) throw failure;
    } finally {
      markEnded();
    }
  }
  const tls = secure ? makeCertificate(temporaryFolder(), 'own') : undefined;
  const gate = new Gate({ host: '127.0.0.1', port: 0, secure, allowOrigins: [], trustProxy: false, limits });
  const log = { debug() {}, info() {}, warn() {}, error: jest.fn() };
  const live = { scheduler: new Scheduler(), budget: new MemoryBudget(limits.maxMemoryBytes) };
  const services = { gate, limits, log, accounts: {}, engine: { live }, onRefusal() {} };
  const route = { method: 'GET', name: 'stream', summary: '', access: 'all', reply: 'text/csv' } as const;
  const transport = await openTransport(choice, tls);
  afterThisTest(() => transport.close());
  const port = (gate.port = await transport.listen('127.0.0.1', 0, {
    onRequest: requestHandler(services as unknown as HttpServices, [
      { ...route, path: '/', handle: () => new ContentStream('text/csv', chunks()) },
      { ...route, path: '/ping', handle: () => ({}) },
    ]),
    endpoints: [],
    onUnreadable() {},
    httpConnectionLimit: () => 100,
  }));
  const { Agent, request } = secure ? https : http;
  const agent = new Agent({ keepAlive: true, ca: tls && readFileSync(tls.certFile) });
  afterThisTest(() => agent.destroy());
  async function ask(options: http.RequestOptions = {}): Promise<http.IncomingMessage> {
    return (await once(request({ host: '127.0.0.1', port, agent, ...options }).end(), 'response'))[0];
  }
  /** Resolves once the server has answered many other requests and made no chunk meanwhile. */
  async function untilStalled() {
    for (let before = -1; before !== source.madeBytes && source.madeBytes < 200 * MB;) {
      before = source.madeBytes;
      for (let count = 0; count < 20; count++) await buffer(await ask({ path: '/ping' }));
    }
  }
  return { source, ask, untilStalled, log, port };
}

describe.each(['identity', 'gzip'])('with the encoding %s', (encoding) => {
  const headers = { 'accept-encoding': encoding };
  const decoded = (bytes: Buffer) => (encoding === 'gzip' ? gunzipSync(bytes) : bytes);

  test('a short stream is sent with its length', async () => {
    const response = await (await serveStream(900_000)).ask({ headers });
    const body = await buffer(response);
    expect(response.headers).toMatchObject({ 'content-length': `${body.length}`, 'content-type': 'text/csv' });
    expect(hashOf(decoded(body))).toBe(hashOf(Buffer.alloc(900_000, NOISE)));
  });

  test.each([false, true])('a long stream arrives whole after a stall (TLS: %s)', async (secure) => {
    const { ask, untilStalled } = await serveStream(20_000_000, { secure });
    const response = await ask({ headers });
    await untilStalled();
    expect(response.headers).toMatchObject({ 'transfer-encoding': 'chunked', 'content-type': 'text/csv' });
    expect(hashOf(decoded(await buffer(response)))).toBe(hashOf(Buffer.alloc(20_000_000, NOISE)));
    expect((await ask({ path: '/ping' })).statusCode).toBe(200);
  });

  test('an endless stream waits for its client, and is ended when the client leaves', async () => {
    const { source, ask, untilStalled } = await serveStream(Infinity);
    const response = await ask({ headers });
    await untilStalled();
    expect(source.madeBytes).toBeLessThan(50 * MB);
    response.destroy();
    await source.ended;
  });

  test('an error after the head drops the connection, and is logged', async () => {
    const { ask, log } = await serveStream(3 * MB, { failure: new Error('broken') });
    await expect(buffer(await ask({ headers }))).rejects.toThrow('aborted');
    expect(log.error).toHaveBeenCalledTimes(1);
  });

  test.each([0, 500_000])('an error after %d bytes is a refusal', async (bytes) => {
    const { ask } = await serveStream(bytes, { failure: new SievecastError('too_large', 'too much') });
    const response = await ask({ headers });
    expect([response.statusCode, JSON.parse(`${await buffer(response)}`).message]).toEqual([413, 'too much']);
  });
});

test('HEAD ends a long stream without reading it', async () => {
  const { source, ask } = await serveStream(Infinity);
  expect((await ask({ method: 'HEAD' })).headers['content-type']).toBe('text/csv');
  await source.ended;
  expect(source.madeBytes).toBeLessThan(2 * MB);
});

test('over HTTP/1.0, which has no chunks, a stream that fails ends in a reset', async () => {
  const reset = jest.spyOn(jest.requireActual('node:net').Socket.prototype, 'resetAndDestroy');
  afterThisTest(() => reset.mockRestore());
  const { port } = await serveStream(3 * MB, { failure: new Error('broken'), choice: 'node' });
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  socket.resume().write(`GET / HTTP/1.0\r\nHost: 127.0.0.1:${port}\r\n\r\n`);
  await new Promise((resolve) => socket.on('close', resolve));
  expect(reset).toHaveBeenCalledTimes(1);
});
