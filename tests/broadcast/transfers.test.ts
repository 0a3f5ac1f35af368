import type { PositionStore } from '../../live/position-store.js';
import { Transfers } from '../../broadcast/transfers.js';
import { resolveFilter } from '../../graph/filter/filter.js';
import { viewSpecOf } from '../../graph/filter/view.js';
import { recomputeFilteredNodes } from '../../graph/filter/pipeline.js';
import { finish } from '../../runtime/work.js';
import { numberedGraph } from '../support/layout-run.js';

const COUNT = 100_000;
const graph = numberedGraph(COUNT, [], (slot) => ({ id: slot, domain: `d${slot % 3}` }));
const viewOf = (domains: string[]) =>
  finish(recomputeFilteredNodes(graph, viewSpecOf(resolveFilter({ domains, max_nodes: null }, false)), 0));
const [from, to] = [viewOf(['d0', 'd1']), viewOf(['d1', 'd2'])];
const everyThird = (first: number) =>
  Uint32Array.from({ length: COUNT }, (_, id) => id).filter((id) => id % 3 === first);

function stepsOf(...works: Generator[]) {
  let steps = 0;
  for (; works.length > 0; steps++) {
    const work = works.shift()!;
    if (!work.next().done) works.push(work);
  }
  return steps;
}

test('large views are compared in slices, and nothing is lost between two slices', () => {
  expect(stepsOf(new Transfers({} as PositionStore).difference(from, to))).toBeGreaterThan(2);
  const { nodes } = finish(new Transfers({} as PositionStore).difference(from, to));
  expect(nodes).toEqual({ leaving: everyThird(0), entering: everyThird(2), written: everyThird(2) });
});

test('clients that make the same step share one comparison, also if the first of them leaves', () => {
  const alone = stepsOf(new Transfers({} as PositionStore).difference(from, to));
  const transfers = new Transfers({} as PositionStore);
  transfers.difference(from, to).next();
  expect(stepsOf(transfers.difference(from, to), transfers.difference(from, to))).toBe(alone);
  expect(finish(transfers.difference(from, to)).nodes.leaving).toEqual(everyThird(0));
});
