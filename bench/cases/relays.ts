/** Does the origin work harder for more relays, and what does it cost a relay to follow, in CPU and in bytes? */
import { connect } from '@nats-io/transport-node';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter } from 'node:path';
import { ratio, type BenchOptions, type Finding } from '../findings.js';
import { openCompact } from '../load/compact-viewer.js';
import { Simulation } from '../load/publisher.js';
import { MAIN, nodeServer, ServerProcess, sievecast } from '../load/server-process.js';
import { usualGraph, type FilterRequest } from '../load/usual-graph.js';
import { assertRight } from '../load/viewer.js';

const RATIO_NAME = "the origin's CPU, four relays over one";
const TARGET = { atMost: 1.1 };

/** Milliseconds of CPU for each step of the simulation. */
interface Costs {
  origin: number;
  relay: number;
}

/** Undefined if there is no nats-server. */
async function duringNats<Result>(use: (url: string) => Promise<Result>): Promise<Result | undefined> {
  const env = { ...process.env, PATH: [process.env.PATH, '/usr/sbin'].join(delimiter) };
  const nats = spawn('nats-server', ['-a', '127.0.0.1', '-p', '-1'], { env });
  if (!(await once(nats, 'spawn').catch(() => undefined))) return undefined;
  const kill = (): boolean => nats.kill('SIGKILL');
  process.once('exit', kill);
  try {
    const address = await new Promise<string>((resolve, reject) => {
      let log = '';
      nats.once('close', () => reject(new Error(`nats-server ended: ${log}`)));
      nats.stderr.on('data', (text) => {
        const found = /client connections on (\S+)\s/.exec((log += text));
        if (found) resolve(found[1]);
      });
    });
    return await use(`nats://${address}`);
  } finally {
    kill();
  }
}

function duringRelays<Result>(
  nats: string,
  count: number,
  use: (relays: ServerProcess[]) => Promise<Result>,
): Promise<Result> {
  if (count === 0) return use([]);
  const command = nodeServer(MAIN, 'serve', '--port', '0', '--nats', nats, '--relay');
  return ServerProcess.during(command, (relay) => duringRelays(nats, count - 1, (others) => use([relay, ...others])));
}

/** Each relay has one client, and the next step is published once all of them have a frame of the last. */
async function costsOf(
  origin: ServerProcess,
  relays: ServerProcess[],
  simulation: Simulation,
  request: FilterRequest,
  steps: number,
): Promise<Costs> {
  const viewers = await Promise.all(relays.map(({ url }) => openCompact(url, request)));
  await assertRight(viewers, simulation.truth());
  await simulation.advance(viewers, steps / 4);
  const readCpu = (): Promise<number[]> => Promise.all([origin, relays[0]].map((server) => server.cpuMicros()));
  const before = await readCpu();
  await simulation.advance(viewers, steps);
  const [originMs, relayMs] = (await readCpu()).map((micros, at) => (micros - before[at]) / 1000 / steps);
  await assertRight(viewers, simulation.truth());
  for (const viewer of viewers) viewer.close();
  return { origin: originMs, relay: relayMs };
}

/** All that the origin publishes for each node and step, once the nodes are under way. */
async function bytesANode(
  nats: string,
  advance: (steps: number) => Promise<void>,
  nodeCount: number,
  steps: number,
): Promise<number> {
  const connection = await connect({ servers: nats });
  let bytes = 0;
  connection.subscribe('sievecast.*.*.feed', { callback: (_, { data }) => void (bytes += data.length) });
  await advance(steps / 4);
  await connection.flush();
  const before = bytes;
  await advance(steps);
  await connection.drain();
  return (bytes - before) / steps / nodeCount;
}

export async function run({ quick, runs }: BenchOptions): Promise<Finding[]> {
  const graph = usualGraph(quick);
  const [request] = graph.tenths(1);
  const steps = quick ? 20 : 60;
  const [one, four]: Costs[][] = [[], []];
  const bytes: Finding = {
    name: 'to a relay, for a smoothly moving node',
    unit: 'bytes',
    samples: [],
    target: { atMost: 4 },
    note: 'Its position and its velocity.',
  };
  const hasRun = await duringNats((nats) =>
    ServerProcess.during(sievecast(graph.write(), '--nats', nats), async (origin) => {
      const simulation = await Simulation.start(origin.url, graph.nodeCount);
      return duringRelays(nats, 1, async (first) => {
        const measure = (relays: ServerProcess[]): Promise<Costs> =>
          costsOf(origin, relays, simulation, request, steps);
        const viewer = await openCompact(first[0].url, request);
        const advance = (count: number): Promise<void> => simulation.advance([viewer], count);
        bytes.samples.push(await bytesANode(nats, advance, graph.nodeCount, steps));
        await assertRight([viewer], simulation.truth());
        viewer.close();
        // In turns, so that a machine that grows slower or faster favours neither.
        for (let run = 0; run < Math.min(runs, 3); run++) {
          one.push(await measure(first));
          four.push(await duringRelays(nats, 3, (more) => measure([...first, ...more])));
        }
        return true;
      });
    }),
  );
  if (!hasRun) return [{ name: RATIO_NAME, unit: '×', samples: [], target: TARGET, notRun: 'it needs nats-server' }];

  const finding = (name: string, costs: Costs[], server: keyof Costs): Finding => ({
    name,
    unit: 'ms',
    samples: costs.map((cost) => cost[server]),
  });
  const withOne = finding("the origin's CPU for a step, with one relay", one, 'origin');
  const withFour = finding("the origin's CPU for a step, with four relays", four, 'origin');
  const following = finding("a relay's CPU for a step, with one client", one, 'relay');
  return [withOne, withFour, ratio(RATIO_NAME, withFour, withOne, TARGET), following, bytes];
}
