import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { makeCertificate } from '../server/certificate.js';
import { afterThisTest, temporaryFolder } from '../support/cleanup.js';
import { placeAt } from './place.js';

async function listening(onSocket: (socket: Socket) => void) {
  const server = createServer((socket) => {
    afterThisTest(() => socket.destroy());
    onSocket(socket.on('error', () => {}));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterThisTest(() => void server.close());
  return { server, host: `127.0.0.1:${(server.address() as AddressInfo).port}` };
}

const failureAt = (uri: string) =>
  placeAt({ uri })
    .open()
    .catch(({ name, message }) => `${name}: ${message}`);

test.each(['http://neo4j:secret@127.0.0.1', 'neo4j:secret@127.0.0.1', 'bolt://neo4j:secret', 'secret'])(
  '%s is no Neo4j URI, and is not repeated',
  async (uri) => {
    const failure = await failureAt(uri);
    expect(failure).toMatch(/^SievecastError: the Neo4j URI .* must look like bolt:/);
    expect(failure).not.toContain('secret');
  },
);

test.each([
  ['bolt', 'ECONNREFUSED'],
  ['neo4j', 'no server there answers a routing request'],
])('a closed port is one clear line without the login, by %s', async (scheme, reason) => {
  const { server, host } = await listening(() => {});
  await once(server.close(), 'close');
  expect(await failureAt(`${scheme}://neo4j:se@cr/et@${host}`)).toBe(
    `SievecastError: cannot reach Neo4j at ${scheme}://${host}: ${reason}`,
  );
});

test('an HTTP port is told apart from Bolt', async () => {
  const { host } = await listening((socket) => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n'));
  expect(await failureAt(`bolt://${host}`)).toMatch(/^SievecastError: cannot reach Neo4j at .*HTTP[^\n]*$/);
});

test('a port that says nothing is given up on', async () => {
  const { host } = await listening(() => {});
  expect(await failureAt(`bolt://${host}`)).toBe(
    `SievecastError: cannot reach Neo4j at bolt://${host}: it does not answer`,
  );
});

test.each(['bolt+s', 'neo4j+s'])(
  'a certificate that is not trusted is named as the cause, under %s',
  async (scheme) => {
    const { certFile, keyFile } = makeCertificate(temporaryFolder(), 'neo4j');
    const server = createTlsServer({ cert: readFileSync(certFile), key: readFileSync(keyFile) }, (socket) =>
      socket.destroy(),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    afterThisTest(() => void server.close());
    const failure = await failureAt(`${scheme}://127.0.0.1:${(server.address() as AddressInfo).port}`);
    expect(failure).toMatch(
      /certificate of Neo4j .* is not trusted \(DEPTH_ZERO_SELF_SIGNED_CERT\): .*NODE_EXTRA_CA_CERTS/,
    );
  },
);
