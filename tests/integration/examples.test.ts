import { context } from 'esbuild';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import WebSocket from 'ws';
import { connect } from '../../client/index.js';
import { openProfile } from '../support/browser.js';
import { afterThisTest, eventually } from '../support/cleanup.js';
import { API_KEY, serve } from '../support/server.js';

const ids = Array.from({ length: 10 }, (_, id) => id);
const graph = {
  nodes: ids.map((id) => ({ id, quality_score: id / 10, x: id * 9, y: (id % 3) * 9, z: 0 })),
  edges: ids.slice(1).map((id) => ({ source: id - 1, target: id })),
};
const env = { ...process.env, SIEVECAST_API_KEY: API_KEY };

/** What each renderer holds: its nodes, its edges, and how far the last node is from the origin. */
const READINGS = {
  '3d-force-graph': `{
    const { nodes, links } = graph.graphData();
    return [nodes.length, links.length, Math.round(nodes.at(-1)?.__threeObj?.position.length())];
  }`,
  sigma: `[graph.order, graph.size, Math.round(Math.hypot(graph.getNodeAttribute(9, 'x'), graph.getNodeAttribute(9, 'y')))]`,
};

function publish(url) {
  const child = spawn(process.execPath, ['examples/publish.js', url.replace('http', 'ws')], { env, stdio: 'inherit' });
  afterThisTest(() => child.kill());
  return child;
}

/** Serves an example's folder as its README does, on an origin that a new server allows. */
async function openExample(name: string, entry?: string) {
  const folder = `examples/${name}`;
  const entryPoints = entry ? [`${folder}/${entry}`] : [];
  const bundler = await context({ entryPoints, bundle: true, format: 'esm', outdir: `${folder}/bundle`, write: false });
  afterThisTest(() => bundler.dispose());
  const origin = `http://127.0.0.1:${(await bundler.serve({ servedir: folder, host: '127.0.0.1', port: 0 })).port}`;
  const server = await serve({ graph, allowOrigins: [origin] });
  const page = await (await openProfile({ viewport: { width: 500, height: 400 } })).newPage();
  const says = (text: string | RegExp) =>
    eventually(async () => expect(await page.getByRole('status').textContent()).toMatch(text));
  const canvas = () => page.locator('canvas').evaluate((element: HTMLCanvasElement) => element.toDataURL());
  return { ...server, origin, page, says, canvas };
}

test.each(Object.keys(READINGS))(
  'the %s example draws the view, and follows its filter and its frames',
  async (name) => {
    const { url, origin, page } = await openExample(name, 'main.js');
    await page.goto(`${origin}/?server=${url}/wss`);
    const reading = () => page.evaluate(`import('./bundle/main.js').then(({ graph }) => ${READINGS[name]})`);
    const holds = (...expected) => eventually(async () => expect(await reading()).toEqual(expected));
    const picture = async () =>
      (await page.screenshot({ clip: { x: 0, y: 50, width: 500, height: 330 } })).toString('base64');

    await holds(10, 9, 81);
    const before = await picture();
    await page.getByRole('slider').fill('0.6');
    await holds(4, 3, 81);
    await eventually(async () => expect(await picture()).not.toBe(before));
    await page.getByRole('slider').fill('0.2');
    await holds(8, 7, 81);
    publish(url);
    await holds(8, 7, 300);
  },
);

test('the single file takes its client from the server, and follows a condition and frames', async () => {
  const { url, origin, page, says, canvas } = await openExample('single-file');
  await page.goto(`${origin}/?server=${url}`);
  await says('10 of 10 nodes');
  const whole = await canvas();
  const ask = (condition) =>
    page
      .getByRole('textbox')
      .fill(condition)
      .then(() => page.keyboard.press('Enter'));
  await ask('quality_score >= 0.6');
  await says('4 of 10 nodes');
  const filtered = await canvas();
  expect(filtered).not.toBe(whole);
  await ask('quality_score >>');
  await says(/where/);
  publish(url);
  await eventually(async () => expect(await canvas()).not.toBe(filtered));
});

