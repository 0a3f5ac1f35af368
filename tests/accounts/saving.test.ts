import { DEFAULT_FILTER, type SavedFilter } from '../../graph/filter/filter.js';
import { eventually } from '../support/cleanup.js';
import { opened } from './opened.js';

const capped = (max_nodes: number): SavedFilter => ({ ...DEFAULT_FILTER, max_nodes });

/** Hears of each save as its cap, and of each failure as its code. */
function newWatcher() {
  const heard: unknown[] = [];
  return {
    saved: (filter: SavedFilter) => void heard.push(filter.max_nodes),
    failed: (error: { code: string }) => void heard.push(error.code),
    hears: (...expected: unknown[]) => eventually(() => expect(heard).toEqual(expected)),
  };
}

const writesIn = (calls: string[]) => calls.filter((method) => method === 'saveFilter').length;

/** Holds up the next call of a method until `release`. */
function holdNext(line: Awaited<ReturnType<typeof opened>>['line'], name: string) {
  return new Promise<() => void>((reached) => {
    line.before = async (method) => {
      if (method !== name) return;
      line.before = async () => {};
      await new Promise<void>((release) => reached(release));
    };
  });
}

afterEach(() => jest.useRealTimers());

test('a burst makes one write, of its last filter, which a load sees at once', async () => {
  const { accounts, store, line } = await opened();
  const watcher = newWatcher();
  for (let step = 1; step <= 100; step++) accounts.saveFilterSoon('ada', capped(step), watcher);
  expect(await accounts.loadFilter('ada')).toEqual(capped(100));
  await watcher.hears(100);
  expect([writesIn(line.calls), await store.loadFilter('ada')]).toEqual([1, capped(100)]);
});

test('a drag that never pauses is still written every two seconds', async () => {
  const { accounts, store, line } = await opened();
  jest.useFakeTimers();
  for (let step = 1; step <= 300; step++) {
    accounts.saveFilterSoon('ada', capped(step), newWatcher());
    await jest.advanceTimersByTimeAsync(1000 / 60);
    await store.loadFilter('ada');
  }
  expect(writesIn(line.calls)).toBe(2);
  await accounts.close();
  expect(await store.loadFilter('ada')).toEqual(capped(300));
});

test('a slow write is not overtaken, and does not land on top of a later filter', async () => {
  const { accounts, store, line } = await opened();
  const watcher = newWatcher();
  const held = holdNext(line, 'saveFilter');
  accounts.saveFilterSoon('ada', capped(1), watcher);
  const release = await held;
  const direct = accounts.saveFilter('ada', capped(2));
  accounts.saveFilterSoon('ada', capped(3), watcher);
  release();
  await direct;
  await watcher.hears(1, 3);
  expect(await store.loadFilter('ada')).toEqual(capped(3));
});

test('a direct save replaces a filter that was still waiting', async () => {
  const { accounts, restarted } = await opened();
  const watcher = newWatcher();
  accounts.saveFilterSoon('ada', capped(1), watcher);
  await accounts.saveFilter('ada', capped(2));
  await watcher.hears(2);
  expect(await (await restarted()).accounts.loadFilter('ada')).toEqual(capped(2));
});

test('a slow load gives the filter that was set while it waited', async () => {
  const { accounts, line } = await opened();
  await accounts.saveFilter('ada', capped(1));
  const held = holdNext(line, 'loadFilter');
  const loading = accounts.loadFilter('ada');
  const release = await held;
  accounts.saveFilterSoon('ada', capped(2), newWatcher());
  release();
  expect(await loading).toEqual(capped(2));
});

test('a failed save is told of once, logged once, and tried again until it lands', async () => {
  const { accounts, store, line, logged } = await opened();
  const watcher = newWatcher();
  line.isDown = true;
  accounts.saveFilterSoon('ada', capped(1), watcher);
  await eventually(() => expect(writesIn(line.calls)).toBeGreaterThan(2));
  await expect(accounts.saveFilter('ada', capped(2))).rejects.toMatchObject({ code: 'unavailable' });
  line.isDown = false;
  await watcher.hears('save_failed', 1);
  expect(await store.loadFilter('ada')).toEqual(capped(1));
  expect(logged).toEqual([expect.stringContaining('filters cannot be saved')]);
});

test('the first save of one user too many is refused for good, and names the limit', async () => {
  const { accounts } = await opened({ limits: { maxUsers: 1 } });
  await accounts.saveFilter('ada', capped(1));
  await accounts.saveFilter('ada', capped(2));
  await expect(accounts.saveFilter('bob', capped(1))).rejects.toThrow('the limit of 1 (--max-users)');
  const watcher = newWatcher();
  accounts.saveFilterSoon('bob', capped(1), watcher);
  await watcher.hears('limit_reached');
  expect(await accounts.loadFilter('bob')).toBeUndefined();
});

test('closing finishes what waits', async () => {
  const { accounts, store } = await opened();
  for (const user of ['ada', 'bob']) accounts.saveFilterSoon(user, capped(7), newWatcher());
  await accounts.close();
  expect([await store.loadFilter('ada'), await store.loadFilter('bob')]).toEqual([capped(7), capped(7)]);
});

test('closing gives up on a store that never answers, and logs the loss', async () => {
  const { accounts, line, logged } = await opened();
  const held = holdNext(line, 'saveFilter');
  accounts.saveFilterSoon('ada', capped(1), newWatcher());
  const release = await held;
  jest.useFakeTimers();
  await Promise.all([accounts.close(), jest.advanceTimersByTimeAsync(5000)]);
  expect(logged).toEqual(['error: stopping with filters that are not saved {"users":1}']);
  release();
});
