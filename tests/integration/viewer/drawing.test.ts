import { openProfile } from '../../support/browser.js';
import { eventually } from '../../support/cleanup.js';
import { serve } from '../../support/server.js';
import { CHAIN, openViewer } from './viewer-page.js';

test('markup in a label, type, namespace or attribute is shown as typed', async () => {
  const [label, node_type, namespace] = ['<img src=x> &amp;', '<b>bold</b>', '<script>alert(1)</script>'];
  const nodes = [
    { id: 1, label, node_type, namespace, domain: '__proto__', metadata: { '<u>key': '<u>value' }, x: 0, y: 0, z: 0 },
    { id: 2, label: 'Plain', node_type: 'constructor', namespace: 'plain', x: 1, y: 0, z: 0 },
  ];
  const { url } = await serve({ graph: { nodes, edges: [{ source: 1, target: 2, edge_type: '<hr>' }] } });
  const viewer = await openViewer(url);
  const { page, named } = viewer;
  await viewer.shows(2, 1);
  expect(await viewer.labels()).toEqual([label, 'Plain']);
  expect(await page.locator('#legend').textContent()).toContain(namespace);
  expect(await page.locator('.facet .name').allTextContents()).toEqual([
    node_type,
    'constructor',
    namespace,
    'plain',
    '__proto__',
    '<hr>',
  ]);

  await named('combobox', 'Search nodes').fill('<img');
  await page.getByRole('option', { name: label }).click();
  await named('heading', label).waitFor();
  const facts = await page.locator('#details dl > *').allTextContents();
  expect(facts).toEqual(expect.arrayContaining([node_type, namespace, '<u>key', '<u>value']));
  await named('checkbox', node_type).uncheck();
  await viewer.shows(1, 0);
  expect(await page.locator('body :is(img, b, script, u, hr)').count()).toBe(0);
});

test.each([
  ['tiny', (x, y) => [x * 1e-20, y * 1e-20, 0]],
  ['huge', (x, y) => [x * 1e25, y * 1e25, x * 1e24]],
  ['upright', (x, y) => [3, y, x]],
  ['tilted', (x, y) => [x, y / 50, y]],
  ['level', (x, y) => [x, -1e4, y]],
])('a graph that is %s is spread over the canvas', async (_, place) => {
  const nodes = CHAIN.nodes.map((node, i) => {
    const [x, y, z] = place(Math.cos(i * 0.6), Math.sin(i * 0.6));
    return { ...node, x, y, z };
  });
  const viewer = await openViewer((await serve({ graph: { ...CHAIN, nodes } })).url);
  await viewer.shows(10, 9);
  // Labels appear only for nodes on the canvas, and only where they do not touch.
  expect(await viewer.labels()).toHaveLength(10);
});

test('an empty or capped view says why, and offers a way out', async () => {
  const { url } = await serve({ graph: CHAIN, defaultFilter: { quality_threshold: 0, max_nodes: 6 } });
  const viewer = await openViewer(url);
  await viewer.shows(6, 5);
  await viewer.press('Raise the cap to 10');
  await viewer.shows(10, 9);
  await viewer.named('slider', 'Quality threshold').fill('0.95');
  expect(await viewer.notice('No node passes').textContent()).toContain('quality of at least 0.95');
  await viewer.press('Clear the filter');
  await viewer.shows(10, 9);
  expect(await viewer.page.locator('div.notice').count()).toBe(0);
});

test('an empty graph says how to fill it, and then says that its nodes have no scores', async () => {
  const { url, patch } = await serve();
  const viewer = await openViewer(url);
  await viewer.notice('The graph is empty').waitFor();
  await patch({ upsert_nodes: [{ metadata_id: 'first', x: 900, y: 900, z: 900 }] });
  await viewer.shows(1, 0);
  expect(await viewer.labels()).toEqual(['first']);
  await viewer.page.getByText('Give nodes quality_score').waitFor();
});

test('a browser without WebGL is told so, and can still filter and search', async () => {
  const profile = await openProfile();
  await profile.addInitScript('HTMLCanvasElement.prototype.getContext = () => null');
  const viewer = await openViewer((await serve({ graph: CHAIN })).url, profile);
  await viewer.named('checkbox', 'odd').uncheck();
  await viewer.shows(5, 0);
  await viewer.notice('no WebGL').getByRole('button', { name: 'Search the graph' }).click();
  await viewer.page.keyboard.type('node 3');
  await viewer.page.getByRole('option', { name: 'Node 3' }).click();
  await viewer.page.getByText('This node is not in the view').waitFor();
});

test('the keyboard alone finds a node, selects it, moves a slider and steers the camera', async () => {
  const viewer = await openViewer((await serve({ graph: CHAIN })).url);
  const { page } = viewer;
  const keys = async (...names) => {
    for (const name of names) await page.keyboard.press(name);
  };
  await viewer.shows(10, 9);
  await keys('/', '4');
  await page.getByRole('option', { name: 'Node 4' }).waitFor();
  await keys('Enter', 'Tab', 'Enter');
  await viewer.shows(3, 2);

  await keys('Escape', 'f');
  const fitted = await viewer.pixels();
  for (const key of ['+', 'ArrowLeft']) {
    await keys(key);
    expect(await viewer.pixels()).not.toBe(fitted);
    await keys('f');
    expect(await viewer.pixels()).toBe(fitted);
  }
  while ((await page.evaluate('document.activeElement.ariaLabel')) !== 'Depth from the selection') await keys('Tab');
  await keys('ArrowRight');
  await viewer.shows(5, 4);
});

test('on a narrow screen the filter opens under the graph, and nothing spills over', async () => {
  const profile = await openProfile({ viewport: { width: 340, height: 700 }, hasTouch: true, isMobile: true });
  const viewer = await openViewer((await serve({ graph: CHAIN })).url, profile);
  await viewer.shows(10, 9);
  const { x, y } = await viewer.spotOf('Node 2');
  await viewer.page.touchscreen.tap(x, y);
  await viewer.named('heading', 'Node 2').waitFor();
  await viewer.press('Filter');
  await viewer.named('checkbox', 'odd').tap();
  await viewer.shows(5, 0);
  expect(await viewer.page.evaluate('document.documentElement.scrollWidth')).toBe(340);
  expect((await viewer.page.locator('#canvas').boundingBox()).height).toBeGreaterThan(250);
});

test('a graph at rest is not drawn again, even under the pointer', async () => {
  const profile = await openProfile();
  await profile.addInitScript(`{
    const { clear } = WebGL2RenderingContext.prototype;
    window.drawings = 0;
    WebGL2RenderingContext.prototype.clear = function (bits) { drawings++; clear.call(this, bits); };
  }`);
  const viewer = await openViewer((await serve({ graph: CHAIN })).url, profile);
  await viewer.shows(10, 9);
  const { x, y } = await viewer.spotOf('Node 3');
  const drawings = await viewer.page.evaluate('drawings');
  await viewer.page.mouse.move(x, y);
  expect(await viewer.page.locator('#labels .prominent').textContent()).toBe('Node 3');
  await eventually(async () => expect(await viewer.page.locator('#traffic').textContent()).toBe('0 B/s'));
  expect(drawings).toBeGreaterThan(0);
  expect(await viewer.page.evaluate('drawings')).toBe(drawings);
});
