import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { get } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { createApp, listen } from '../../server/transport/listen.js';
import { loadUws } from '../../server/transport/uws.js';
import { makeCertificate } from './certificate.js';

const { uws } = loadUws();
const folder = mkdtempSync(join(tmpdir(), 'sievecast-tls-'));
const files = makeCertificate(folder, 'own');

afterAll(() => rmSync(folder, { recursive: true }));

test('a port in use is an error, and is free again once closed', async () => {
  const first = await listen(uws, createApp(uws), '127.0.0.1', 0);
  await expect(listen(uws, createApp(uws), '127.0.0.1', first.port)).rejects.toThrow(
    `cannot listen on 127.0.0.1:${first.port}: the port is in use; choose another with --port`,
  );
  first.close();
  first.close();
  const second = await listen(uws, createApp(uws), '127.0.0.1', first.port);
  second.close();
  expect(second.port).toBe(first.port);
});

test.each([
  ['192.0.2.1', 0, /not an address of this machine.*--host/],
  ['', 0, /--host must not be empty/],
  ['127.0.0.1', 65536, /--port must be a whole number/],
])('listening on %p, port %d, is one clear line', async (host, port, message) => {
  await expect(listen(uws, createApp(uws), host, port)).rejects.toThrow(message);
});

test('with a certificate, the server speaks TLS', async () => {
  const app = createApp(uws, files).get('/', (res) => void res.end('secret'));
  const listener = await listen(uws, app, '127.0.0.1', 0);
  const request = get({ host: '127.0.0.1', port: listener.port, ca: readFileSync(files.certFile), agent: false });
  const [response] = await once(request, 'response');
  expect(await text(response)).toBe('secret');
  listener.close();
});

test.each([
  ['a missing certificate', { certFile: join(folder, 'none') }, /^cannot read the TLS certificate .*ENOENT/],
  ['a key in place of the certificate', { certFile: files.keyFile }, /is not a TLS certificate/],
  ['a certificate in place of the key', { keyFile: files.certFile }, /is not a TLS key/],
  ["another certificate's key", { keyFile: makeCertificate(folder, 'other').keyFile }, /does not belong to/],
])('%s is one clear line', (_, wrong, message) => {
  expect(() => createApp(uws, { ...files, ...wrong })).toThrow(message);
});