test('the React example holds one socket under StrictMode, renders for no frame, and closes it on unmount', async () => {
  const { url, origin, page, says, canvas } = await openExample('react', 'main.jsx');
  const sockets = [];
  let messages = 0;
  page.on('websocket', (socket) => sockets.push(socket.on('framereceived', () => messages++)));
  // React reports each commit to its developer tools, and says there whether this is the build in which StrictMode acts.
  await page.addInitScript(`globalThis.commits = 0; globalThis.__REACT_DEVTOOLS_GLOBAL_HOOK__ = {
    supportsFiber: true, inject: ({ bundleType }) => (globalThis.isDevelopment = bundleType), onCommitFiberRoot: () => commits++ }`);
  await page.goto(`${origin}/?server=${url}/wss`);
  await says('10 nodes, 9 edges');
  await page.getByRole('slider').fill('0.6');
  await says('4 nodes, 3 edges');
  expect([await page.evaluate('isDevelopment'), sockets.length]).toEqual([1, 1]);

  const frames = (count) => ((from) => eventually(() => expect(messages).toBeGreaterThan(from + count)))(messages);
  publish(url);
  await frames(3);
  const [commits, picture] = [await page.evaluate('commits'), await canvas()];
  await frames(10);
  await eventually(async () => expect(await canvas()).not.toBe(picture));
  expect([commits > 0, await page.evaluate('commits')]).toEqual([true, commits]);

  await page.getByRole('checkbox').uncheck();
  await eventually(() => expect(sockets.map((socket) => socket.isClosed())).toEqual([true]));
  await page.getByRole('checkbox').check();
  await says('4 nodes, 3 edges');
  expect(sockets.map((socket) => socket.isClosed())).toEqual([true, false]);
});

test('a page on an origin that is not allowed is told so', async () => {
  const { url, origin, page, says } = await openExample('react', 'main.jsx');
  await page.goto(`${origin}/?server=${(await serve({ graph })).url}/wss`);
  await says(`--allow-origins ${origin}`);
  await page.goto(`${origin}/?server=${url}/wss`);
  await says('10 nodes');
});

test('the Python feed sends its graph, keeps it turning, and ends with the server', async () => {
  const venv = resolve('node_modules/.cache/python-example');
  const run = promisify(execFile);
  await run('python3', ['-m', 'venv', venv]);
  await run(`${venv}/bin/pip`, ['install', '--quiet', '--no-compile', '-r', 'examples/python/requirements.txt']);
  const server = await serve();
  const client = await connect(`${server.url}/wss`, { WebSocket });
  afterThisTest(() => client.close());
  const feed = spawn(`${venv}/bin/python`, ['examples/python/feed.py', server.url], { env, stdio: 'inherit' });
  afterThisTest(() => feed.kill());
  const exited = once(feed, 'exit');

  await eventually(() => expect([client.nodes.size, client.edges.size]).toEqual([34, 78]));
  expect([...client.nodes.values()].find(({ metadata_id }) => metadata_id === '33')!.metadata).toEqual({
    club: 'Officer',
  });
  // It turns about the y axis, so heights stay while the rest moves.
  await eventually(() => expect(Math.max(...client.positions.map(Math.abs))).toBeGreaterThan(200));
  const [x, y] = client.positions;
  await eventually(() => expect(Math.abs(client.positions[0] - x)).toBeGreaterThan(1));
  expect(client.positions[1]).toBeCloseTo(y, 0);
  await server.close();
  expect(await exited).toEqual([0, null]);
}, 600_000);

test('the publisher puts every node on a turning ring, and ends with the server', async () => {
  const server = await serve({ graph });
  const client = await connect(`${server.url}/wss`, { WebSocket });
  afterThisTest(() => client.close());
  const exited = once(publish(server.url), 'exit');
  const radii = () =>
    Array.from(client.ids, (_, index) =>
      Math.round(Math.hypot(...client.positions.subarray(index * 3, index * 3 + 3))),
    );
  await eventually(() => expect(radii()).toEqual(Array(10).fill(300)));
  const [x] = client.positions;
  await eventually(() => expect(client.positions[0]).not.toBe(x));
  await server.close();
  expect(await exited).toEqual([0, null]);
});
