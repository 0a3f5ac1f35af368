import type { Graph } from '../../graph/graph.js';
import type { Dimensions } from '../../layout/scale.js';
import { afterThisTest } from '../support/cleanup.js';
import { LayoutRun, numberedGraph, ringOfGroups } from '../support/layout-run.js';

export function start(
  graph: Graph = numberedGraph(200, ringOfGroups(10)),
  how: 'hot' | 'cold' = 'hot',
  dimensions: Dimensions = 3,
) {
  const run = new LayoutRun(graph, how, dimensions);
  afterThisTest(() => run.layout.close());
  return run;
}

export async function settled(graph?: Graph) {
  const run = start(graph);
  await run.settle();
  return run;
}

/** How far each node is from where it was. */
export function movesSince(before: Float32Array, { positions, graph }: LayoutRun) {
  const { hypot } = Math;
  const along = (at: number) => positions[at] - before[at];
  return Array.from({ length: graph.nodes.slotCount }, (_, slot) =>
    hypot(along(slot * 3), along(slot * 3 + 1), along(slot * 3 + 2)),
  );
}

/** The ring of groups with the positions that a run has now. */
export function placedLike(run: LayoutRun, scale = 1) {
  return numberedGraph(200, ringOfGroups(10), (slot) => {
    const [x, y, z] = run.at(slot).map((value) => value * scale);
    return { x, y, z };
  });
}
