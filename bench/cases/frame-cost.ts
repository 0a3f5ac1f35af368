/** Server CPU for one more client's frame: sievecast beside the floor, the usual design and Colyseus. */
import { median, ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { COLYSEUS, floor, SIEVECAST, usualDesign, type Contender } from '../load/contenders.js';
import { Simulation } from '../load/publisher.js';
import { ServerProcess } from '../load/server-process.js';
import { usualGraph, type FilterRequest } from '../load/usual-graph.js';
import { assertRight, inParallel, type Viewer } from '../load/viewer.js';
import { PeerMissing, peerVersion } from '../peers.js';
import { figure } from '../table.js';

/** After a pause for checking, the first steps start from rest and are not typical. */
const LEAD_IN_STEPS = 3;

interface Entry {
  name: string;
  contender: Contender;
  /** One for each client. */
  wishes: FilterRequest[];
  /** Timed steps a run. A costly frame needs fewer to stand out from the noise. */
  steps: number;
}

/** What one timed stretch of steps cost, and what it delivered. */
interface Stretch {
  cpuMicros: number;
  frames: number;
  bytes: number;
  seconds: number;
}

interface Prices {
  marginal: Finding;
  allIn: Finding;
  bytes: number[];
}

async function totals(server: ServerProcess, viewers: Viewer[]): Promise<Stretch> {
  const frames = viewers.reduce((sum, viewer) => sum + viewer.frames, 0);
  const bytes = viewers.reduce((sum, viewer) => sum + viewer.bytes, 0);
  return { frames, bytes, seconds: performance.now() / 1000, cpuMicros: await server.cpuMicros() };
}

/** Many clients go first: if the server is still warming up then, that counts against it. */
async function measure(
  server: ServerProcess,
  { contender, wishes, steps }: Entry,
  nodeCount: number,
  runs: number,
): Promise<{ many: Stretch[]; one: Stretch[] }> {
  const simulation = await Simulation.start(server.url, nodeCount);
  const stretch = async (viewers: Viewer[]): Promise<Stretch> => {
    await simulation.advance(viewers, LEAD_IN_STEPS);
    const before = await totals(server, viewers);
    await simulation.advance(viewers, steps);
    const after = await totals(server, viewers);
    await assertRight(viewers, simulation.truth());
    const [cpuMicros, frames, bytes, seconds] = (['cpuMicros', 'frames', 'bytes', 'seconds'] as const).map(
      (total) => after[total] - before[total],
    );
    return { cpuMicros, frames, bytes, seconds };
  };
  const series = async (viewers: Viewer[]): Promise<Stretch[]> => {
    // No stretch should pay for the garbage of clients that came or went.
    await server.collectGarbage();
    await simulation.advance(viewers, Math.ceil(steps / 2));
    return repeat(runs, () => stretch(viewers));
  };
  const viewers = await inParallel(wishes.length, 4, (at) => contender.open(server.url, wishes[at]));
  const many = await series(viewers);
  for (const viewer of viewers.splice(1)) viewer.close();
  return { many, one: await series(viewers) };
}

async function price(entry: Entry, graphFile: string, nodeCount: number, runs: number): Promise<Prices> {
  const { name, contender, wishes, steps } = entry;
  const marginal: Finding = { name: `one more frame: ${name}`, unit: 'µs', samples: [], bar: name };
  const allIn: Finding = { name: `all-in, a frame: ${name}`, unit: 'µs', samples: [] };
  console.error(`  ${name}`);
  try {
    const { many, one } = await ServerProcess.during(contender.command(graphFile), (server) =>
      measure(server, entry, nodeCount, runs),
    );
    marginal.samples = many.map((run, at) => (run.cpuMicros - one[at].cpuMicros) / (run.frames - one[at].frames));
    allIn.samples = many.map((run) => run.cpuMicros / run.frames);
    const bytes = many.map((run) => run.bytes / run.frames);
    const rate = median(many.map((run) => run.frames / wishes.length / run.seconds));
    const alone = median(one.map((run) => run.cpuMicros / steps / 1000));
    marginal.note =
      `${wishes.length} clients, each at ${figure(rate)} frames a second of ${figure(median(bytes) / 1000)} KB. ` +
      `With one client, a step costs ${figure(alone)} ms of CPU, its arrival on /publish included.`;
    return { marginal, allIn, bytes };
  } catch (error) {
    if (!(error instanceof PeerMissing)) throw error;
    return { marginal: { ...marginal, notRun: error.message }, allIn: { ...allIn, notRun: error.message }, bytes: [] };
  }
}

/** A difference of two timings can come out at zero or less on a noisy machine, and would then meet any target. */
function compare(name: string, over: Prices, under: Prices, target?: Finding['target']): Finding {
  const drowned = [over, under].find(({ marginal }) => marginal.samples.some((micros) => micros <= 0));
  if (!drowned) return ratio(name, over.marginal, under.marginal, target);
  const notRun = `Noise drowned the cost of ${drowned.marginal.bar} in a run. Run again on a quiet machine.`;
  return { name, unit: '×', samples: [], target, notRun };
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const graph = usualGraph(quick);
  const graphFile = graph.write();
  const different = graph.tenths(quick ? 40 : 150);
  const same = different.map(() => different[0]);
  const visible = different[0].ids.length;
  const all: Prices[] = [];
  const enter = async (name: string, contender: Contender, wishes: FilterRequest[], steps: number): Promise<Prices> => {
    const entry = { name, contender, wishes, steps: quick ? Math.min(steps, 10) : steps };
    all.push(await price(entry, graphFile, graph.nodeCount, runs));
    return all.at(-1)!;
  };

  const bare = await enter(`the floor, ${figure((visible * 4) / 1000)} KB`, floor(visible * 4), same, 100);
  const shared = await enter('sievecast, one filter', SIEVECAST, same, 100);
  const distinct = await enter('sievecast, different filters', SIEVECAST, different, 100);
  const [standard, fast] = [usualDesign('standard'), usualDesign('fast')];
  const standardShared = await enter('Rust, standard hasher, one filter', standard, same.slice(0, 10), 10);
  const standardDistinct = await enter(
    'Rust, standard hasher, different filters',
    standard,
    different.slice(0, 10),
    10,
  );
  const fastShared = await enter('Rust, fast hasher, one filter', fast, same.slice(0, 20), 10);
  const fastDistinct = await enter('Rust, fast hasher, different filters', fast, different.slice(0, 20), 10);
  const colyseusName = `Colyseus ${peerVersion('@colyseus/core')}, different filters`;
  const colyseus = await enter(colyseusName, COLYSEUS, different.slice(0, 10), 10);

  return [
    compare('one filter: sievecast ÷ the floor', shared, bare, { atMost: 2 }),
    compare('one filter: Rust, standard hasher ÷ sievecast', standardShared, shared, { atLeast: 50 }),
    compare('one filter: Rust, fast hasher ÷ sievecast', fastShared, shared),
    compare('different filters: sievecast ÷ the floor', distinct, bare, { atMost: 4 }),
    compare('different filters: Rust, standard hasher ÷ sievecast', standardDistinct, distinct, { atLeast: 20 }),
    compare('different filters: Rust, fast hasher ÷ sievecast', fastDistinct, distinct),
    compare('different filters: Colyseus ÷ sievecast', colyseus, distinct, { atLeast: 20 }),
    ...all.map(({ marginal }) => marginal),
    ...all.map(({ allIn }) => allIn),
    {
      name: 'bytes a moving node a frame, usual case',
      unit: 'bytes',
      samples: distinct.bytes.map((bytes) => bytes / visible),
      target: { atMost: 4 },
    },
  ];
}
