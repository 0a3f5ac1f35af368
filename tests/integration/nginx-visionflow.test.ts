import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chainFile } from '../support/capped-server.js';
import { temporaryFolder } from '../support/cleanup.js';
import { makeKey, nostrHeader, signEvent } from '../support/nostr.js';
import { openPeer } from '../support/peer.js';
import { serveBesideFrontend } from './nginx-proxy.js';

test("the recipe serves a frontend's files and sievecast at one address", async () => {
  const root = temporaryFolder();
  chmodSync(root, 0o755);
  writeFileSync(join(root, 'index.html'), 'the page');
  writeFileSync(join(root, 'main.js'), 'its script');
  const key = makeKey();
  const { url, ca, call, server } = await serveBesideFrontend(root, [
    chainFile(3),
    '--require-auth',
    '--users',
    key.pubkey,
  ]);
  const signed = (method: string, path: string, body?: object) =>
    call(method, path, body, { headers: { authorization: nostrHeader(key, url + path, method), origin: url } });

  for (const path of ['/', '/a/route/of/its/own', '/metrics']) expect((await call('GET', path)).body).toBe('the page');
  expect((await call('GET', '/main.js')).body).toBe('its script');
  for (const path of ['/api/bots/status', '/solid/pods', '/ws/speech'])
    expect((await call('GET', path)).status).toBe(404);
  expect((await signed('GET', '/api/graph/data?graph_type=knowledge')).body.data.nodes).toHaveLength(3);
  expect((await signed('PUT', '/api/settings/node-filter', { qualityThreshold: 0.1 })).body.qualityThreshold).toBe(0.1);

  const peer = await openPeer(url, 'plain', { ca, origin: url, headers: { cookie: 'x'.repeat(16_000) } });
  const filtered = peer.setFilter({ enabled: false });
  await peer.request({ type: 'authenticate', event: signEvent(key, `${url}/wss`) });
  await filtered;
  expect(peer.ids).toHaveLength(3);
  await server.kill('SIGTERM');
  expect((await peer.closed).code).toBe(1012);
});
