// Writes to a served graph under open views, and prints the versions that are still in memory. Run with --expose-gc.
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { connect } from '../../dist/client/index.js';
import { settingsOf } from '../../dist/server/options.js';
import { startServer } from '../../dist/server/start.js';

const nodes = Array.from({ length: 3000 }, (_, at) => ({ id: `n${at}`, load: at }));
const edges = nodes.slice(1).map(({ id }) => ({ source: 'n0', target: id }));
const options = { port: 0, transport: process.argv[2], dataDir: process.argv[3], logLevel: 'silent', writable: true };
const server = await startServer(settingsOf({ ...options, graph: { nodes, edges } }));
const { engine } = server;
const url = `${server.url.replace('http', 'ws')}/wss`;
const untouched = await connect(url, { WebSocket, filter: { where: 'load < 5 and degree() > 0' } });
const touched = await connect(url, { WebSocket, filter: { rank_by: 'load', max_nodes: 10 } });
const plain = new WebSocket(url);
await once(plain, 'message');

const versions = [];
async function write(patch) {
  versions.push(new WeakRef(engine.live.graph));
  await engine.edit({ kind: 'patch', patch });
  for (const path of ['stats', 'data']) await (await fetch(`${server.url}/api/graph/${path}`)).arrayBuffer();
}
for (const load of [1e4, 2e4]) await write({ upsert_nodes: [{ metadata_id: 'n2999', load }] });
// So many removals make a compaction due.
await write({ remove_nodes: nodes.slice(100).map(({ id }) => id) });
for (const load of [1e4, 2e4]) await write({ upsert_nodes: [{ metadata_id: 'n99', load }] });

const left = () => versions.flatMap((version) => version.deref()?.version ?? []);
for (let round = 0; round < 200 && left().length > 0; round++) {
  await setTimeout(25);
  globalThis.gc();
}
console.log(
  JSON.stringify({ watched: versions.length, left: left(), shown: [untouched.ids.length, touched.ids.length] }),
);
process.exit(0);
