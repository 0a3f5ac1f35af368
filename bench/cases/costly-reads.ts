/** What one guest's costly question does to a writer, to the server's thread and memory, and to the guest's own line. */
import assert from 'node:assert';
import { quantile, ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { ask, openClient } from '../load/clients.js';
import { MB, NO_ADDRESS_LIMITS, ServerProcess, sievecast } from '../load/server-process.js';
import { usualGraph, UsualGraph } from '../load/usual-graph.js';
import { fileOf, patch } from '../stored-graph.js';
import { figure } from '../table.js';

const ONE_NODE = { filter: { filter_by_quality: false, max_nodes: 1 } };

/** One node is written again and again, each write once the last is answered. */
function writesBesideReads({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const graph = usualGraph(quick);
  return ServerProcess.during(sievecast(graph.write(), '--writable', ...NO_ADDRESS_LIMITS), async (server) => {
    const client = await openClient(server, ONE_NODE);
    let count = 0;
    async function write(): Promise<number> {
      const started = performance.now();
      await patch(server.url, { upsert_nodes: [{ metadata_id: '0', metadata: { count: count++ } }] });
      return performance.now() - started;
    }
    async function longestWriteDuring(read: Promise<unknown>): Promise<number> {
      let isReading = true;
      const waits: number[] = [];
      const keepWriting = async (): Promise<void> => {
        while (isReading) waits.push(await write());
      };
      await Promise.all([read.finally(() => (isReading = false)), keepWriting()]);
      return quantile(waits, 1);
    }
    const search = (run: number) => ({
      where: { $or: Array.from({ length: 150 }, (_, at) => ({ label: { $contains: `node ${run}x${at}` } })) },
    });

    await repeat(200, write);
    const note = 'The aim is the quiet figure and a slice or two of 2 ms.';
    const waits = (name: string, samples: number[]): Finding => ({ name, unit: 'ms', samples, note });
    return [
      waits(
        'the longest wait of a one-node PATCH, quiet',
        await repeat(runs, async () => quantile(await repeat(200, write), 1)),
      ),
      waits(
        `while a guest's 150 contains terms run on ${figure(graph.nodeCount)} nodes`,
        await repeat(runs, (run) => longestWriteDuring(client.setFilter(search(run)))),
      ),
      waits(
        'while a guest asks for the schema',
        await repeat(runs, () => longestWriteDuring(ask(server, '/api/graph/schema').then((reply) => reply.json()))),
      ),
    ];
  });
}

async function wideExport({ runs, quick }: BenchOptions): Promise<Finding> {
  const count = quick ? 1000 : 10_000;
  const file = fileOf({ nodes: Array.from({ length: count }, (_, id) => ({ id, [`a${id}`]: id })) });
  const samples = await repeat(Math.min(runs, 3), () =>
    ServerProcess.during(sievecast(file), async (server) => {
      const before = await server.memory();
      const csv = await (await ask(server, '/api/graph/query?to=csv', {})).text();
      assert.equal(csv.trimEnd().split('\n').length, count + 1);
      return ((await server.memory()).peakResident - before.resident) / MB;
    }),
  );
  const name = `peak memory added by a CSV of ${figure(count)} nodes that each have an attribute of their own`;
  return { name, unit: 'MB', samples, target: { under: 50 }, note: 'At full size the CSV has 100 MB.' };
}

async function oddNames({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const count = quick ? 10_000 : 200_000;
  const file = fileOf({ nodes: Array.from({ length: count }, (_, id) => ({ id, a1: id })) });
  async function costOf(title: string, nameOf: (at: number) => string): Promise<Finding[]> {
    const nodes = Array.from({ length: 200 }, (_, at) => nameOf(at));
    const costs = await repeat(Math.min(runs, 3), () =>
      ServerProcess.during(sievecast(file), async (server) => {
        const client = await openClient(server, { filter: { max_nodes: null } });
        const before = await server.memory();
        const ms = await server.longestFreezeOf(() => client.setAttributes({ nodes }));
        return { ms, megabytes: ((await server.memory()).heap - before.heap) / MB };
      }),
    );
    const name = `selecting 200 ${title} on ${figure(count)} nodes: the longest freeze`;
    return [
      { name, unit: 'ms', samples: costs.map(({ ms }) => ms) },
      { name: 'memory added', unit: 'MB', samples: costs.map(({ megabytes }) => megabytes) },
    ];
  }
  const unknown = await costOf('unknown names', (at) => `unknown${at}`);
  const odd = await costOf('names like "amount of a1()"', (at) => `amount of a${at}()`);
  return [...unknown, ...odd, ratio('their freeze ÷ that of unknown names', odd[0], unknown[0], { atMost: 2 })];
}

async function slowMeasure({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const timeout = quick ? 200 : 500;
  const file = new UsualGraph(quick ? 20_000 : 100_000).write();
  const outcomes = await repeat(Math.min(runs, 3), () =>
    ServerProcess.during(sievecast(file), async (server) => {
      const client = await openClient(server, { ...ONE_NODE, timeout, reconnect: true });
      let reconnects = 0;
      client.on('state', (state) => void (reconnects += Number(state === 'reconnecting')));
      const started = performance.now();
      await client.setFilter({ rank_by: 'betweenness()', max_nodes: 5 }).finally(() => client.close());
      return { reconnects, waited: performance.now() - started };
    }),
  );
  const name = `reconnects of a client with a timeout of ${timeout} ms, while its filter waits for betweenness()`;
  return [
    { name, unit: 'times', samples: outcomes.map(({ reconnects }) => reconnects), target: { atMost: 0 } },
    { name: 'that wait', unit: 'ms', samples: outcomes.map(({ waited }) => waited) },
  ];
}

export async function run(options: BenchOptions): Promise<Finding[]> {
  return [
    ...(await writesBesideReads(options)),
    await wideExport(options),
    ...(await oddNames(options)),
    ...(await slowMeasure(options)),
  ];
}
