/** What servers spend while the usual graph moves, for one crowd of clients after another. */
import { repeat } from '../findings.js';
import { PeerMissing } from '../peers.js';
import type { Contender } from './contenders.js';
import { FreeSimulation } from './publisher.js';
import { ServerProcess, type CommandLine } from './server-process.js';
import type { FilterRequest, UsualGraph } from './usual-graph.js';
import { assertRight, inParallel, type Viewer } from './viewer.js';

export interface Crowd {
  /** One for each client. */
  wishes: FilterRequest[];
  interval?: number;
}

/** One run, for each published step. */
export interface Price {
  cpuMs: number;
  frames: number;
  bytes: number;
  seconds: number;
}

export interface Trial {
  graph: UsualGraph;
  graphFile: string;
  runs: number;
  /** In the order in which they come. */
  crowds: Crowd[];
}

export interface Entry {
  contender: Contender;
  /** Those of the trial's crowds that it serves. */
  crowds: Crowd[];
  /** Timed steps a run. */
  steps: number;
}

export interface Prices {
  /** One for each run. */
  byCrowd: Map<Crowd, Price[]>;
  notRun?: string;
}

interface Running extends Entry, Prices {
  server: ServerProcess;
  simulation: FreeSimulation;
}

/** After a pause, the first steps are not ordinary ones. */
const LEAD_IN_STEPS = 3;

async function totals(server: ServerProcess, viewers: Viewer[]): Promise<Price> {
  const frames = viewers.reduce((sum, viewer) => sum + viewer.frames, 0);
  const bytes = viewers.reduce((sum, viewer) => sum + viewer.bytes, 0);
  return { frames, bytes, seconds: performance.now() / 1000, cpuMs: (await server.cpuMicros()) / 1000 };
}

async function admit(running: Running, { wishes, interval }: Crowd): Promise<Viewer[]> {
  const { contender, server, simulation, steps, byCrowd } = running;
  const viewers = await inParallel(wishes.length, 4, (client) => contender.open(server.url, wishes[client], interval));
  // No run should pay for the garbage of clients that came or went, nor for the compiler.
  await server.collectGarbage();
  await simulation.advance(Math.ceil(byCrowd.size === 0 ? steps : steps / 3));
  return viewers;
}

async function timeRun({ server, simulation, steps }: Running, viewers: Viewer[]): Promise<Price> {
  await simulation.advance(LEAD_IN_STEPS);
  const before = await totals(server, viewers);
  await simulation.advance(steps);
  const after = await totals(server, viewers);
  const aStep = (total: keyof Price): number => (after[total] - before[total]) / steps;
  return { cpuMs: aStep('cpuMs'), frames: aStep('frames'), bytes: aStep('bytes'), seconds: aStep('seconds') };
}

/** The servers take turns run by run, so that a machine that grows slower or faster favours none. */
async function serve(crowd: Crowd, servers: Running[], runs: number): Promise<void> {
  const viewers = await repeat(servers.length, (at) => admit(servers[at], crowd));
  const prices = await repeat(runs, () => repeat(servers.length, (at) => timeRun(servers[at], viewers[at])));
  for (const [at, { simulation, byCrowd }] of servers.entries()) {
    await assertRight(viewers[at], simulation.truth());
    for (const viewer of viewers[at]) viewer.close();
    byCrowd.set(
      crowd,
      prices.map((run) => run[at]),
    );
  }
}

/** For each entry. All run at once, so each must be idle while nothing moves. Every client's view is checked. */
export async function pricesOf([entry, ...rest]: Entry[], trial: Trial, started: Running[] = []): Promise<Prices[]> {
  if (!entry) {
    for (const crowd of trial.crowds) {
      const servers = started.filter(({ crowds }) => crowds.includes(crowd));
      await serve(crowd, servers, trial.runs);
    }
    return [];
  }
  const byCrowd = new Map<Crowd, Price[]>();
  let command: CommandLine;
  try {
    command = entry.contender.command(trial.graphFile);
  } catch (error) {
    if (!(error instanceof PeerMissing)) throw error;
    return [{ byCrowd, notRun: error.message }, ...(await pricesOf(rest, trial, started))];
  }
  return ServerProcess.during(command, async (server) => {
    const simulation = await FreeSimulation.start(server.url, trial.graph.ids);
    return [{ byCrowd }, ...(await pricesOf(rest, trial, [...started, { ...entry, byCrowd, server, simulation }]))];
  });
}
