/** How fast one writer's PATCHes of one node's attribute run on a stored graph, with 50 views open and with none. */
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import WebSocket from 'ws';
import { connect, type Client, type FilterInput } from '../../client/index.js';
import { ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { API_KEY, MAIN, NO_ADDRESS_LIMITS, nodeServer, ServerProcess } from '../load/server-process.js';
import { seededRandom, usualGraph } from '../load/usual-graph.js';

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const graph = usualGraph(quick);
  const dataDir = ['--data-dir', mkdtempSync(join(tmpdir(), 'data-'))];
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(SIEVECAST|NEO4J)_/.test(name)));
  execFileSync(process.execPath, [MAIN, 'import', graph.write(), ...dataDir], { env });
  const random = seededRandom(6);
  const anyKey = (): string => `${Math.floor(random() * graph.nodeCount)}`;
  const max_nodes = graph.nodeCount / 10;
  const selection = (): FilterInput => ({
    filter_by_quality: false,
    selected_node_ids: [anyKey()],
    selection_depth: 4,
  });
  const filters = Array.from({ length: 50 }, (_, at): FilterInput => {
    if (at % 3 === 0) return { quality_threshold: 0.4 + at / 100, max_nodes };
    return at % 3 === 1 ? { where: `authority_score > ${at / 100} and not plays < 500`, max_nodes } : selection();
  });
  const command = nodeServer(MAIN, 'serve', '--port', '0', '--layout', 'none', ...dataDir, ...NO_ADDRESS_LIMITS);

  return ServerProcess.during(command, async (server) => {
    const agent = new Agent({ keepAlive: true });
    const headers = { authorization: `Bearer ${API_KEY}` };
    async function patchesASecond(): Promise<number> {
      const startedAt = performance.now();
      let count = 0;
      for (; performance.now() - startedAt < (quick ? 500 : 2000); count++) {
        const change = count % 2 === 0 ? { plays: Math.floor(random() * 1000) } : { quality_score: random() };
        const asked = request(`${server.url.replace('ws', 'http')}/api/graph`, { method: 'PATCH', agent, headers });
        const [response] = await once(
          asked.end(JSON.stringify({ upsert_nodes: [{ metadata_id: anyKey(), ...change }] })),
          'response',
        );
        assert.strictEqual(response.statusCode, 200);
        await once(response.resume(), 'end');
      }
      return (count * 1000) / (performance.now() - startedAt);
    }
    const open = (filter: FilterInput): Promise<Client> =>
      connect(`${server.url}/wss`, { filter, WebSocket, reconnect: false });
    /** It only takes its bytes in, so that decoding 50 views does not slow the writer in this same process. */
    async function hold(filter: FilterInput): Promise<WebSocket> {
      const socket = new WebSocket(`${server.url}/wss`, 'sievecast.v1');
      await once(socket, 'open');
      socket.send(JSON.stringify({ type: 'filter_update', filter }));
      socket.send(JSON.stringify({ type: 'subscribe_position_updates', data: { columns: true } }));
      await new Promise((resolve) =>
        socket.on(
          'message',
          (data: Buffer) => data.subarray(0, 40).includes('subscription_confirmed') && resolve(data),
        ),
      );
      return socket;
    }

    await patchesASecond();
    const samples = await repeat(runs, async (run) => {
      const alone = await patchesASecond();
      const witness = await open(filters[run % 3]);
      const sockets = await Promise.all(filters.map(hold));
      const watched = await patchesASecond();
      await Promise.all(sockets.map((socket) => (socket.close(), once(socket, 'close'))));
      await witness.setFilter(filters[run % 3]);
      const followed = new Map(witness.nodes);
      await witness.setFilter({ max_nodes: 0 });
      await witness.setFilter(filters[run % 3]);
      assert.deepStrictEqual(followed, witness.nodes, 'a view that followed the changes differs from a new one');
      witness.close();
      return { alone, watched };
    });
    agent.destroy();
    const alone = { name: 'PATCHes a second, no view open', unit: '/s', samples: samples.map(({ alone }) => alone) };
    const watched = {
      name: 'PATCHes a second, 50 views open',
      unit: '/s',
      samples: samples.map(({ watched }) => watched),
    };
    return [
      ratio('PATCHes a second: with 50 open views ÷ with none', watched, alone, { atLeast: 0.5 }),
      alone,
      watched,
    ];
  });
}
