/** 200 clients join at once, each with a filter of its own. How long do they wait, and how long do the others? */
import { quantile, repeat, type BenchOptions, type Finding } from '../findings.js';
import { BYSTANDERS, TICK_MS, withBystanders } from '../load/bystanders.js';
import { usualGraph } from '../load/usual-graph.js';

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const graph = usualGraph(quick);
  const file = graph.write();
  const requests = graph.tenths(BYSTANDERS + (quick ? 40 : 200)).slice(BYSTANDERS);
  const outcomes = await repeat(Math.min(runs, 3), () =>
    withBystanders(graph, file, async ({ askCrowd, gapsDuring, truth }) => {
      let seconds = 0;
      const gaps = await gapsDuring(async () => {
        const started = performance.now();
        await askCrowd('join', requests);
        seconds = (performance.now() - started) / 1000;
      });
      await askCrowd('checkJoined', truth());
      return { ticks: quantile(gaps, 1) / TICK_MS, seconds };
    }),
  );
  return [
    {
      name: `${requests.length} join at once: the others' longest gap`,
      unit: 'ticks',
      samples: outcomes.map(({ ticks }) => ticks),
      target: { under: 3 },
    },
    { name: 'until the last has its view and a frame', unit: 's', samples: outcomes.map(({ seconds }) => seconds) },
  ];
}
