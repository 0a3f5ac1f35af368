/** Bytes a node a frame while a simulation's steps on the given graph come in through /publish. */
import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket from 'ws';
import { connect, type Client } from '../../client/index.js';
import { type BenchOptions, type Finding, type Target } from '../findings.js';
import { faultOf, toleranceOf, Waves, type Placed } from '../load/motion.js';
import { Publisher } from '../load/publisher.js';
import { ServerProcess, sievecast, type CommandLine } from '../load/server-process.js';
import { loadPeer, peerFinding } from '../peers.js';

const QUIET_MS = 1000;
const QUIET_SPELLS = 20;

interface Body {
  x: number;
  y: number;
  z: number;
}

interface D3Simulation {
  force(name: string, force: unknown): D3Simulation;
  stop(): D3Simulation;
  tick(): void;
}

interface D3 {
  forceSimulation(bodies: object[], dimensions: number): D3Simulation;
  forceLink(links: { source: number; target: number }[]): unknown;
  forceManyBody(): unknown;
  forceCenter(): unknown;
}

/** The starting places, then each step. d3 is slower than a tick, so all are worked out before any is sent. */
async function* d3Steps(client: Client, count: number): AsyncGenerator<Placed> {
  const d3 = await loadPeer<D3>('d3-force-3d');
  const bodies = Array.from(client.ids, () => ({}) as Body);
  const links = Array.from(client.edges.values(), ({ source, target }) => ({
    source: client.indexOf(source),
    target: client.indexOf(target),
  }));
  const simulation = d3.forceSimulation(bodies, 3).stop();
  simulation.force('link', d3.forceLink(links)).force('charge', d3.forceManyBody()).force('centre', d3.forceCenter());
  for (let step = 0; step <= count; step++) {
    if (step > 0) simulation.tick();
    yield { ids: client.ids, positions: Float32Array.from(bodies.flatMap(({ x, y, z }) => [x, y, z])) };
    // Lets the client answer the server's pings.
    await sleep(0);
  }
}

/** Whether a frame came. A step too small to show rightly gets none. */
function nextFrame(client: Client): Promise<boolean> {
  let stop = (): void => {};
  const frame = new Promise<boolean>((resolve) => (stop = client.on('frame', () => resolve(true))));
  return Promise.race([frame, sleep(QUIET_MS, false)]).finally(stop);
}

/** Publishes a step, and waits until the client holds it at the promised precision. */
async function show(step: Placed, publisher: Publisher, client: Client): Promise<void> {
  const tolerance = toleranceOf(step);
  let [framed] = await Promise.all([nextFrame(client), publisher.send(step)]);
  for (let quietSpells = 0; ; framed = await nextFrame(client)) {
    const fault = faultOf(client, step.ids, step, tolerance, (node) => node);
    if (!fault) return;
    if (!framed && ++quietSpells === QUIET_SPELLS) throw new Error(`the client is wrong: ${fault}`);
  }
}

async function* waveSteps({ ids }: Client, count: number): AsyncGenerator<Placed> {
  const waves = new Waves(ids.length, ids);
  for (let step = 0; step <= count; step++) yield { ids, positions: waves.at(step).positions.slice() };
}

/** Each step waits for its frame, so timing plays no part and one run is enough. */
function measure(command: CommandLine, stepsFor: (client: Client) => Promise<Placed[]>): Promise<number[]> {
  return ServerProcess.during(command, async ({ url }) => {
    const client = await connect(`${url}/wss`, { filter: { enabled: false }, WebSocket, reconnect: false });
    const [first, ...steps] = await stepsFor(client);
    const publisher = await Publisher.open(url);
    await show(first, publisher, client);
    const bytesBefore = client.bytesReceived;
    let frames = 0;
    client.on('frame', () => frames++);
    for (const step of steps) await show(step, publisher, client);
    // Neither a step without a frame nor a frame without a step may lower the average.
    const bytes = (client.bytesReceived - bytesBefore) / client.ids.length / Math.min(steps.length, frames);
    client.close();
    return [bytes];
  });
}

export async function run({ graphFile, quick }: BenchOptions): Promise<Finding[]> {
  const bytesOf = (title: string, source: typeof d3Steps, count: number, target: Target): Promise<Finding> =>
    peerFinding({ name: `bytes a node a frame, ${count} steps of ${title}`, unit: 'bytes', target }, () =>
      measure(sievecast(graphFile), async (client) => {
        const steps: Placed[] = [];
        for await (const step of source(client, count)) steps.push(step);
        return steps;
      }),
    );
  return [
    await bytesOf('d3-force-3d', d3Steps, quick ? 30 : 300, { atMost: 1.5 }),
    await bytesOf('the usual motion', waveSteps, quick ? 10 : 50, { atMost: 4 }),
  ];
}
