import { DEFAULT_FILTER, type SavedFilter } from '../../graph/filter/filter.js';
import type { NewPlace } from './place.js';

export const EVERY_FIELD: SavedFilter = {
  enabled: false,
  hidden_node_types: ["it's", '__proto__'],
  hidden_namespaces: ['a.b'],
  domains: ['', 'AI'],
  max_age_days: 1.5,
  min_degree: 2,
  filter_by_quality: false,
  quality_threshold: 1,
  filter_by_authority: true,
  authority_threshold: 0.1,
  filter_mode: 'and',
  selected_node_ids: ['7', 'Home'],
  selection_depth: 0,
  hidden_edge_types: ['cites'],
  max_nodes: null,
};

export const times = <Result>(count: number, task: (at: number) => Promise<Result>) =>
  Promise.all(Array.from({ length: count }, (_, at) => task(at)));

export function accountSuite(newPlace: NewPlace) {
  test("each user's last filter comes back whole after a restart, null as null", async () => {
    const place = await newPlace();
    const first = await place.open();
    await first.saveFilter('ada', DEFAULT_FILTER);
    await first.saveFilter('ada', EVERY_FIELD);
    await first.saveFilter('bob', EVERY_FIELD);
    await first.saveFilter('bob', DEFAULT_FILTER);
    await first.close();
    const second = await place.open();
    expect(await second.loadFilter('ada')).toStrictEqual(EVERY_FIELD);
    expect(await second.loadFilter('bob')).toStrictEqual(DEFAULT_FILTER);
    expect(await second.loadFilter('eve')).toBeUndefined();
  });

  test("a user's key may be any text, however long", async () => {
    const store = await (await newPlace()).open();
    const long = `jwt:${'é'.repeat(1020)}`;
    const users = [
      'jwt:a',
      'jwt:a\u0000b',
      `jwt:${'x'.repeat(70)}`,
      `jwt:${'x'.repeat(70)}\u0000y`,
      "jwt:'}) //",
      '__proto__',
      long,
    ];
    for (const [max_nodes, owner] of users.entries()) {
      await store.saveFilter(owner, { ...DEFAULT_FILTER, max_nodes });
      await store.putEntry('token', { key: `token ${max_nodes}`, value: '', owner });
    }
    for (const [at, owner] of users.entries()) {
      expect((await store.loadFilter(owner))?.max_nodes).toBe(at);
      expect(await store.listEntries('token', owner)).toEqual([{ key: `token ${at}`, value: '', owner }]);
    }
  });

  test('twenty first saves at once for one user count as one user', async () => {
    const store = await (await newPlace()).open();
    const saved = await times(20, (max_nodes) => store.saveFilter('ada', { ...DEFAULT_FILTER, max_nodes }, 2));
    expect(saved).not.toContain(false);
    expect(await store.saveFilter('bob', DEFAULT_FILTER, 2)).toBe(true);
    expect(await store.saveFilter('eve', DEFAULT_FILTER, 2)).toBe(false);
    expect(await store.loadFilter('eve')).toBeUndefined();
  });

  test('a limit holds exactly when many arrive at once, and does not stop an update', async () => {
    const store = await (await newPlace()).open();
    const saved = await times(12, (at) => store.saveFilter(`user ${at}`, DEFAULT_FILTER, 5));
    expect(saved.filter(Boolean)).toHaveLength(5);
    expect(await store.saveFilter(`user ${saved.indexOf(true)}`, EVERY_FIELD, 5)).toBe(true);

    const put = (key: string) => store.putEntry('preset', { key, value: '' }, { most: 5 });
    expect((await times(12, (at) => put(`k${at}`))).filter((result) => result === 'full')).toHaveLength(7);
    const [{ key }] = await store.listEntries('preset');
    expect(await put(key)).toBe('stored');
    expect(await store.removeEntries('preset', [key, 'none'])).toBe(1);
    expect([await put('new'), await put('one more')]).toEqual(['stored', 'full']);
  });

  test('of many that put one new entry at once, from two processes, one succeeds', async () => {
    const place = await newPlace();
    const stores = [await place.open(), await place.open()];
    const put = (at: number) => stores[at % 2].putEntry('event', { key: 'k', value: `${at}` }, { onlyIfNew: true });
    const results = await times(20, put);
    expect(results.filter((result) => result === 'exists')).toHaveLength(19);
    expect(await stores[0].getEntry('event', 'k')).toEqual({ key: 'k', value: `${results.indexOf('stored')}` });
  });

  test('entries are kept apart by kind, listed by owner and removed when expired', async () => {
    const store = await (await newPlace()).open();
    const now = Date.now();
    const [old, live, other] = [
      { key: 'a', value: '', owner: 'ada', expiresAt: now },
      { key: 'b', value: 'v', owner: 'ada', expiresAt: now + 1 },
      { key: 'c', value: '', owner: 'adam' },
    ];
    await store.putEntry('token', { ...live, owner: 'adam', expiresAt: 1 });
    for (const entry of [old, live, other]) await store.putEntry('token', entry);
    await store.putEntry('event', old);
    expect(await store.listEntries('token', 'ada')).toHaveLength(2);
    await store.removeExpired('token', now);
    expect(await store.listEntries('token', 'ada')).toStrictEqual([live]);
    expect(await store.listEntries('token', 'adam')).toStrictEqual([other]);
    expect(await store.getEntry('token', 'a')).toBeUndefined();
    expect(await store.listEntries('event')).toStrictEqual([old]);
  });
}
