import { readFileSync } from 'node:fs';
import { eventually } from '../../support/cleanup.js';
import { serve } from '../../support/server.js';
import { CHAIN, openViewer } from './viewer-page.js';

const nodes = (...ids) => ids.map((id) => `Node ${id}`);

async function download(viewer, name) {
  await viewer.press('Share');
  const [file] = await Promise.all([viewer.page.waitForEvent('download'), viewer.press(name)]);
  return readFileSync(await file.path());
}

test('expanding, hiding and finding paths are steps that Back and Forward retrace', async () => {
  const viewer = await openViewer((await serve({ graph: CHAIN })).url);
  const { page } = viewer;
  const sees = (...ids) => eventually(async () => expect(await viewer.labels()).toEqual(nodes(...ids)));
  await viewer.shows(10, 9);
  await viewer.find('Node 4');
  await viewer.press('In');
  await sees(3, 4);
  await viewer.press('Out');
  await sees(4, 5);
  await page.locator('.edge-list').getByRole('button', { name: 'Node 5' }).click();
  await viewer.press('Neighbours');
  await viewer.shows(4, 3);
  await viewer.find('Node 6');
  await viewer.press('Hide');
  await sees(3, 4, 5);
  await viewer.find('Node 1');
  await viewer.press('Paths from here');
  await viewer.find('Node 7');
  await sees(1, 2, 3, 4, 5, 6, 7);
  await page.getByText('The shortest paths take 6 hops.').waitFor();

  for (const counts of [
    [3, 2],
    [4, 3],
    [2, 1],
  ]) {
    await page.goBack();
    await viewer.shows(...counts);
  }
  await page.evaluate('history.go(-2)');
  await viewer.shows(10, 9);
  await page.evaluate('history.go(4)');
  await viewer.shows(3, 2);
  await viewer.press('Show 6');
  await viewer.shows(4, 3);
});

test('a drag of a slider is one step in the history', async () => {
  const { page, named, shows } = await openViewer((await serve({ graph: CHAIN })).url);
  for (const tenths of [1, 2, 3]) {
    await named('slider', 'Quality threshold').fill(`0.${tenths}`);
    await shows(10 - tenths, 9 - tenths);
  }
  await page.goBack();
  await shows(10, 9);
});

test('the address brings back the filter, the styling, the camera and the open node', async () => {
  const viewer = await openViewer((await serve({ graph: CHAIN })).url);
  await viewer.ask('quality_score > 0.1');
  await viewer.shows(8, 7);
  await viewer.named('combobox', 'Colour by').selectOption('domain');
  await viewer.named('combobox', 'Size by').selectOption('pagerank()');
  await viewer.page.locator('#legend').getByText('PageRank').waitFor();
  await viewer.page.locator('#canvas').focus();
  await viewer.find('Node 5');
  for (const key of ['-', 'ArrowUp']) await viewer.page.locator('#canvas').press(key);
  await viewer.drawn();
  await viewer.press('Share');
  const link = await viewer.named('textbox', 'Link to this view').inputValue();
  await eventually(() => expect(viewer.page.url()).toBe(link));

  const other = await openViewer(link);
  await other.named('heading', 'Node 5').waitFor();
  await other.shows(8, 7);
  expect(await other.page.locator('#legend').textContent()).toBe(await viewer.page.locator('#legend').textContent());
  for (const label of nodes(4, 5, 6)) {
    const [here, there] = [await viewer.spotOf(label), await other.spotOf(label)];
    expect(Math.hypot(here.x - there.x, here.y - there.y)).toBeLessThan(2);
  }
});

