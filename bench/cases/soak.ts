/** A feed of short-lived nodes that never lets the layout rest, past the highest id, under a 512 MB heap. */
import WebSocket from 'ws';
import { connect } from '../../client/index.js';
import { ID_LIMIT } from '../../graph/records.js';
import { median, type BenchOptions, type Finding } from '../findings.js';
import { MB, NO_ADDRESS_LIMITS, ServerProcess, type CommandLine, type Memory } from '../load/server-process.js';
import { fileOf, patch, storedServer } from '../stored-graph.js';
import { figure } from '../table.js';

const LASTING = 1000;
const BATCH = 500;
/** A node is removed this many batches after it came. */
const LIFETIME = 4;
const GROUPS = 20;
const CLIENTS = 4;
const SAMPLES_A_TENTH = 4;

type Client = Awaited<ReturnType<typeof connect>>;

const numbersOf = (batch: number): number[] => Array.from({ length: BATCH }, (_, at) => batch * BATCH + at);

/** Node N is of group N mod 20, and hangs on a lasting node of the same group. */
function sendBatch(url: string, batch: number): Promise<void> {
  const numbers = numbersOf(batch);
  return patch(url, {
    remove_nodes: numbersOf(batch - LIFETIME).map((number) => `feed ${number}`),
    upsert_nodes: numbers.map((number) => ({
      metadata_id: `feed ${number}`,
      team: number % GROUPS,
      text: `${number}`.padEnd(100),
    })),
    upsert_edges: numbers.map((number) => ({ source: `feed ${number}`, target: `lasting ${number % LASTING}` })),
  });
}

/** Whether the client holds just what the last batch leaves of its group. */
function isRight(client: Client, team: number, batches: number): boolean {
  const numbers = Array.from({ length: LIFETIME }, (_, back) => numbersOf(batches - 1 - back)).flat();
  const edges = numbers
    .filter((number) => number % GROUPS === team)
    .map((number) => [`feed ${number}`, `lasting ${number % LASTING}`]);
  const keyOf = (id: number): string | undefined => client.nodes.get(id)?.metadata_id;
  const same = (a: unknown[], b: unknown[]): boolean =>
    a.map(String).sort().join('\n') === b.map(String).sort().join('\n');
  return (
    same(Array.from(client.ids, keyOf), [...new Set(edges.flat())]) &&
    same(
      Array.from(client.edges.values(), ({ source, target }) => [keyOf(source), keyOf(target)]),
      edges,
    ) &&
    client.positions.every(Number.isFinite)
  );
}

export function run({ quick }: BenchOptions): Promise<Finding[]> {
  const batches = quick ? 200 : 4000;
  const total = batches * BATCH;
  // The ids run out half way.
  const nodes = Array.from({ length: LASTING }, (_, at) => ({
    id: at === 0 ? ID_LIMIT - total / 2 : at * 7,
    metadata_id: `lasting ${at}`,
    team: at % GROUPS,
  }));
  const [node, ...rest] = storedServer(fileOf({ nodes }), ...NO_ADDRESS_LIMITS);
  const command: CommandLine = [node, '--max-old-space-size=512', ...rest];

  return ServerProcess.during(command, async (server) => {
    let joined = 0;
    const join = async (): Promise<{ client: Client; team: number }> => {
      const team = joined++ % GROUPS;
      return { team, client: await connect(`${server.url}/wss`, { WebSocket, filter: { where: { team } } }) };
    };
    const viewers = await Promise.all(Array.from({ length: CLIENTS }, join));
    const samples: Memory[] = [];
    const start = performance.now();
    for (let batch = 0; batch < batches; batch++) {
      await sendBatch(server.url, batch);
      // The first client stays throughout, and the others come and go.
      if (batch % 10 === 0) {
        viewers.splice(1, 1)[0].client.close();
        viewers.push(await join());
      }
      if ((batch + 1) % (batches / 10 / SAMPLES_A_TENTH) === 0) samples.push(await server.memory());
    }
    const seconds = (performance.now() - start) / 1000;

    // The reply to a filter comes with its view in place, and the same filter again changes no view.
    for (const { client, team } of viewers) await client.setFilter({ where: { team } });
    if (!viewers.every(({ client, team }) => isRight(client, team, batches)))
      throw new Error('a client has a wrong view');
    const hasGoneRound = [...viewers[0].client.nodes.values()].every(
      ({ id, metadata_id }) => metadata_id.startsWith('lasting') || id < total,
    );
    if (!hasGoneRound) throw new Error('the ids did not go past the highest');
    for (const { client } of viewers) client.close();

    const inTenth = (tenth: number, key: keyof Memory): number =>
      median(samples.slice((tenth - 1) * SAMPLES_A_TENTH, tenth * SAMPLES_A_TENTH).map((sample) => sample[key]));
    const rows = (what: string, key: keyof Memory): Finding[] => [
      {
        name: `${what}: last tenth over third`,
        unit: '×',
        samples: [inTenth(10, key) / inTenth(3, key)],
        target: { atMost: 1.2 },
      },
      { name: `${what} in the last tenth`, unit: 'MB', samples: [inTenth(10, key) / MB] },
    ];
    return [
      ...rows('heap and buffers', 'heap'),
      ...rows('resident memory', 'resident'),
      { name: `${figure(total)} nodes added and removed, with ${joined} clients`, unit: 's', samples: [seconds] },
    ];
  });
}
