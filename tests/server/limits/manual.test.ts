import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLOSE_CODE, ERROR_STATUS } from '../../../protocol/errors.js';
import { flagOf, LIMITS, type LimitName } from '../../../protocol/limits.js';
import { serve } from '../../support/server.js';

const manual = readFileSync(join(__dirname, '../../../docs/limits.md'), 'utf8');
const UNITS: Record<string, number> = { '': 1, MB: 2 ** 20, GB: 2 ** 30 };

test.each(Object.keys(LIMITS) as LimitName[])('the manual states the default of %s', (limit) => {
  const [, number, unit] = new RegExp(`^\\| \`${flagOf(limit)}\` \\| ([\\d,]+) ?(\\w*) \\|`, 'm').exec(manual)!;
  expect(Number(number.replaceAll(',', '')) * UNITS[unit]).toBe(LIMITS[limit][0]);
});

test('the manual lists every error code with its status, and every close code', () => {
  for (const [code, status] of Object.entries(ERROR_STATUS))
    expect(manual).toMatch(new RegExp(`\`${code}\`[^|]*\\| ${status} `));
  for (const code of Object.values(CLOSE_CODE)) expect(manual).toContain(`| ${code} |`);
});

test('the manual lists every metric, and refusals are counted', async () => {
  const server = await serve();
  await (await server.open()).request({ type: 'nonsense' });
  const { body } = await server.call('GET', '/metrics');
  const names = [...body.matchAll(/^# TYPE sievecast_(\w+)/gm)].map(([, name]) => name);
  expect(names.length).toBeGreaterThan(10);
  for (const name of names) expect(manual).toContain(`\`${name}`);
  expect(await server.metric('refusals_total{code="unknown_type"}')).toBe(1);
});
