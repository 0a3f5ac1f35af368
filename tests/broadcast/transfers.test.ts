import { TransferCaches } from '../../broadcast/transfers.js';
import { resolveFilter } from '../../graph/filter/filter.js';
import { viewSpecOf } from '../../graph/filter/view.js';
import { MemoryBudget } from '../../live/memory-budget.js';
import { finish } from '../../runtime/work.js';
import { numberedGraph } from '../support/layout-run.js';
import { freshView } from '../support/views.js';

const COUNT = 100_000;
const graph = numberedGraph(COUNT, [], (slot) => ({ id: slot, domain: `d${slot % 3}` }));
const viewOf = (domains: string[]) => freshView(graph, viewSpecOf(resolveFilter({ domains, max_nodes: null }, false)));
const [from, to] = [viewOf(['d0', 'd1']).outline, viewOf(['d1', 'd2'])];
const newCaches = () => new TransferCaches(new MemoryBudget(2 ** 28));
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
  expect(stepsOf(newCaches().difference(from, to))).toBeGreaterThan(2);
  const { nodes } = finish(newCaches().difference(from, to));
  expect(nodes).toEqual({ leaving: everyThird(0), entering: everyThird(2), written: everyThird(2) });
});

test('clients that make the same step share one comparison, also if the first of them leaves', () => {
  const alone = stepsOf(newCaches().difference(from, to));
  const caches = newCaches();
  caches.difference(from, to).next();
  expect(stepsOf(caches.difference(from, to), caches.difference(from, to))).toBe(alone);
  expect(finish(caches.difference(from, to)).nodes.leaving).toEqual(everyThird(0));
});
