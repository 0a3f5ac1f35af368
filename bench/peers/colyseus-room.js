// Colyseus with a StateView for each client, on its default transport. Usage: colyseus-room.js GRAPH_FILE
import { Room, Server } from '@colyseus/core';
import { Encoder, schema, StateView } from '@colyseus/schema';
import { WebSocketTransport } from '@colyseus/ws-transport';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { WebSocketServer } from 'ws';

// Room for all the views of one patch, so that the encoder never has to grow and start again.
Encoder.BUFFER_SIZE = 2 ** 26;

const Position = schema({ x: 'float32', y: 'float32', z: 'float32' }, 'Position');
const GraphState = schema({ nodes: { map: Position, view: true } }, 'GraphState');

const { nodes } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const positions = new Map(nodes.map(({ id }) => [id, new Position().assign({ x: 0, y: 0, z: 0 })]));

class GraphRoom extends Room {
  onCreate() {
    this.autoDispose = false;
    this.state = new GraphState();
    positions.forEach((position, id) => this.state.nodes.set(String(id), position));
  }

  onJoin(client, { filter }) {
    const wanted = new Set(filter.domains);
    client.view = new StateView();
    for (const { id, domain } of nodes) if (wanted.has(domain)) client.view.add(positions.get(id));
  }
}

function move(records) {
  for (let at = 0; at < records.length; at += 28) {
    const position = positions.get(records.readUInt32LE(at));
    position.x = records.readFloatLE(at + 4);
    position.y = records.readFloatLE(at + 8);
    position.z = records.readFloatLE(at + 12);
  }
}

const http = createServer();
const transport = new WebSocketTransport({ server: http, pingInterval: 0 });
const server = new Server({ transport, greet: false, gracefullyShutdown: false });
server.define('graph', GraphRoom);

const publishers = new WebSocketServer({ noServer: true });
const [upgradeClient] = http.listeners('upgrade');
http.removeAllListeners('upgrade').on('upgrade', (request, socket, head) => {
  if (request.url !== '/publish') upgradeClient(request, socket, head);
  else publishers.handleUpgrade(request, socket, head, (publisher) => publisher.on('message', move));
});

await server.listen(0, '127.0.0.1');
console.log(`listening on http://127.0.0.1:${http.address().port}`);
