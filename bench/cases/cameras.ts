/** Viewports on a million placed nodes: what a camera move costs, and what 50 moving cameras do to the others' frames. */
import assert from 'node:assert';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket from 'ws';
import { connect } from '../../client/index.js';
import { quantile, ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { Publisher } from '../load/publisher.js';
import { ServerProcess, sievecast } from '../load/server-process.js';
import { seededRandom, UsualGraph } from '../load/usual-graph.js';

type Plane = [number, number, number, number];

const CAMERAS = 50;
const MOVES_A_SAMPLE = 10;
const TICK_MS = 50;
const SIDE = 1000;
const random = seededRandom(9);

/** A camera in front of the box, looking along z, that sees about a fifth of the nodes. */
function anyFrustum(): Plane[] {
  const [x, y] = [random(), random()].map((share) => SIDE * (0.3 + 0.4 * share));
  const slope = 0.4;
  return [
    [1, 0, slope, -x],
    [-1, 0, slope, x],
    [0, 1, slope, -y],
    [0, -1, slope, y],
    [0, 0, 1, -1],
    [0, 0, -1, SIDE * 10],
  ];
}

/** A client that takes its views in unread, so that it does not slow the timed clients in this same process. */
async function openCamera(url: string): Promise<(request: object) => Promise<void>> {
  const socket = new WebSocket(`${url}/wss`, 'sievecast.v1').on('error', () => {});
  await once(socket, 'open');
  let waiting = { resolve: (): void => {}, reject: (_error: Error): void => {} };
  socket.on('message', (data: Buffer) => {
    const start = data.toString('latin1', 0, 40);
    if (/type.error/.test(start)) waiting.reject(new Error(data.toString()));
    else if (/_success|_confirmed/.test(start)) waiting.resolve();
  });
  const ask = (request: object): Promise<void> =>
    new Promise((resolve, reject) => {
      waiting = { resolve, reject };
      socket.send(JSON.stringify(request));
    });
  await ask({ type: 'subscribe_position_updates', data: { columns: true } });
  return ask;
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const graph = new UsualGraph(quick ? 50_000 : 1_000_000);
  const ids = Uint32Array.from(graph.nodes(), ({ id }) => id);
  const positions = Float32Array.from({ length: ids.length * 3 }, () => random() * SIDE);

  return ServerProcess.during(sievecast(graph.write()), async (server) => {
    await (await Publisher.open(server.url)).send({ ids, positions });
    const [{ filter, ids: movers }] = graph.slivers(1);
    const bystander = await connect(`${server.url}/wss`, { filter, WebSocket, reconnect: false });

    const checker = await connect(`${server.url}/wss`, { WebSocket, reconnect: false });
    const planes = anyFrustum();
    const isInside = (at: number): boolean =>
      planes.every(
        ([a, b, c, d]) => a * positions[at * 3] + b * positions[at * 3 + 1] + c * positions[at * 3 + 2] + d >= 0,
      );
    assert.strictEqual((await checker.setViewport(planes)).matching_nodes, ids.filter((_, at) => isInside(at)).length);
    checker.close();

    const cpuOf = async (request: () => object): Promise<number[]> => {
      const ask = await openCamera(server.url);
      const sample = async (): Promise<number> => {
        const before = await server.cpuMicros();
        await repeat(MOVES_A_SAMPLE, () => ask(request()));
        return ((await server.cpuMicros()) - before) / 1000 / MOVES_A_SAMPLE;
      };
      await sample();
      const samples = await repeat(runs, sample);
      await ask({ type: 'filter_update', filter: { max_nodes: 0, enabled: true } });
      await ask({ type: 'viewport', planes: null });
      return samples;
    };
    const anyCondition = (): object => {
      const domains = Array.from({ length: 40 }, () => `d${Math.floor(random() * 200)}`);
      return {
        type: 'filter_update',
        filter: { where: { domain: { $in: domains }, authority_score: { $gt: random() / 5 } } },
      };
    };
    const condition = { name: 'server CPU for a new condition', unit: 'ms', samples: await cpuOf(anyCondition) };
    const anyMove = (): object => ({ type: 'viewport', planes: anyFrustum() });
    const move = { name: 'server CPU for a camera move', unit: 'ms', samples: await cpuOf(anyMove) };

    const cameras = await repeat(CAMERAS, () => openCamera(server.url));
    const publisher = await Publisher.open(server.url);
    const moving = { ids: movers, positions: Float32Array.from({ length: movers.length * 3 }, () => random() * SIDE) };
    const outcomes = await repeat(runs, async () => {
      const end = performance.now() + (quick ? 1000 : 5000);
      const arrivals: number[] = [];
      const stopTiming = bystander.on('frame', () => arrivals.push(performance.now()));
      let moves = 0;
      const keepMoving = async (step: () => Promise<unknown>, pauseMs: number): Promise<void> => {
        while (performance.now() < end) await Promise.all([step(), sleep(pauseMs)]);
      };
      const publish = (): Promise<void> =>
        publisher.send({ ...moving, positions: (moving.positions = moving.positions.map((at) => at + 0.2)) });
      await Promise.all([
        keepMoving(publish, TICK_MS / 2).finally(stopTiming),
        ...cameras.map((ask) => keepMoving(() => ask(anyMove()).then(() => moves++), 250)),
      ]);
      const gaps = arrivals.slice(1).map((time, at) => (time - arrivals[at]) / TICK_MS);
      return { longest: quantile(gaps, 1), moves: moves / (quick ? 1 : 5) };
    });
    bystander.close();
    return [
      ratio('server CPU: a camera move ÷ a new condition', move, condition, { atMost: 2 }),
      move,
      condition,
      {
        name: `another client's longest gap between frames, with ${CAMERAS} moving cameras`,
        unit: 'ticks',
        samples: outcomes.map(({ longest }) => longest),
        target: { atMost: 2 },
      },
      { name: 'camera moves answered', unit: '/s', samples: outcomes.map(({ moves }) => moves) },
    ];
  });
}
