// The floor: take in the messages on /publish unread, and after each send every client the same ready buffer.
import { readFileSync } from 'node:fs';
import { loadUws } from '../../dist/server/transport/uws.js';

const TICK_MS = 50;
const frame = readFileSync(process.argv[2]);
const { uws } = loadUws();
/** Each client's ticks a frame. */
const clients = new Map();
let [tick, movedAt] = [0, -Infinity];

const started = performance.now();
(function broadcast() {
  tick++;
  for (const [client, ticks] of clients) if (tick % ticks === 0 && tick - movedAt <= ticks) client.send(frame, true);
  setTimeout(broadcast, started + tick * TICK_MS - performance.now());
})();

uws
  .App()
  .ws('/publish', { maxPayloadLength: 2 ** 26, message: () => (movedAt = tick) })
  .ws('/wss', {
    maxBackpressure: 2 ** 24,
    message: (client, message) => {
      clients.set(client, Math.max(1, JSON.parse(Buffer.from(message).toString()).interval / TICK_MS));
      client.send(frame, true);
    },
    close: (client) => clients.delete(client),
  })
  .listen('127.0.0.1', 0, 1, (socket) =>
    console.log(`listening on http://127.0.0.1:${uws.us_socket_local_port(socket)}`),
  );
