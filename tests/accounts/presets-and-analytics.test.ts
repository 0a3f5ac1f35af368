import { MOST_VALUES } from '../../accounts/analytics.js';
import { DEFAULT_FILTER } from '../../graph/filter/filter.js';
import { EVERY_FIELD } from '../persistence/account-suite.js';
import { eventually } from '../support/cleanup.js';
import { opened } from './opened.js';

test('presets of any name survive a restart, and are listed by name', async () => {
  const { accounts, restarted } = await opened();
  const names = ['__proto__', 'best', 'é'.repeat(4096)];
  await accounts.putPreset('best', DEFAULT_FILTER);
  for (const name of [...names, 'gone'].reverse()) await accounts.putPreset(name, EVERY_FIELD);
  expect([await accounts.deletePreset('gone'), await accounts.deletePreset('gone')]).toEqual([true, false]);
  const later = (await restarted()).accounts;
  expect(await later.listPresets()).toEqual(names.map((name) => ({ name, filter: EVERY_FIELD })));
  expect([await later.getPreset('__proto__'), await later.getPreset('constructor')]).toEqual([EVERY_FIELD, undefined]);
});

test('one preset too many is refused, and names the limit', async () => {
  const { accounts } = await opened({ limits: { maxPresets: 1 } });
  await accounts.putPreset('a', DEFAULT_FILTER);
  await accounts.putPreset('a', EVERY_FIELD);
  await expect(accounts.putPreset('b', DEFAULT_FILTER)).rejects.toThrow('the limit of 1 (--max-presets)');
});

test('presets can be applied but not changed while the store is down', async () => {
  const first = await opened();
  await first.accounts.putPreset('best', EVERY_FIELD);
  const { accounts, line } = await first.restarted();
  line.isDown = true;
  await expect(accounts.deletePreset('best')).rejects.toMatchObject({ code: 'unavailable' });
  expect(await accounts.getPreset('best')).toEqual(EVERY_FIELD);
  expect(await accounts.listPresets()).toHaveLength(1);
});

test('analytics count what differs from the defaults, most used first, across a restart', async () => {
  const { accounts, restarted } = await opened();
  accounts.countFilter(DEFAULT_FILTER);
  accounts.countFilter({ ...DEFAULT_FILTER, domains: ['AI', 'AI', 'BC'], max_nodes: null }, 'wide');
  const later = (await restarted()).accounts;
  later.countFilter({ ...DEFAULT_FILTER, domains: ['BC'] }, 'wide');
  const domains = [
    { value: 'BC', count: 2 },
    { value: 'AI', count: 1 },
  ];
  expect(await later.analytics()).toEqual({
    total: 3,
    fields: [
      { field: 'domains', count: 2, values: domains },
      { field: 'max_nodes', count: 1, values: [{ value: null, count: 1 }] },
    ],
    presets: [{ name: 'wide', count: 2 }],
  });
});

test('analytics count paths, rankings and the attributes in conditions', async () => {
  const { accounts } = await opened();
  const given = {
    where: { plays: { $gt: 1 } },
    edge_where: 'weight > 2',
    path: { from: 'a', to: 'b' },
    rank_by: 'plays',
  };
  accounts.countFilter(DEFAULT_FILTER);
  accounts.countFilter({ ...DEFAULT_FILTER, ...given, rank_order: 'desc' });
  const { fields } = await accounts.analytics();
  expect(Object.fromEntries(fields.map(({ field, values }) => [field, values[0].value]))).toEqual({
    ...given,
    where: 'plays',
    edge_where: 'weight',
  });
});

test('analytics stay bounded, and a value that becomes popular late still comes first', async () => {
  const { accounts } = await opened();
  const count = (domain: string) => accounts.countFilter({ ...DEFAULT_FILTER, domains: [domain] }, domain);
  for (let at = 0; at < 2000; at++) count(`early ${at % 200}`);
  await accounts.analytics();
  for (let at = 0; at < 2000; at++) count(at % 10 === 0 ? 'late' : `once ${at}`);
  const { fields, presets } = await accounts.analytics();
  expect([fields[0].count, fields[0].values.length, presets.length]).toEqual([4000, MOST_VALUES, MOST_VALUES]);
  expect(fields[0].values[0]).toEqual({ value: 'late', count: 200 });
});

test('counts made while the store is down reach it unasked, and add to those of another server', async () => {
  const { accounts, line, place } = await opened();
  const other = (await opened({}, place)).accounts;
  line.isDown = true;
  accounts.countFilter(EVERY_FIELD);
  other.countFilter(EVERY_FIELD);
  await expect(accounts.analytics()).rejects.toMatchObject({ code: 'unavailable' });
  expect((await other.analytics()).total).toBe(1);
  line.isDown = false;
  await eventually(async () => expect((await other.analytics()).total).toBe(2));
});
