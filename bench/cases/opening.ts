/** The CPU from a start until a stored graph is served, beside the last release. Each opens a store that it wrote. */
import { join } from 'node:path';
import { buildRelease } from '../../scripts/release.js';
import { ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { ServerProcess, type CommandLine } from '../load/server-process.js';
import { fileOf, MAIN, storedServer } from '../stored-graph.js';
import { EDGES_A_NODE, seededRandom, UsualGraph } from '../load/usual-graph.js';
import { figure } from '../table.js';

/** A graph that has been served once has a position for every node. */
function placedFile(graph: UsualGraph): string {
  const random = seededRandom(4);
  const axis = (): number => Math.fround(random() * 1000);
  const nodes = Array.from(graph.nodes(), (node) => ({ ...node, x: axis(), y: axis(), z: axis() }));
  return fileOf({ nodes, links: [...graph.edges()] });
}

function secondsToOpen(command: CommandLine, nodeCount: number): Promise<number> {
  return ServerProcess.during(command, async (server) => {
    const seconds = (await server.cpuMicros()) / 1e6;
    const last = await fetch(`${server.url.replace('ws', 'http')}/api/nodes/${nodeCount - 1}`);
    if (!last.ok) throw new Error('the opened graph lacks its last node');
    return seconds;
  });
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const count = quick ? 5000 : 200_000;
  const [full, tiny] = [placedFile(new UsualGraph(count)), fileOf({ nodes: [{ id: 0 }] })];
  const contenders = [MAIN, join(buildRelease(), 'dist/cli/main.js')].map((main) =>
    [full, tiny].map((file) => storedServer(main, file, '--layout', 'none')),
  );
  const costs = await repeat(runs, () =>
    repeat(2, async (at) => [await secondsToOpen(contenders[at][0], count), await secondsToOpen(contenders[at][1], 1)]),
  );
  const size = `${figure(count)} nodes and ${figure(count * EDGES_A_NODE)} edges`;
  const rows = (name: string, of: (cost: number[]) => number): Finding[] =>
    ['sievecast', 'the release'].map((who, at) => ({
      name: `${name}: ${who}`,
      unit: 's',
      samples: costs.map((run) => of(run[at])),
    }));
  const opening = rows(`CPU to open ${size}`, ([whole, startUp]) => whole - startUp);
  const whole = rows('the same with the start of the process', ([whole]) => whole);
  return [
    ratio("CPU to open a stored graph: the release's over sievecast's", opening[1], opening[0], { atLeast: 3 }),
    ratio('the same with the start of the process', whole[1], whole[0]),
    ...opening,
    ...whole,
  ];
}
