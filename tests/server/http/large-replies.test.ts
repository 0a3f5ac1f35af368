import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { get } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { Gate } from '../../../server/gate.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { serve } from '../../support/server.js';
import { makeCertificate } from '../certificate.js';
import { POWER, startApi, type Api } from './api.js';

const DATA = '/api/graph/data';

/** About 20 MB as JSON: more than a socket's buffers take. */
const HEAVY = {
  upsert_nodes: Array.from({ length: 2000 }, (_, at) => ({ metadata_id: `n${at}`, text: 'é'.repeat(5000) })),
};

/** Makes every read of the graph wait until that many more requests have been let in. */
function holdGraphFor({ engine: { live, reader } }: Api, requests: number) {
  const admitted = jest.spyOn(Gate.prototype, 'countRequest');
  const read = reader.read.bind(reader);
  const released = live.read(function* () {
    while (admitted.mock.calls.length < requests) yield;
    admitted.mockRestore();
  });
  reader.read = (rule, work) => released.then(() => read(rule, work));
}

/** A download whose body is not being read. */
async function stalled({ open }: Api): Promise<IncomingMessage> {
  const [response] = await once(open('GET', DATA).end(), 'response');
  return response;
}

test('a large reply is the same plain, gzipped and measured by HEAD', async () => {
  const { ask } = await startApi({}, HEAVY);
  const plain = await ask('GET', DATA, { headers: { 'accept-encoding': 'gzip;q=0, br' } });
  const zipped = await ask('GET', DATA, { headers: { 'accept-encoding': 'br, gzip' } });
  const head = await ask('HEAD', DATA);
  expect(plain.json.nodes).toHaveLength(2000);
  expect(zipped.headers['content-encoding']).toBe('gzip');
  expect(gunzipSync(zipped.bytes).equals(plain.bytes)).toBe(true);
  expect([head.bytes.length, head.headers['content-length']]).toEqual([0, `${plain.bytes.length}`]);
});

test('requests that come together share one reading of the graph', async () => {
  const api = await startApi({}, HEAVY);
  const readings = jest.spyOn(api.graph.nodes, 'attributes');
  holdGraphFor(api, 10);
  await Promise.all(Array.from({ length: 10 }, () => api.ask('HEAD', DATA)));
  expect(readings).toHaveBeenCalledTimes(2000);
});

test('a reader that stalls gets the graph as it was, and one that leaves harms nobody', async () => {
  const api = await startApi({}, HEAVY);
  const [staying, leaving] = await Promise.all([stalled(api), stalled(api)]);
  leaving.destroy();
  await api.ask('DELETE', '/api/nodes/n1999', { auth: POWER });
  expect(JSON.parse((await buffer(staying)).toString()).nodes).toHaveLength(2000);
  expect((await api.ask('GET', '/api/graph/stats')).json.nodes).toBe(1999);
});

test('when stalled readers hold too many copies of the graph, the oldest is dropped', async () => {
  const api = await startApi({}, HEAVY);
  const readers: IncomingMessage[] = [];
  for (let version = 0; version < 4; version++) {
    await api.ask('DELETE', `/api/nodes/n${version}`, { auth: POWER });
    readers.push(await stalled(api));
  }
  expect(JSON.parse((await buffer(readers[3])).toString()).nodes).toHaveLength(1996);
  await expect(buffer(readers[0])).rejects.toThrow('aborted');
});

test("one address's searches wait behind each other, and not in front of another's", async () => {
  const api = await startApi({ trustProxy: true });
  const order: string[] = [];
  const search = (address: string, q: string) =>
    api.ask('GET', `/api/nodes?q=${q}`, { headers: { 'x-forwarded-for': address } });
  const attributes = api.graph.nodes.attributes.bind(api.graph.nodes);
  jest.spyOn(api.graph.nodes, 'attributes').mockImplementation((slot) => {
    order.push(api.graph.nodes.key[slot]);
    return attributes(slot);
  });
  holdGraphFor(api, 6);
  await Promise.all([
    ...Array.from({ length: 5 }, () => search('198.51.100.1', 'total')),
    search('198.51.100.2', 'tax'),
  ]);
  expect(order.indexOf('tax')).toBeLessThanOrEqual(1);
  expect(order).toHaveLength(6);
});

test('a large reply comes whole over TLS too', async () => {
  const tls = makeCertificate(temporaryFolder(), 'own');
  const { url } = await serve({ tls, graph: { nodes: HEAVY.upsert_nodes } });
  const options = { ca: readFileSync(tls.certFile), agent: false, headers: { origin: url } };
  const [response] = await once(get(url + DATA, options), 'response');
  expect(response.headers['access-control-allow-origin']).toMatch(/^https:/);
  expect(JSON.parse((await buffer(response)).toString()).nodes).toHaveLength(2000);
});
