/** The usual case under way, with 20 ordinary clients whose frames are timed while a crowd disturbs the server. */
import { openCompact } from './compact-viewer.js';
import { withCrowd, type Ask } from './crowd.js';
import type { Placed } from './motion.js';
import { Simulation } from './publisher.js';
import { ServerProcess, sievecast } from './server-process.js';
import type { UsualGraph } from './usual-graph.js';
import { assertRight, inParallel } from './viewer.js';

export const BYSTANDERS = 20;
export const TICK_MS = 50;

export interface Bystanders {
  server: ServerProcess;
  askCrowd: Ask;
  /** Moves the graph until `work` is done, checks the bystanders, and gives the gaps between their frames in ms. */
  gapsDuring(work: () => Promise<unknown>): Promise<number[]>;
  truth(): Placed;
}

/** A new server each time, with its default limits. The bystanders have the first of the graph's `tenths`. */
export function withBystanders<Result>(
  graph: UsualGraph,
  file: string,
  use: (placed: Bystanders) => Promise<Result>,
): Promise<Result> {
  const wishes = graph.tenths(BYSTANDERS);
  return ServerProcess.during(sievecast(file), (server) =>
    withCrowd(server.url, async (askCrowd) => {
      const simulation = await Simulation.start(server.url, graph.nodeCount);
      const viewers = await inParallel(BYSTANDERS, 4, (at) => openCompact(server.url, wishes[at]));
      const gapsDuring: Bystanders['gapsDuring'] = async (work) => {
        const gaps = await simulation.gapsDuring(viewers, work);
        await assertRight(viewers, simulation.truth());
        return gaps;
      };
      await simulation.advance(viewers, 20);
      await assertRight(viewers, simulation.truth());
      return use({ server, askCrowd, gapsDuring, truth: () => simulation.truth() });
    }),
  );
}
