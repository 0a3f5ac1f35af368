// Serves nodes that each hold an embedding: through sievecast, or as one JSON text a node over a bare WebSocket.
import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { WebSocketServer } from 'ws';

const [build, kind, nodeCount, floats] = process.argv.slice(2);
const nodes = Array.from({ length: Number(nodeCount) }, (_, id) => ({
  id,
  metadata: { embedding: Array.from({ length: Number(floats) }, (_, at) => Math.sin(id * floats + at + 1)) },
}));

if (kind === 'sievecast') {
  const { createServer } = await import(pathToFileURL(join(build, 'dist/server/index.js')).href);
  const { url } = await createServer({ graph: { nodes, edges: [] }, port: 0, layout: 'none', dataDir: null });
  console.log(`listening on ${url}`);
} else {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  server.on('connection', async (socket) => {
    for (const node of nodes) await new Promise((resolve) => socket.send(JSON.stringify(node), resolve));
    socket.close();
  });
  await once(server, 'listening');
  console.log(`listening on http://127.0.0.1:${server.address().port}`);
}
