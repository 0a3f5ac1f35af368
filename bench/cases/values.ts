/** A PATCH that gives each of 20,000 nodes two new numbers, with nobody watching. */
import assert from 'node:assert';
import { repeat, type BenchOptions, type Finding } from '../findings.js';
import { ask } from '../load/clients.js';
import { ServerProcess, sievecast, type CommandLine } from '../load/server-process.js';
import { seededRandom, UsualGraph } from '../load/usual-graph.js';
import { patch, storedServer } from '../stored-graph.js';
import { figure } from '../table.js';

const WARM_UP_PATCHES = 3;
/** Enough that each sample pays its share of the garbage collections. */
const PATCHES_A_RUN = 4;

function cpuMsOfPatches(command: CommandLine, nodeCount: number, runs: number): Promise<number[]> {
  const random = seededRandom(9);
  const newValues = () =>
    Array.from({ length: nodeCount }, (_, id) => ({
      metadata_id: String(id),
      metadata: { load: random(), requests: Math.floor(random() * 1e6) },
    }));
  return ServerProcess.during(command, async (server) => {
    let upsert_nodes = newValues();
    const write = (): Promise<void> => patch(server.url, { upsert_nodes: (upsert_nodes = newValues()) });
    await repeat(WARM_UP_PATCHES, write);
    const samples = await repeat(runs, () => server.cpuMsOf(() => repeat(PATCHES_A_RUN, write)));
    const { metadata } = (await (await ask(server, `/api/nodes/${nodeCount - 1}`)).json()) as { metadata: object };
    assert.deepStrictEqual(metadata, upsert_nodes[nodeCount - 1].metadata);
    return samples.map((ms) => ms / PATCHES_A_RUN);
  });
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const graph = new UsualGraph(quick ? 2000 : 20_000);
  const file = graph.write();
  return [
    {
      name: `CPU for a PATCH of ${figure(2 * graph.nodeCount)} numbers, in memory`,
      unit: 'ms',
      samples: await cpuMsOfPatches(sievecast(file, '--writable'), graph.nodeCount, runs),
      overRelease: { atMost: 1 / 3 },
    },
    {
      name: 'the same, stored',
      unit: 'ms',
      samples: await cpuMsOfPatches(storedServer(file, '--layout', 'none'), graph.nodeCount, runs),
    },
  ];
}
