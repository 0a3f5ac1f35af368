import { getHeapStatistics } from 'node:v8';
import { MemoryBudget } from '../../live/memory-budget.js';

const NEVER_MS = 3_600_000;
const refusal = (words: string) =>
  expect.objectContaining({ code: 'limit_reached', message: expect.stringContaining(words) });

function cacheOf(budget: MemoryBudget, mostBytes = Infinity) {
  const dropped: string[] = [];
  const cache = budget.cache<{ key: string }>(mostBytes, NEVER_MS, ({ key }) => dropped.push(key));
  return { cache, dropped, put: (key: string, bytes: number) => cache.set(key, { key }, bytes) };
}

test('a lease that would pass the budget is refused and stays as it was, until another is released', () => {
  const budget = new MemoryBudget(1000);
  const [views, filters] = [budget.lease('views'), budget.lease('filters')];
  views.reserve({ heap: 300, buffers: 300 });
  filters.reserve({ heap: 400 });
  expect(() => filters.reserve({ heap: 401 })).toThrow(refusal('--max-memory-bytes'));
  expect([budget.usedBytes('views'), budget.usedBytes('filters')]).toEqual([600, 400]);
  views.release();
  views.release();
  filters.reserve({ heap: 1000 });
  expect([budget.usedBytes('views'), budget.usedBytes('filters')]).toEqual([0, 1000]);
});

test('a lease as large as the heap is refused even with no limit set', () => {
  const heap = getHeapStatistics().heap_size_limit;
  const lease = new MemoryBudget(Infinity).lease('filters');
  expect(() => lease.reserve({ heap })).toThrow(expect.objectContaining({ code: 'limit_reached' }));
});

test('memory that is taken already is counted past the budget, and a lease may then shrink but not grow', () => {
  const budget = new MemoryBudget(1000);
  const lease = budget.lease('views');
  lease.reserve({ buffers: 200 });
  budget.lease('versions').count({ buffers: 5000 });
  lease.reserve({ buffers: 100 });
  expect(() => lease.reserve({ buffers: 101 })).toThrow(refusal('views'));
  expect([budget.usedBytes('versions'), budget.usedBytes('views')]).toEqual([5000, 100]);
});

test('the budget is tight shortly before it is full, and caches do not make it so', () => {
  const budget = new MemoryBudget(1000);
  const lease = budget.lease('views');
  lease.reserve({ buffers: 800 });
  cacheOf(budget).put('a', 200);
  expect(budget.isTight).toBe(false);
  lease.reserve({ buffers: 950 });
  expect(budget.isTight).toBe(true);
});

test('a graph that is larger than the budget may not grow, but leaves room to read it', () => {
  const budget = new MemoryBudget(1000);
  const graph = budget.lease('graph');
  graph.count({ buffers: 750 });
  expect(budget.graphRefusal()).toBeUndefined();
  graph.count({ buffers: 5000 });
  expect(budget.graphRefusal()).toEqual(refusal('the graph has its share'));
  expect(() => budget.lease('views').reserve({ buffers: 250 })).not.toThrow();
});

test('caches give way to a lease: the largest first, and its least recently used entry first', () => {
  const budget = new MemoryBudget(1000);
  const [large, small] = [cacheOf(budget), cacheOf(budget)];
  small.put('small', 50);
  for (const key of 'abc') large.put(key, 80);
  large.cache.get('a');
  const lease = budget.lease('views');
  lease.reserve({ buffers: 800 });
  expect([large.dropped, small.dropped, budget.usedBytes('caches')]).toEqual([['b', 'c'], [], 130]);
  lease.count({ buffers: 2000 });
  expect([large.dropped, small.dropped, budget.usedBytes('caches')]).toEqual([['b', 'c', 'a'], ['small'], 0]);
});

test('a lease that is refused costs the caches nothing', () => {
  const budget = new MemoryBudget(1000);
  const { put, dropped } = cacheOf(budget);
  put('a', 200);
  expect(() => budget.lease('views').reserve({ buffers: 1001 })).toThrow();
  expect([dropped, budget.usedBytes('caches')]).toEqual([[], 200]);
});

test.each([
  ['its own size', 100, 101],
  ['a quarter of the budget', Infinity, 251],
])('a cache reports as dropped an entry that is larger than %s', (_, mostBytes, bytes) => {
  const { cache, put, dropped } = cacheOf(new MemoryBudget(1000), mostBytes);
  put('fits', bytes - 1);
  put('too large', bytes);
  expect([dropped, cache.get('too large'), cache.get('fits')]).toEqual([['too large'], undefined, { key: 'fits' }]);
});

test('an entry that is replaced, deleted or cleared frees its memory, and is not reported as dropped', () => {
  const budget = new MemoryBudget(1000);
  const { cache, put, dropped } = cacheOf(budget);
  for (const key of 'aabc') put(key, 50);
  cache.delete('b');
  expect(budget.usedBytes('caches')).toBe(100);
  cache.clear();
  expect([dropped, budget.usedBytes('caches')]).toEqual([[], 0]);
});

test('an entry that is set again with another size counts with that size', () => {
  const budget = new MemoryBudget(1000);
  const { cache } = cacheOf(budget);
  const growing = { key: 'a' };
  cache.set('a', growing, 10);
  cache.set('a', growing, 200);
  expect([cache.get('a'), budget.usedBytes('caches')]).toEqual([growing, 200]);
});
