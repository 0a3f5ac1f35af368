/** One client joins with a filter of its own. What does its first view cost the server, the network and the client? */
import { deepStrictEqual } from 'node:assert';
import { once } from 'node:events';
import WebSocket from 'ws';
import type { Client } from '../../client/index.js';
import { median, ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { BUILD, MB, nodeServer, ServerProcess, sievecast, type CommandLine } from '../load/server-process.js';

type ClientLibrary = typeof import('../../client/index.js');

interface JoinCost {
  cpuMs: number;
  wallMs: number;
  bytes: number;
}

const WARM_UP_JOINS = 10;
const EMBEDDING_FLOATS = 1536;

const { connect }: ClientLibrary = await import(`#dist/${'client/index'}.js`);

/** Each cap is one lower than the last, so no two joins share a view, and each gets nearly all of the graph. */
function timeJoins(command: CommandLine, joins: number): Promise<JoinCost> {
  return ServerProcess.during(command, async (server) => {
    const open = (max_nodes: number): Promise<Client> =>
      connect(`${server.url}/wss`, { WebSocket, filter: { filter_by_quality: false, max_nodes } });
    const first = await open(10_000);
    first.close();
    let cap = first.ids.length;
    const join = async (): Promise<{ wallMs: number; bytes: number }> => {
      const started = performance.now();
      const client = await open(--cap);
      const wallMs = performance.now() - started;
      client.close();
      deepStrictEqual([client.nodes.size, client.edges.size], [cap, client.counts.visible_edges]);
      return { wallMs, bytes: client.bytesReceived };
    };
    await repeat(WARM_UP_JOINS, join);
    const before = await server.cpuMicros();
    const timed = await repeat(joins, join);
    const cpuMs = ((await server.cpuMicros()) - before) / 1000 / joins;
    return {
      cpuMs,
      wallMs: median(timed.map(({ wallMs }) => wallMs)),
      bytes: timed[0].bytes,
    };
  });
}

async function joinFindings({ graphFile, runs, quick }: BenchOptions): Promise<Finding[]> {
  const costs = await repeat(runs, () => timeJoins(sievecast(graphFile), quick ? 5 : 20));
  return [
    { name: 'server CPU for a join with a filter of its own', unit: 'ms', samples: costs.map(({ cpuMs }) => cpuMs) },
    { name: 'from connect to that view in place', unit: 'ms', samples: costs.map(({ wallMs }) => wallMs) },
    { name: 'bytes of that view', unit: 'MB', samples: costs.map(({ bytes }) => bytes / MB), target: { atMost: 0.9 } },
  ];
}

async function embeddingFindings({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const count = quick ? 500 : 10_000;
  const cpuOf = (kind: string, receive: (url: string) => Promise<unknown>): Promise<number> =>
    ServerProcess.during(
      nodeServer('bench/joining/embeddings-server.js', BUILD, kind, String(count), String(EMBEDDING_FLOATS)),
      async (server) => {
        await server.collectGarbage();
        const before = await server.cpuMicros();
        const last = await receive(`${server.url}/wss`);
        const seconds = ((await server.cpuMicros()) - before) / 1e6;
        deepStrictEqual((last as number[]).at(-1), Math.sin(count * EMBEDDING_FLOATS));
        return seconds;
      },
    );
  const outcomes = await repeat(Math.min(runs, 3), async () => ({
    ours: await cpuOf('sievecast', async (url) => {
      const client = await connect(url, { WebSocket });
      client.close();
      return client.nodes.get(count - 1)!.metadata!.embedding;
    }),
    json: await cpuOf('json', async (url) => {
      let last: unknown;
      await once(
        new WebSocket(url).on('message', (data) => (last = data)),
        'close',
      );
      return JSON.parse(String(last)).metadata.embedding;
    }),
  }));
  const name = `server CPU for a first view of ${count.toLocaleString('en-US')} nodes with 1,536 floats each`;
  const ours = { name, unit: 's', samples: outcomes.map(({ ours }) => ours) };
  const json = { name: 'the same nodes as JSON over ws', unit: 's', samples: outcomes.map(({ json }) => json) };
  return [ours, json, ratio('sievecast over JSON', ours, json, { atMost: 2 })];
}

export async function run(options: BenchOptions): Promise<Finding[]> {
  return [...(await joinFindings(options)), ...(await embeddingFindings(options))];
}
