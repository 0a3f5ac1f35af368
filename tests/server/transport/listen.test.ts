import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { get } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { DIALECTS, openPeer } from '../../support/peer.js';
import { serve } from '../../support/server.js';
import { makeCertificate } from '../certificate.js';

const folder = mkdtempSync(join(tmpdir(), 'sievecast-tls-'));
const files = makeCertificate(folder, 'own');
const ca = readFileSync(files.certFile);

afterAll(() => rmSync(folder, { recursive: true }));

test('a port in use is an error, and is free again once closed', async () => {
  const first = await serve();
  await expect(serve({ port: first.port })).rejects.toThrow(
    `cannot listen on 127.0.0.1:${first.port}: the port is in use; choose another with --port`,
  );
  await first.close();
  await first.close();
  expect((await serve({ port: first.port })).port).toBe(first.port);
});

test.each([
  ['192.0.2.1', 0, /not an address of this machine.*--host/],
  ['', 0, /--host must not be empty/],
  ['127.0.0.1', 65536, /--port must be a whole number/],
])('listening on %p, port %d, is one clear line', async (host, port, message) => {
  await expect(serve({ host, port })).rejects.toThrow(message);
});

test('with a certificate, the server speaks TLS', async () => {
  const { url } = await serve({ tls: files });
  const [response] = await once(get(`${url}/healthz`, { ca, agent: false }), 'response');
  expect(await json(response)).toEqual({ status: 'ok' });
});

test.each(DIALECTS)('over TLS, a %s client gets a large view, and 1001 at a stop', async (dialect) => {
  const nodes = Array.from({ length: 3000 }, (_, id) => ({ id, label: String(id).repeat(100), x: id, y: 0, z: 0 }));
  const server = await serve({ tls: files, graph: { nodes } });
  const peer = await openPeer(server.url, dialect, { ca });
  await peer.request({ type: 'subscribe_position_updates' });
  await peer.untilAt(2999, [2999, 0, 0], 0.1);
  expect(peer.nodes.get(2999).label).toBe(nodes[2999].label);
  await server.close();
  expect((await peer.closed).code).toBe(1001);
});

test.each([
  ['a missing certificate', { certFile: join(folder, 'none') }, /^cannot read the TLS certificate .*ENOENT/],
  ['a key in place of the certificate', { certFile: files.keyFile }, /is not a TLS certificate/],
  ['a certificate in place of the key', { keyFile: files.certFile }, /is not a TLS key/],
  ["another certificate's key", { keyFile: makeCertificate(folder, 'other').keyFile }, /does not belong to/],
])('%s is one clear line', async (_, wrong, message) => {
  await expect(serve({ tls: { ...files, ...wrong } })).rejects.toThrow(message);
});
