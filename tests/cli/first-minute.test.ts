import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withStatus } from '../../cli/status-line.js';
import { readableLine } from '../../server/log-lines.js';
import { chainFile } from '../support/capped-server.js';
import { eventually, temporaryFolder } from '../support/cleanup.js';
import { runCli, startProcess } from '../support/process.js';

test('a file alone is served, and --open gives its address to the browser', async () => {
  const browser = join(temporaryFolder(), 'a browser');
  writeFileSync(browser, '#!/bin/sh\nprintf %s "$1" > "$0.opened"\n', { mode: 0o755 });
  const server = await startProcess([chainFile(3), '--port', '0', '--open'], { env: { BROWSER: browser } });
  expect((await server.watch()).ids).toHaveLength(3);
  await eventually(() => expect(readFileSync(`${browser}.opened`, 'utf8')).toBe(server.url));
});

test('a browser that cannot be opened is a warning, and the server goes on', async () => {
  const server = await startProcess([chainFile(3), '--port', '0', '--open'], { env: { BROWSER: '/no/such/browser' } });
  await eventually(() => expect(server.output.stderr).toMatch(/"warn".*ENOENT.*could not be opened/));
  expect((await server.call('GET', '/healthz')).status).toBe(200);
});

test('a first word that is neither a command nor a file is named for what it looks like', async () => {
  const [file, command] = await Promise.all([runCli(['missing.json']), runCli(['sevre'])]);
  expect(file).toMatchObject({ code: 1, stderr: expect.stringMatching(/^error: (?!unknown command).*missing\.json/) });
  expect(command).toMatchObject({ code: 1, stderr: expect.stringContaining('Did you mean serve?') });
});

test('the help for serve fits a screen, and --help-all has every flag', async () => {
  const [short, all] = await Promise.all([runCli(['help', 'serve']), runCli(['serve', '--help-all'])]);
  const lines = short.stdout.trimEnd().split('\n');
  expect(lines.length).toBeLessThanOrEqual(23);
  expect(lines.filter(({ length }) => length > 80)).toEqual([]);
  const flagsIn = (help: string) => help.match(/(?<=^ {2})--[\w-]+/gm);
  expect(flagsIn(short.stdout).length).toBeGreaterThan(10);
  expect(all.code).toBe(0);
  expect(flagsIn(all.stdout)).toEqual(expect.arrayContaining([...flagsIn(short.stdout), '--max-views', '--transport']));
});

test("on a terminal a log line is short, and a user's text cannot move the cursor", () => {
  const time = new Date(2030, 0, 1, 9, 5, 0).getTime();
  const line = (fields: object) => readableLine(JSON.stringify({ level: 'info', time, ...fields }), false);
  expect(line({ msg: 'serving', nodes: 3, store: 'lmdb' })).toBe('09:05:00 serving nodes=3 store=lmdb\n');
  expect(line({ msg: 'request', method: 'GET', path: '/a', status: 404, ms: 2, address: '::1' })).toBe(
    '09:05:00 GET /a 404 2 ms\n',
  );
  expect(line({ level: 'warn', msg: 'refused', reason: 'a\n\x1b[2J' })).toBe('09:05:00 warn refused: a\\x0a\\x1b[2J\n');
  expect(line({ level: 'error', msg: 'failed', err: { stack: 'Error: x\nat y' } })).toBe(
    '09:05:00 error failed\n  Error: x\n  at y\n',
  );
});

test.each([
  [true, ['loading (0 s)', 'storing it (0 s)', '']],
  [false, []],
])('where stderr is a terminal is %p, a long step shows %j', async (isTTY, shown) => {
  let written = '';
  const stream = { isTTY, columns: 80, write: (text: string) => (written += text) } as unknown as NodeJS.WriteStream;
  const clock = jest.spyOn(performance, 'now').mockReturnValue(0);
  await withStatus('loading', async (show) => show('storing it'), stream).finally(() => clock.mockRestore());
  expect(written.split('\r\x1b[K').slice(1)).toEqual(shown);
});

test('under npx, the prepare script builds nothing, and says so if nothing is built', () => {
  const cwd = temporaryFolder();
  const prepare = () =>
    spawnSync(process.execPath, [join(__dirname, '../../scripts/prepare.js')], {
      cwd,
      env: { npm_command: 'exec' },
      encoding: 'utf8',
    });
  expect(prepare()).toMatchObject({ status: 1, stderr: expect.stringContaining('npm run build') });
  mkdirSync(join(cwd, 'dist/cli'), { recursive: true });
  writeFileSync(join(cwd, 'dist/cli/main.js'), '');
  expect(prepare()).toMatchObject({ status: 0, stdout: '', stderr: '' });
});
