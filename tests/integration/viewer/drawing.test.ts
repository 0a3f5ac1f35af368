import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openProfile } from '../../support/browser.js';
import { eventually, temporaryFolder } from '../../support/cleanup.js';
import { serveProcess } from '../../support/process.js';
import { serve } from '../../support/server.js';
import { CHAIN, openViewer } from './viewer-page.js';

test('markup in a label, type, namespace or attribute is shown as typed', async () => {
  const [label, node_type, namespace] = ['<img src=x> &amp;', '<b>bold</b>', '<script>alert(1)</script>'];
  const nodes = [
    { id: 1, label, node_type, namespace, domain: '__proto__', metadata: { '<u>key': '<u>value' }, x: 0, y: 0, z: 0 },
    { id: 2, label: 'Plain', node_type: 'constructor', namespace: 'plain', x: 1, y: 0, z: 0 },
  ];
  const { url } = await serve({
    graph: {
      nodes,
      edges: [
        { source: 1, target: 2, edge_type: '<hr>' },
        { source: 2, target: 1 },
      ],
    },
  });
  const viewer = await openViewer(url);
  const { page, named } = viewer;
  await viewer.shows(2, 2);
  expect(await viewer.labels()).toEqual([label, 'Plain']);
  expect(await page.locator('#legend').textContent()).toContain(node_type);
  expect(await page.locator('.facet .name').allTextContents()).toEqual([
    node_type,
    'constructor',
    namespace,
    'plain',
    '__proto__',
    '<u>value',
    '<hr>',
  ]);

  await named('combobox', 'Search nodes').fill('<img');
  await page.locator('#search').getByRole('option', { name: label }).click();
  await named('heading', label).waitFor();
  await page.locator('#details').getByText('<u>key').waitFor();
  await viewer.press('Table');
  await eventually(async () => expect((await viewer.rows()).flat()).toContain('<u>value'));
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
  await viewer.says(/^6 of 10, by quality × authority$/);
  await viewer.press('Raise the cap to 10');
  await viewer.shows(10, 9);
  await viewer.named('slider', 'Quality threshold').fill('0.95');
  expect(await viewer.notice('No node passes').textContent()).toContain('quality of at least 0.95');
  await viewer.press('Clear the filter');
  await viewer.shows(10, 9);
  expect(await viewer.page.locator('div.notice').count()).toBe(0);
});

