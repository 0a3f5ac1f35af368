// Kills a server of the embedded store with SIGKILL in the middle of writes, again and again, and checks after each
// restart that every acknowledged write is there, whole. Build first.
// Usage: npm run test:kill -- [ROUNDS] [--whole-server]. Without that flag it runs the server's write path alone.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const WRITERS = 8;
/** Each write removes the one this far back, so that the graph stays small and a round stays cheap. */
const KEPT_WRITES = 5;
const API_KEY = randomUUID();

const { values: options, positionals } = parseArgs({
  options: { 'whole-server': { type: 'boolean' } },
  allowPositionals: true,
});
const rounds = Number(positionals[0] ?? 1000);
if (!Number.isInteger(rounds) || rounds < 1) throw new Error('ROUNDS must be a whole number, 1 or more');
const dataDir = mkdtempSync(join(tmpdir(), 'sievecast-kill-'));
/** Each writer numbers its writes from 1, and has one under way at a time. */
const writers = Array.from({ length: WRITERS }, (_, name) => ({ name, acknowledged: 0, sent: 0 }));
const totals = { acknowledged: 0, unanswered: 0, landedUnanswered: 0 };

async function start() {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SIEVECAST|NEO4J)_/.test(name));
  const flags = ['--port', '0', '--layout', 'none', '--data-dir', dataDir, '--max-requests-per-second', '100000'];
  const [script, ...args] = options['whole-server']
    ? ['../dist/cli/main.js', 'serve', ...flags]
    : ['kill-rounds-server.js', dataDir];
  const child = spawn(process.execPath, [fileURLToPath(new URL(script, import.meta.url)), ...args], {
    env: { ...Object.fromEntries(inherited), SIEVECAST_API_KEY: API_KEY },
  });
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const closed = once(child, 'close');
  for await (const line of createInterface(child.stdout)) {
    return { child, closed, url: /http\S+/.exec(line)[0], agent: new Agent({ keepAlive: true }) };
  }
  await closed;
  throw new Error(`the server did not start: ${log}`);
}

function call({ url, agent }, method, path, body) {
  return new Promise((resolve, reject) => {
    const headers = { authorization: `Bearer ${API_KEY}`, 'content-type': 'application/json' };
    const asked = request(url + path, { method, agent, headers }, (response) =>
      response.toArray().then((parts) => resolve({ status: response.statusCode, text: parts.join('') }), reject),
    );
    asked.on('error', reject).end(JSON.stringify(body));
  });
}

const keysOf = (writer, number) => ['a', 'b', 'c'].map((part) => `${writer.name} ${number} ${part}`);

async function write(server, writer) {
  const number = ++writer.sent;
  const [a, b, c] = keysOf(writer, number);
  const { status, text } = await call(server, 'PATCH', '/api/graph', {
    remove_nodes: keysOf(writer, number - KEPT_WRITES),
    upsert_nodes: [a, b, c].map((metadata_id) => ({ metadata_id, text: 'x'.repeat(Math.random() * 2000) })),
    upsert_edges: [a, b].map((source) => ({ source, target: c })),
  });
  if (status !== 200) throw Object.assign(new Error(`PATCH answered ${status}: ${text}`), { isRefusal: true });
  writer.acknowledged = number;
  totals.acknowledged++;
}

/** A writer's part of the graph must be exactly what its last acknowledged write left, or the one after it. */
async function check(server) {
  const { nodes, edges } = JSON.parse((await call(server, 'GET', '/api/graph/data')).text);
  const keys = new Map(nodes.map(({ id, metadataId }) => [String(id), metadataId]));
  const found = [
    ...keys.values(),
    ...edges.map(({ source, target }) => `${keys.get(`${source}`)}>${keys.get(`${target}`)}`),
  ];
  for (const writer of writers) {
    const own = found.filter((name) => name.startsWith(`${writer.name} `)).sort();
    const isAfter = (last) => {
      const kept = Array.from({ length: Math.min(last, KEPT_WRITES) }, (_, back) => keysOf(writer, last - back));
      return String(kept.flatMap(([a, b, c]) => [a, b, c, `${a}>${c}`, `${b}>${c}`]).sort()) === String(own);
    };
    const last = [writer.acknowledged, writer.sent].find(isAfter);
    if (last === undefined) throw new Error(`write ${writer.acknowledged} was acknowledged, and the store has ${own}`);
    totals.unanswered += writer.sent - writer.acknowledged;
    totals.landedUnanswered += last - writer.acknowledged;
    writer.acknowledged = writer.sent = last;
  }
}

async function killDuringWrites(server) {
  await Promise.all(writers.map((writer) => write(server, writer)));
  const writing = Promise.all(
    writers.map(async (writer) => {
      try {
        for (;;) await write(server, writer);
      } catch (error) {
        if (error.isRefusal || !server.child.killed) throw error;
      }
    }),
  );
  await Promise.race([writing, sleep(Math.random() * 25)]);
  server.child.kill('SIGKILL');
  await writing;
}

for (let round = 0; round <= rounds; round++) {
  const server = await start();
  try {
    await check(server);
    if (round < rounds) await killDuringWrites(server);
  } catch (error) {
    console.error(`After ${round} kills: ${error.message}\nThe store is kept in ${dataDir}`);
    process.exitCode = 1;
    break;
  } finally {
    server.child.kill('SIGKILL');
    server.agent.destroy();
    await server.closed;
  }
  if (round === 0 || (round % 100 !== 0 && round !== rounds)) continue;
  console.log(
    `${round} kills: all ${totals.acknowledged} acknowledged writes held. ` +
      `Of ${totals.unanswered} that were cut off, ${totals.landedUnanswered} landed whole and the rest not at all.`,
  );
}
if (!process.exitCode) rmSync(dataDir, { recursive: true });
