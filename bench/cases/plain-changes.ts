/** Labels change ten times a second in a plain client's view of 10,000 moving nodes. Do its frames keep their rate? */
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket from 'ws';
import { ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { Publisher } from '../load/publisher.js';
import { API_KEY, MAIN, nodeServer, ServerProcess } from '../load/server-process.js';
import { UsualGraph } from '../load/usual-graph.js';

const CHANGE_EVERY_MS = 100;
const PUBLISH_EVERY_MS = 25;
const LAST_LABEL_WITHIN_MS = 5000;

/** Does `step` on a steady clock until `ms` have passed. */
async function every(periodMs: number, ms: number, step: (count: number) => Promise<unknown>): Promise<void> {
  const started = performance.now();
  for (let count = 1; performance.now() - started < ms; count++) {
    await step(count);
    await sleep(Math.max(0, started + count * periodMs - performance.now()));
  }
}

/** Frames a second, without changes and with them. */
function frameRates(graph: UsualGraph, ms: number): Promise<[quiet: number, changing: number]> {
  const flags = ['--port', '0', '--layout', 'none', '--data-dir', mkdtempSync(join(tmpdir(), 'data-'))];
  return ServerProcess.during(nodeServer(MAIN, 'serve', ...flags), async ({ url }) => {
    const patch = async (body: object): Promise<void> => {
      const headers = { authorization: `Bearer ${API_KEY}`, 'content-type': 'application/json' };
      const reply = await fetch(`${url.replace('ws', 'http')}/api/graph`, {
        method: 'PATCH',
        headers,
        body: JSON.stringify(body),
      });
      const text = await reply.text();
      if (!reply.ok) throw new Error(`a PATCH was refused: ${text}`);
    };
    const upsert_nodes = Array.from(graph.nodes(), ({ id: _id, ...node }) => node);
    await patch({ upsert_nodes, upsert_edges: [...graph.edges()] });

    let frames = 0;
    let view: Buffer | undefined;
    const socket = new WebSocket(`${url}/wss`).on('error', () => {});
    socket.on('message', (data: Buffer, isBinary) => (isBinary ? frames++ : (view = data)));
    while (frames === 0) await once(socket, 'message');
    const ids = Uint32Array.from(JSON.parse(String(view)).nodes, ({ id }: { id: number }) => id);
    const positions = new Float32Array(ids.length * 3);
    const publisher = await Publisher.open(url);
    const move = (): Promise<void> => {
      const seconds = performance.now() / 1000;
      for (let at = 0; at < positions.length; at++) positions[at] = 100 * Math.sin(at + seconds);
      return publisher.send({ ids, positions });
    };
    const rateDuring = async (work?: Promise<void>): Promise<number> => {
      const [before, started] = [frames, performance.now()];
      await Promise.all([every(PUBLISH_EVERY_MS, ms, move), work]);
      return (frames - before) / ((performance.now() - started) / 1000);
    };

    await every(PUBLISH_EVERY_MS, 500, move);
    const quiet = await rateDuring();
    let label = '';
    const relabel = (count: number): Promise<void> =>
      patch({ upsert_nodes: [{ metadata_id: upsert_nodes[count].metadata_id, label: (label = `Change ${count}`) }] });
    const changing = await rateDuring(every(CHANGE_EVERY_MS, ms, relabel));
    const signal = AbortSignal.timeout(LAST_LABEL_WITHIN_MS);
    while (!view!.includes(`"${label}"`)) await once(socket, 'message', { signal });
    return [quiet, changing];
  });
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const graph = new UsualGraph(quick ? 2000 : 10_000);
  const ms = quick ? 1000 : 4000;
  const outcomes = await repeat(runs, () => frameRates(graph, ms));
  const rate = (name: string, phase: number): Finding => ({
    name,
    unit: 'a second',
    samples: outcomes.map((rates) => rates[phase]),
  });
  const [quiet, changing] = [rate("a plain client's frames", 0), rate('with ten label changes a second', 1)];
  return [quiet, changing, ratio('with the changes over without', changing, quiet, { atLeast: 0.95 })];
}
