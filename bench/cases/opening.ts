/** The CPU from a start until a stored graph is served. */
import { repeat, type BenchOptions, type Finding } from '../findings.js';
import { ServerProcess, type CommandLine } from '../load/server-process.js';
import { fileOf, storedServer } from '../stored-graph.js';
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
  const files = [placedFile(new UsualGraph(count)), fileOf({ nodes: [{ id: 0 }] })];
  const [full, tiny] = files.map((file) => storedServer(file, '--layout', 'none'));
  const costs = await repeat(runs, async () => [await secondsToOpen(full, count), await secondsToOpen(tiny, 1)]);
  return [
    {
      name: `CPU to open ${figure(count)} nodes and ${figure(count * EDGES_A_NODE)} edges`,
      unit: 's',
      samples: costs.map(([whole, startUp]) => whole - startUp),
    },
    { name: 'the same with the start of the process', unit: 's', samples: costs.map(([whole]) => whole) },
  ];
}
