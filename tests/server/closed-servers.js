// Opens, uses and closes servers, keeps the closed objects, and prints the parts that are still in memory.
// Run with --expose-gc.
import { once } from 'node:events';
import { request } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { Engine } from '../../dist/actors/engine.js';
import { createServer } from '../../dist/server/index.js';

const apiKey = 'k'.repeat(32);
const headers = { authorization: `Bearer ${apiKey}` };
const [transport, dataDir] = process.argv.slice(2);
const servers = [];
const parts = [];

const { stop } = Engine.prototype;
Engine.prototype.stop = function () {
  parts.push(
    { name: 'engine', reference: new WeakRef(this) },
    { name: 'graph', reference: new WeakRef(this.live.graph) },
  );
  return stop.call(this);
};

async function useServer(source) {
  const server = await createServer({ port: 0, apiKey, transport, ...source });
  const { url } = server;
  servers.push(server);
  for (const [method, path, body] of [
    ['PATCH', '/api/graph', '{"upsert_nodes":[{"metadata_id":"a"}]}'],
    ['POST', '/api/graph/query', '{"where":"pagerank() > 0"}'],
    ...['/api/graph/data', '/api/graph/schema', '/api/nodes?q=n', '/metrics', '/none'].map((path) => ['GET', path]),
  ]) {
    await (await fetch(url + path, { method, headers, body })).arrayBuffer();
  }
  const [client, publisher] = ['/wss', '/publish'].map((path) => new WebSocket(url + path, { headers }));
  await Promise.all([once(client, 'open'), once(publisher, 'open')]);
  client.send(JSON.stringify({ type: 'filter_update', filter: { where: 'rank > 1' } }));
  await once(client, 'message');
  const upload = request(`${url}/api/graph`, { method: 'PATCH', headers: { ...headers, expect: '100-continue' } });
  upload.write('{');
  await once(upload, 'continue');
  await Promise.all([once(client, 'close'), once(publisher, 'close'), once(upload, 'error'), server.close()]);
}

await useServer({ graph: { nodes: [{ id: 'b', rank: 2 }] }, writable: true, dataDir: null });
await useServer({ dataDir });
const left = () => parts.filter(({ reference }) => reference.deref()).map(({ name }) => name);
for (let round = 0; round < 50 && left().length > 0; round++) {
  // A WeakRef keeps its target until the end of the turn in which it was read.
  await setImmediate();
  globalThis.gc();
}
console.log(JSON.stringify({ closed: servers.length, watched: parts.length, left: left() }));
