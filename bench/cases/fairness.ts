/** What 20 clients that never read, and one that floods costly requests, do to memory and to the others' frames. */
import { setTimeout as sleep } from 'node:timers/promises';
import { median, quantile, ratio, repeat, type BenchOptions, type Finding } from '../findings.js';
import { BYSTANDERS, withBystanders, type Bystanders } from '../load/bystanders.js';
import { MB } from '../load/server-process.js';
import { usualGraph, type UsualGraph } from '../load/usual-graph.js';
import { figure } from '../table.js';

const STALLED = 20;

async function measure({ server, askCrowd, gapsDuring }: Bystanders, graph: UsualGraph, phaseMs: number) {
  const quiet = await gapsDuring(() => sleep(phaseMs / 2));
  const before = await server.memory();
  const stalled = graph.tenths(BYSTANDERS + STALLED).slice(BYSTANDERS);
  await gapsDuring(() => askCrowd('stall', stalled).then(() => sleep(phaseMs)));
  const after = await server.memory();
  if ((await server.metric('sievecast_session_actors')) !== BYSTANDERS + STALLED)
    throw new Error('stalled readers are gone');
  const flooded = await gapsDuring(() => askCrowd('startFlood', graph.nodeCount).then(() => sleep(phaseMs)));
  return {
    quiet: quantile(quiet, 0.99),
    flooded: quantile(flooded, 0.99),
    longest: quantile(flooded, 1),
    megabytes: Math.max(after.resident - before.resident, after.heap - before.heap) / MB,
    ...(await askCrowd('countFlood')),
  };
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const graph = usualGraph(quick);
  const file = graph.write();
  const outcomes = await repeat(Math.min(runs, 3), () =>
    withBystanders(graph, file, (placed) => measure(placed, graph, quick ? 2000 : 8000)),
  );
  const samplesOf = (key: keyof (typeof outcomes)[number]): number[] => outcomes.map((outcome) => outcome[key]);
  const [requests, read] = [median(samplesOf('requests')), median(samplesOf('bytesRead')) / MB];
  const quiet = { name: '99th-percentile gap, quiet', unit: 'ms', samples: samplesOf('quiet') };
  const flooded = {
    name: '99th-percentile gap, flooded',
    unit: 'ms',
    samples: samplesOf('flooded'),
    note: `The flood sent ${figure(requests)} requests and read ${figure(read)} MB a run.`,
  };
  return [
    ratio("the others' 99th-percentile gap: flooded ÷ quiet", flooded, quiet, { atMost: 1.3 }),
    quiet,
    flooded,
    { name: 'longest gap, flooded', unit: 'ms', samples: samplesOf('longest') },
    {
      name: `memory added by ${STALLED} stalled readers`,
      unit: 'MB',
      samples: samplesOf('megabytes'),
      target: { under: 100 },
    },
  ];
}
