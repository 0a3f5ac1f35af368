/** What scopes cost: a frame under rules against the same views without, and the memory of 1,000 scopes. */
import { ratio, type BenchOptions, type Finding } from '../findings.js';
import { tokenFor, underRules } from '../load/access.js';
import { CompactDialect, openCompact, requestsFor } from '../load/compact-viewer.js';
import { Simulation } from '../load/publisher.js';
import { MB, NO_ADDRESS_LIMITS, ServerProcess, sievecast } from '../load/server-process.js';
import { usualGraph, type FilterRequest, type UsualGraph } from '../load/usual-graph.js';
import { assertRight, inParallel, Viewer } from '../load/viewer.js';
import { figure } from '../table.js';

const RULES = [{ when: {}, nodes: { domain: { $in: { $claim: 'domains' } } } }];
const CLIENTS_A_SCOPE = 3;
const LEAD_IN_STEPS = 3;

type Open = (url: string, request: FilterRequest) => Promise<Viewer>;

/** The user's scope is the view of that filter, and their own filter passes everything. */
const openInScope: Open = async (url, request) => {
  const token = await tokenFor({ domains: request.filter.domains });
  const requests = [{ type: 'authenticate', token }, ...requestsFor({ filter_by_quality: false })];
  return new Viewer(request, new CompactDialect(requests)).open(url);
};

/** Connects the clients. The function that it returns times that many steps, and gives the CPU for each frame in µs. */
async function frameTimer(
  server: ServerProcess,
  graph: UsualGraph,
  requests: FilterRequest[],
  open: Open,
): Promise<(steps: number) => Promise<number>> {
  const simulation = await Simulation.start(server.url, graph.nodeCount);
  const viewers = await inParallel(requests.length * CLIENTS_A_SCOPE, 4, (at) =>
    open(server.url, requests[at % requests.length]),
  );
  const frames = (): number => viewers.reduce((sum, viewer) => sum + viewer.frames, 0);
  await server.collectGarbage();
  return async (steps) => {
    await simulation.advance(viewers, LEAD_IN_STEPS);
    const [framesBefore, cpuBefore] = [frames(), await server.cpuMicros()];
    await simulation.advance(viewers, steps);
    const micros = ((await server.cpuMicros()) - cpuBefore) / (frames() - framesBefore);
    await assertRight(viewers.slice(0, requests.length), simulation.truth());
    return micros;
  };
}

async function frameCosts(graph: UsualGraph, graphFile: string, { quick, runs }: BenchOptions): Promise<Finding[]> {
  const requests = graph.tenths(quick ? 5 : 50);
  const steps = quick ? 10 : 40;
  const crowd = `${requests.length * CLIENTS_A_SCOPE} clients`;
  const scoped: Finding = { name: `all-in, a frame: ${crowd} in ${requests.length} scopes`, unit: 'µs', samples: [] };
  const plain: Finding = { name: 'all-in, a frame: the same views by filters, without rules', unit: 'µs', samples: [] };
  await ServerProcess.during(underRules(graphFile, RULES), (ruled) =>
    ServerProcess.during(sievecast(graphFile, ...NO_ADDRESS_LIMITS), async (unruled) => {
      const timers = [
        await frameTimer(ruled, graph, requests, openInScope),
        await frameTimer(unruled, graph, requests, openCompact),
      ];
      for (const timer of timers) await timer(steps / 2);
      // In turns, so that a machine that grows slower or faster favours neither.
      for (let run = 0; run < runs; run++) {
        scoped.samples.push(await timers[0](steps));
        plain.samples.push(await timers[1](steps));
      }
    }),
  );
  return [scoped, plain, ratio('a frame under rules over one without', scoped, plain, { atMost: 1.2 })];
}

async function memory(graph: UsualGraph, graphFile: string, count: number): Promise<Finding[]> {
  return ServerProcess.during(underRules(graphFile, RULES), async (server) => {
    const simulation = await Simulation.start(server.url, graph.nodeCount);
    const before = await server.memory();
    const requests = graph.tenths(count);
    const viewers = await inParallel(count, 4, (at) => openInScope(server.url, requests[at]));
    await simulation.advance(viewers, 2);
    // Decoding them all would take longer than serving them.
    await assertRight(
      viewers.filter((_, at) => at % 20 === 0),
      simulation.truth(),
    );
    const after = await server.memory();
    const grown = Math.max(after.resident - before.resident, after.heap - before.heap);
    const name = `memory for ${figure(count)} scopes on ${figure(graph.nodeCount)} nodes`;
    const note = 'Each is another tenth of the graph, all of which its own client watches. Those views count too.';
    return [
      { name, unit: 'MB', samples: [grown / MB], target: { under: 500 }, note },
      { name: 'the whole server then, resident', unit: 'MB', samples: [after.resident / MB] },
    ];
  });
}

export async function run(options: BenchOptions): Promise<Finding[]> {
  const graph = usualGraph(options.quick);
  const graphFile = graph.write();
  return [
    ...(await frameCosts(graph, graphFile, options)),
    ...(await memory(graph, graphFile, options.quick ? 50 : 1000)),
  ];
}
