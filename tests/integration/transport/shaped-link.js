// Runs in a network namespace of its own: slows the loopback, streams to viewers over it, and prints what became of each.
// Usage: unshare -rn node shaped-link.js CHECKOUT [SERVER FLAG...]
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import WebSocket from 'ws';

const NODES = 400;
const VIEWERS_A_DIALECT = 3;
const ROUNDS = 4;
const API_KEY = 'the key of the shaped link';
const [checkout, ...flags] = process.argv.slice(2);
const { connect } = await import(pathToFileURL(join(checkout, 'dist/client/index.js')));

function shapeLoopback() {
  const run = (command, words) => execFileSync(command, words.split(' '), { encoding: 'utf8' });
  const links = JSON.parse(run('ip', '-json link'));
  if (links.some(({ flags }) => flags.includes('UP'))) throw new Error('run this in a new network namespace');
  run('ip', 'link set lo up mtu 1500');
  run('tc', 'qdisc add dev lo root tbf rate 8mbit burst 16k latency 50ms');
  // With small buffers, a send often meets one that is quite full. The setting is this namespace's own.
  writeFileSync('/proc/sys/net/ipv4/tcp_wmem', '4096 16384 16384');
}

/** Labels are long and unlike each other, so that a view in either dialect goes in large messages. */
const LABELS = Array.from({ length: NODES }, () => randomBytes(60).toString('base64'));

async function startServer(folder) {
  const nodes = Array.from({ length: NODES }, (_, id) => ({ id, label: LABELS[id], x: id, y: 0, z: 0 }));
  writeFileSync(join(folder, 'graph.json'), JSON.stringify({ nodes, links: [] }));
  const server = spawn(process.execPath, [join(checkout, 'dist/cli/main.js'), 'serve', 'graph.json', ...flags], {
    cwd: folder,
    env: { SIEVECAST_API_KEY: API_KEY, SIEVECAST_LOG_LEVEL: 'error' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  process.on('exit', () => server.kill('SIGKILL'));
  await once(server.stdout, 'data');
}

/** Each viewer calls `see` with the height of all its nodes, or `fail`. */
const VIEWERS = {
  plain({ see, fail }) {
    const socket = new WebSocket('ws://127.0.0.1:8080/wss');
    socket.on('error', fail).on('close', (code) => fail(new Error(`closed with ${code}`)));
    socket.on('message', (data, isBinary) => {
      try {
        if (!isBinary) return checkLabels(JSON.parse(data).nodes);
        const heights = Array.from({ length: NODES }, (_, id) => {
          const at = 1 + id * 48;
          const isWhole = data.readUInt32LE(at) === id && data.readFloatLE(at + 28) === Infinity;
          if (!isWhole) throw new Error('a frame is corrupt');
          return data.readFloatLE(at + 8);
        });
        see(heights);
      } catch (error) {
        fail(error);
      }
    });
    return () => socket.readyState === WebSocket.OPEN && socket.send('{"type":"request_full_snapshot"}');
  },
  compact({ see, fail }) {
    let socket;
    class Watched extends WebSocket {
      constructor(...parameters) {
        super(...parameters);
        socket = this.on('error', fail).on('close', (code) => fail(new Error(`closed with ${code}`)));
      }
    }
    const look = (client) => {
      checkLabels([...client.nodes.values()]);
      see(client.positions.filter((_, at) => at % 3 === 1));
    };
    connect('ws://127.0.0.1:8080/wss', { WebSocket: Watched })
      .then((client) => setInterval(() => Promise.resolve(client).then(look).catch(fail), 100))
      .catch(fail);
    return () => socket?.readyState === WebSocket.OPEN && socket.send('{"type":"request_full_snapshot"}');
  },
};

function checkLabels(nodes = []) {
  if (nodes.some(({ id, label }) => label !== LABELS[id])) throw new Error('a view is corrupt');
}

function startViewer(dialect) {
  const viewer = { dialect, height: -1, fault: undefined };
  viewer.askForView = VIEWERS[dialect]({
    see: (heights) => (viewer.height = Math.round(Math.min(...heights))),
    fail: (error) => (viewer.fault ??= error.message),
  });
  return viewer;
}

function recordsAt(height) {
  const bytes = Buffer.alloc(NODES * 28);
  for (let id = 0; id < NODES; id++) {
    bytes.writeUInt32LE(id, id * 28);
    bytes.writeFloatLE(Math.random() * NODES, id * 28 + 4);
    bytes.writeFloatLE(height, id * 28 + 8);
  }
  return bytes;
}

shapeLoopback();
const folder = mkdtempSync(join(tmpdir(), 'sievecast-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
process.on('SIGTERM', () => process.exit(1));
await startServer(folder);
const publisher = new WebSocket('ws://127.0.0.1:8080/publish', { headers: { authorization: `Bearer ${API_KEY}` } });
await once(publisher, 'open');
const viewers = Object.keys(VIEWERS).flatMap((dialect) =>
  Array.from({ length: VIEWERS_A_DIALECT }, () => startViewer(dialect)),
);

// The viewers are sent several times what the link carries. A round ends when each has seen the round's height.
for (let height = 1; height <= ROUNDS; height++) {
  for (const viewer of viewers) viewer.askForView();
  while (viewers.some((viewer) => viewer.height < height && !viewer.fault)) {
    await new Promise((resolve) => publisher.send(recordsAt(height), resolve));
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
}
const metrics = await (await fetch('http://127.0.0.1:8080/metrics')).text();
const framesSkipped = Number(/^sievecast_frames_skipped_total (\d+)/m.exec(metrics)[1]);
const faults = viewers.filter(({ fault }) => fault).map(({ dialect, fault }) => `${dialect}: ${fault}`);
process.stdout.write(`${JSON.stringify({ faults, framesSkipped })}\n`, () => process.exit(0));