test('an empty graph says how to fill it, and then offers no control for scores that it lacks', async () => {
  const { url, patch } = await serve();
  const viewer = await openViewer(url);
  await viewer.notice('The graph is empty').waitFor();
  await patch({ upsert_nodes: [{ metadata_id: 'first', x: 900, y: 900, z: 900 }] });
  await viewer.shows(1, 0);
  expect(await viewer.labels()).toEqual(['first']);
  expect(await viewer.page.getByRole('slider').count()).toBe(0);
  await patch({ upsert_nodes: [{ metadata_id: 'second', quality_score: 0.9 }] });
  await viewer.named('slider', 'Quality threshold').waitFor();
  expect(await viewer.page.getByRole('slider').count()).toBe(1);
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
  const { page, keys } = viewer;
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
  await viewer.tabTo('slider', 'Depth from the selection');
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

const PHONE = { viewport: { width: 390, height: 844 }, hasTouch: true, isMobile: true };

test('on a phone the card leaves the chosen node in sight, and a lost GPU leaves no white box', async () => {
  const nodes = CHAIN.nodes.map((node) => ({ ...node, metadata: { text: 'Many words. '.repeat(20) } }));
  const viewer = await openViewer((await serve({ graph: { ...CHAIN, nodes } })).url, await openProfile(PHONE));
  const { page } = viewer;
  await viewer.shows(10, 9);
  const lowest = await viewer.spotOf('Node 8');
  await page.touchscreen.tap(lowest.x, lowest.y);
  await page.locator('#details').getByText('Many words').waitFor();
  await viewer.drawn();
  const [ring, card] = [
    await page.locator('#labels i').first().boundingBox(),
    await page.locator('#details').boundingBox(),
  ];
  expect(card.y).toBeLessThan(lowest.y);
  expect(ring.y).toBeGreaterThan(100);
  expect(ring.y + ring.height).toBeLessThan(card.y);

  await page.evaluate(
    "void (window.gpu = canvas.getContext('webgl2').getExtension('WEBGL_lose_context')).loseContext()",
  );
  await viewer.notice('GPU').waitFor();
  expect(await page.locator('#canvas').isVisible()).toBe(false);
  await page.evaluate('gpu.restoreContext()');
  const [colour] = await viewer.coloursAt([{ x: ring.x + ring.width / 2, y: ring.y + ring.height / 2 }]);
  expect(Math.max(...colour)).toBeGreaterThan(150);
});

test.each([
  ['untouched', []],
  ['zoomed', ['+', 'ArrowLeft']],
])('a change to a hidden node leaves a camera that is %s where it is', async (_, keys) => {
  const { url, patch } = await serve({ graph: CHAIN, writable: true, defaultFilter: { quality_threshold: 0.2 } });
  const viewer = await openViewer(url);
  await viewer.shows(8, 7);
  await viewer.drawn();
  for (const key of keys) await viewer.page.locator('#canvas').press(key);
  const before = await viewer.spotOf('Node 5');
  // The new type and the long namespace change the legend, which a fit stays clear of.
  const far = {
    metadata_id: 'far',
    quality_score: 0,
    node_type: 'new',
    namespace: 'long'.repeat(9),
    x: 50_030,
    y: -20_000,
    z: 7,
  };
  await patch({ upsert_nodes: [{ metadata_id: '0', label: 'Renamed' }, far] });
  await viewer.named('checkbox', 'new').waitFor();
  const after = await viewer.spotOf('Node 5');
  expect(Math.hypot(after.x - before.x, after.y - before.y)).toBe(0);
});

test('nodes fade out and in', async () => {
  const profile = await openProfile({ reducedMotion: 'no-preference' });
  const viewer = await openViewer((await serve({ graph: CHAIN })).url, profile);
  const { page } = viewer;
  await viewer.shows(10, 9);
  const spot = await viewer.spotOf('Node 3');
  const corner = await page.locator('#canvas').boundingBox();
  // Notes the node's brightness after each drawing. The clock goes by drawings, so a slow machine sees as many.
  await page.evaluate(`{
    const gl = canvas.getContext('webgl2');
    const pixel = new Uint8Array(4);
    let now = performance.now();
    performance.now = () => now;
    window.seen = [];
    gl.flush = () => {
      now += 50;
      gl.readPixels(${spot.x - corner.x}, canvas.height - ${spot.y - corner.y}, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
      seen.push(Math.max(...pixel.slice(0, 3)));
    };
  }`);
  const brightnessAfter = async (act, nodes, edges) => {
    await act();
    await viewer.shows(nodes, edges);
    await viewer.drawn();
    return [...new Set(await page.evaluate<number[]>('seen.splice(0)'))];
  };
  const out = await brightnessAfter(() => viewer.ask("label != 'Node 3'"), 9, 7);
  const back = await brightnessAfter(() => viewer.ask(''), 10, 9);
  for (const steps of [out.reverse(), back]) {
    expect(steps.length).toBeGreaterThan(4);
    expect(steps[0]).toBeLessThan(50);
    expect(steps.at(-1)).toBeGreaterThan(180);
  }
});

test('a drawing whose y points down the page is shown the right way up', async () => {
  const file = join(temporaryFolder(), 'drawing.json');
  const node = (id, x, y) => ({ group: 'nodes', data: { id }, position: { x, y } });
  writeFileSync(file, JSON.stringify([node('top left', 0, 0), node('bottom right', 100, 100)]));
  const viewer = await openViewer((await serveProcess([file])).url);
  await viewer.shows(2, 0);
  const [first, second] = [await viewer.spotOf('top left'), await viewer.spotOf('bottom right')];
  expect([first.x < second.x, first.y < second.y]).toEqual([true, true]);
});
