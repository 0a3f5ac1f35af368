/** What the layout spends on one more edge at a hub, for two sizes of hub. */
import { LayoutRun, numberedGraph } from '../../tests/support/layout-run.js';
import { ratio, repeat, settle, type Finding } from '../findings.js';
import { figure } from '../table.js';

const CHANGES_A_RUN = 5;

async function leafCost(leaves: number, runs: number): Promise<Finding> {
  const spokes = Array.from({ length: leaves }, (_, leaf) => [0, leaf + 1]);
  const run = new LayoutRun(numberedGraph(leaves + 1, spokes), 'cold');
  const addLeaf = (): Promise<number> => {
    const key = String(run.graph.nodes.count);
    run.patch({ upsert_nodes: [{ metadata_id: key }], upsert_edges: [{ source: '0', target: key }] });
    return run.settle();
  };
  // The first changes start the worker and hand it the graph.
  await repeat(CHANGES_A_RUN, addLeaf);
  const samples = await repeat(runs, async () => {
    await settle();
    const before = process.cpuUsage();
    await repeat(CHANGES_A_RUN, addLeaf);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 / CHANGES_A_RUN;
  });
  await run.layout.close();
  return { name: `one more leaf on a hub of ${figure(leaves)}, CPU until at rest`, unit: 'ms', samples };
}

export async function changeCosts(leaves: number, runs: number): Promise<Finding[]> {
  const [small, large] = [await leafCost(leaves, runs), await leafCost(leaves * 100, runs)];
  return [small, large, ratio('one more leaf: CPU on a hub 100 times as large', large, small, { atMost: 2 })];
}
