// The floor: on each tick that follows a message on /publish, send every client the same ready buffer.
import { readFileSync } from 'node:fs';
import { loadUws } from '../../dist/server/transport/uws.js';

const frame = readFileSync(process.argv[2]);
const { uws } = loadUws();
const clients = new Set();
let moved = false;

setInterval(() => {
  if (moved) for (const client of clients) client.send(frame, true);
  moved = false;
}, 50);

uws
  .App()
  .ws('/publish', { maxPayloadLength: 2 ** 26, message: () => (moved = true) })
  .ws('/wss', {
    maxBackpressure: 2 ** 24,
    open: (client) => {
      clients.add(client);
      client.send(frame, true);
    },
    close: (client) => clients.delete(client),
  })
  .listen('127.0.0.1', 0, 1, (socket) =>
    console.log(`listening on http://127.0.0.1:${uws.us_socket_local_port(socket)}`),
  );
