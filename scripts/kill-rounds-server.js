// The server's write path alone (group commit, compaction, the embedded store) behind the two routes that
// kill-rounds.js uses. It starts with a fraction of the whole server's CPU, and a start is most of a round.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { GraphWriter } from '../dist/actors/graph-data/graph-writer.js';
import { LiveGraph } from '../dist/live/live-graph.js';
import { PositionStore } from '../dist/live/position-store.js';
import { openStore } from '../dist/persistence/open-store.js';
import { Scheduler } from '../dist/runtime/scheduler.js';

const log = { debug() {}, info() {}, warn: console.error, error: console.error };
const store = await openStore({ dataDir: process.argv[2] }, log);
await store.claimGraph();
const { graph } = await store.loadGraph();
const live = new LiveGraph(new PositionStore(graph, 'none', 20, console.error), new Scheduler());
const writer = new GraphWriter(live, { store }, () => {}, log);

const server = createServer(async (request, response) => {
  if (request.method === 'PATCH') {
    response.end(JSON.stringify(await writer.edit({ kind: 'patch', patch: await json(request) })));
  } else {
    const nodes = Array.from(live.graph.nodeRecords(), ({ id, metadata_id }) => ({ id, metadataId: metadata_id }));
    response.end(JSON.stringify({ nodes, edges: [...live.graph.edgeRecords()] }));
  }
});
server.listen(0, '127.0.0.1', () => console.log(`listening on http://127.0.0.1:${server.address().port}`));
