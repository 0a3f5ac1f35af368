/** What a server spends while the usual graph moves, for one crowd of clients after another. */
import { repeat } from '../findings.js';
import type { Contender } from './contenders.js';
import { FreeSimulation } from './publisher.js';
import { ServerProcess } from './server-process.js';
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
  /** Timed steps a run. */
  steps: number;
}

async function totals(server: ServerProcess, viewers: Viewer[]): Promise<Price> {
  const frames = viewers.reduce((sum, viewer) => sum + viewer.frames, 0);
  const bytes = viewers.reduce((sum, viewer) => sum + viewer.bytes, 0);
  return { frames, bytes, seconds: performance.now() / 1000, cpuMs: (await server.cpuMicros()) / 1000 };
}

/** The runs of each crowd, on one server. Every client's view is checked after them. Throws `PeerMissing`. */
export function pricesOf(contender: Contender, crowds: Crowd[], trial: Trial): Promise<Price[][]> {
  const { graph, graphFile, runs, steps } = trial;
  return ServerProcess.during(contender.command(graphFile), async (server) => {
    const simulation = await FreeSimulation.start(server.url, graph.ids);
    return repeat(crowds.length, async (at) => {
      const { wishes, interval } = crowds[at];
      const viewers = await inParallel(wishes.length, 4, (client) =>
        contender.open(server.url, wishes[client], interval),
      );
      // No run should pay for the garbage of clients that came or went, nor for the compiler.
      await server.collectGarbage();
      await simulation.advance(Math.ceil(at === 0 ? steps : steps / 3));
      const prices = await repeat(runs, async () => {
        const before = await totals(server, viewers);
        await simulation.advance(steps);
        const after = await totals(server, viewers);
        const aStep = (total: keyof Price): number => (after[total] - before[total]) / steps;
        return { cpuMs: aStep('cpuMs'), frames: aStep('frames'), bytes: aStep('bytes'), seconds: aStep('seconds') };
      });
      await assertRight(viewers, simulation.truth());
      for (const viewer of viewers) viewer.close();
      return prices;
    });
  });
}