test('the table sorts and pages, and a card pages through all edges, in the view or not', async () => {
  const text = `${'A long text. '.repeat(40)}The end.`;
  const star = Array.from({ length: 130 }, (_, id) => ({
    id,
    label: `Node ${id}`,
    metadata: { rank: (id * 7) % 130, text },
    x: id % 12,
    y: id / 12,
    z: 0,
  }));
  const edges = star.slice(1, 41).map(({ id }) => ({ source: 0, target: id }));
  const viewer = await openViewer((await serve({ graph: { nodes: star, edges } })).url);
  const { page } = viewer;
  const firstAndCount = (label, count) =>
    eventually(async () =>
      expect(await viewer.rows().then((rows) => [rows[0][0], rows.length])).toEqual([label, count]),
    );
  await viewer.press('Table');
  await firstAndCount('Node 0', 100);
  await viewer.press('rank');
  await firstAndCount('Node 37', 100);
  await viewer.press('rank');
  await viewer.press('Next');
  await firstAndCount('Node 70', 30);

  await viewer.ask('rank = 0');
  await firstAndCount('Node 0', 1);
  await viewer.press('Node 0');
  await viewer.press('More edges');
  await eventually(async () => expect(new Set(await page.locator('.edge-list .name').allTextContents()).size).toBe(40));
  expect(await viewer.named('button', 'More edges').count()).toBe(0);
  const long = page.locator('dd.long');
  expect(await long.textContent()).toMatch(/ (A|long|text\.)… More$/);
  await viewer.press('More');
  expect(await long.evaluate((cell) => [cell.textContent, cell.scrollHeight - cell.clientHeight])).toEqual([text, 0]);
});

test('the view is saved as a picture and in every export format', async () => {
  const viewer = await openViewer((await serve({ graph: CHAIN })).url);
  await viewer.ask('quality_score >= 0.8');
  await viewer.shows(2, 1);
  for (const format of ['JSON', 'GraphML', 'GEXF', 'DOT']) {
    const text = String(await download(viewer, format));
    expect([format, text.includes('Node 8'), text.includes('Node 7')]).toEqual([format, true, false]);
  }
  expect(String(await download(viewer, 'CSV'))).toContain('second');

  const png = await download(viewer, 'Picture');
  const [spot, canvas] = [await viewer.spotOf('Node 8'), await viewer.page.locator('#canvas').boundingBox()];
  expect([png.readUInt32BE(16), png.readUInt32BE(20)]).toEqual([canvas.width, canvas.height]);
  const [saved] = await viewer.coloursAt([{ x: spot.x - canvas.x, y: spot.y - canvas.y }], png);
  expect(Math.max(...saved)).toBeGreaterThan(150);
  expect(saved).toEqual((await viewer.coloursAt([spot]))[0]);
});

test('under a cap the view follows the camera, and Fit brings the best of the whole graph back', async () => {
  const grid = Array.from({ length: 400 }, (_, id) => ({
    id,
    label: `Node ${id}`,
    quality_score: ((id * 37) % 400) / 400,
    x: 9000 + (id % 20),
    y: Math.floor(id / 20),
    z: 0,
  }));
  const defaultFilter = { filter_by_quality: false, max_nodes: 30 };
  const viewer = await openViewer((await serve({ graph: { nodes: grid, edges: [] }, defaultFilter })).url);
  await viewer.says(/^30 of 400, by/);
  const first = await viewer.labels();
  for (let step = 0; step < 3; step++) await viewer.press('Zoom in');
  await viewer.says(/^30 of \d+ in sight, by/);
  for (let step = 0; step < 4; step++) await viewer.press('Zoom in');
  await viewer.says(/^All \d+ in sight, of 400 nodes$/);
  await eventually(async () => {
    const saved = JSON.parse(String(await download(viewer, 'JSON'))).nodes.map(({ label }) => label);
    await viewer.says(`All ${saved.length} in`);
    const labels = await viewer.labels();
    expect(labels.filter((label) => !first.includes(label)).length).toBeGreaterThan(5);
    expect(saved).toEqual(expect.arrayContaining(labels));
  });
  await viewer.press('Fit');
  await viewer.says(/^30 of 400, by/);
  expect(await viewer.labels()).toEqual(first);
});
