/** Runs the commands of docs/tutorial.md as they stand there, but for the two ports. */
import { execFile, spawn } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { openProfile } from '../support/browser.js';
import { afterThisTest, eventually, temporaryFolder } from '../support/cleanup.js';
import { fixedPort } from '../support/fixed-port.js';

const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(SIEVECAST|NEO4J)_/.test(name)));

test('the tutorial leads from CSV files to a live, filtered picture', async () => {
  const ports = { 8080: await fixedPort(), 8000: await fixedPort() };
  const manual = readFileSync('docs/tutorial.md', 'utf8')
    .replace(/\b80[08]0\b/g, (port) => ports[port])
    .replaceAll('localhost', '127.0.0.1');
  const blocks = Array.from(manual.matchAll(/```sh\n(.*?)```/gs), ([, commands]) => commands);
  const [makeFiles, exportSlow, serveGraph, askPath, makePage, servePage, addService, ...unrun] = blocks;
  expect(unrun).toEqual([]);

  // With the command installed here, npx runs the present build, and does not build again under other tests.
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
  symlinkSync(resolve('dist/cli/main.js'), join(cwd, 'node_modules/.bin/sievecast'));
  const run = async (commands) => (await promisify(execFile)('sh', ['-ec', commands], { cwd, env })).stdout;
  async function leaveRunning(commands, port) {
    const shell = spawn('sh', ['-ec', commands], { cwd, env, detached: true, stdio: 'ignore' });
    afterThisTest(() => shell.exitCode ?? process.kill(-shell.pid!, 'SIGKILL'));
    await eventually(async () => expect((await fetch(`http://127.0.0.1:${port}/`)).ok).toBe(true));
  }

  const inspected = await run(makeFiles);
  expect([inspected, inspected]).toEqual([
    expect.stringMatching(/nodes\W+8\b|\b8 nodes/),
    expect.stringMatching(/edges\W+9\b|\b9 edges/),
  ]);
  const dot = await run(exportSlow);
  expect(['web', 'search', 'cart', 'payments', 'fraud', 'mail'].filter((key) => dot.includes(key))).toEqual([
    'search',
    'payments',
    'fraud',
    'mail',
  ]);
  expect(dot.match(/->/g)).toHaveLength(1);

  await leaveRunning(serveGraph, ports[8080]);
  const path = JSON.parse(await run(askPath)).nodes.map(({ metadata_id }) => metadata_id);
  expect(path).toEqual(['web', 'cart', 'payments', 'orders', 'mail']);

  await run(makePage);
  await leaveRunning(servePage, ports[8000]);
  const page = await (await openProfile()).newPage();
  // The picture is a canvas, so the test notes each label that is drawn on it.
  await page.addInitScript(`
    const { clearRect, fillText } = CanvasRenderingContext2D.prototype;
    Object.assign(CanvasRenderingContext2D.prototype, {
      clearRect(...area) { globalThis.drawn = []; clearRect.apply(this, area); },
      fillText(text, x, y) { if (x > 0 && x < 700 && y > 0 && y < 500) drawn.push(text); fillText.call(this, text, x, y); },
    });`);
  await page.goto(`http://127.0.0.1:${ports[8000]}/`);
  const shows = (text) =>
    eventually(async () => {
      expect(await page.getByRole('status').textContent()).toBe(text);
      expect(await page.evaluate('drawn')).toHaveLength(parseInt(text));
    });
  await shows('8 of 8 services');
  const conditions = [...manual.matchAll(/^\| `(.*)` \| (\d of 8 services) \|$/gm)];
  expect(conditions).toHaveLength(3);
  for (const [, condition, expected] of conditions) {
    await page.getByRole('textbox').fill(condition);
    await page.keyboard.press('Enter');
    await shows(expected);
  }
  await run(addService);
  await shows('5 of 9 services');
  expect(await page.evaluate('drawn')).toContain('● ledger');
});
