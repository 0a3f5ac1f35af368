/** Real questions, asked of real graphs in Chromium. The answers are checked against the files themselves. */
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { openViewer } from '../integration/viewer/viewer-page.js';
import { eventually } from '../support/cleanup.js';
import { serveProcess } from '../support/process.js';

function pathOf(file: string) {
  if (!process.env.GRAPHS_DIR) throw new Error('set GRAPHS_DIR to the folder of the public graphs');
  return join(resolve(process.env.GRAPHS_DIR), file);
}

const textOf = (file: string) => readFileSync(pathOf(file), 'utf8');

/** Opens the viewer once the layout is at rest, which spares software WebGL most of its work. */
async function open(...files: string[]) {
  const server = await serveProcess(files.map(pathOf));
  const sample = async () => JSON.stringify((await server.call('GET', '/api/nodes')).body);
  for (let before = ''; before !== (before = await sample());) await setTimeout(1000);
  return { server, viewer: await openViewer(server.url) };
}

test('grateful-dead, by keyboard: the songs played over 100 times, sized by plays', async () => {
  const plays = Array.from(textOf('grateful-dead.graphml').matchAll(/<data key="performances">(\d+)</g), ([, count]) =>
    Number(count),
  )
    .filter((count) => count > 100)
    .sort((a, b) => b - a);
  const { viewer } = await open('grateful-dead.graphml');
  const { page, keys, tabTo } = viewer;
  await viewer.says('808 of 808');
  await tabTo('textbox', 'Condition on nodes');
  await page.keyboard.type('perf');
  await keys('ArrowDown', 'Enter');
  await page.keyboard.type('> 100');
  await keys('Enter');
  await viewer.says(new RegExp(`^${plays.length} of 808 nodes`));
  await tabTo('combobox', 'Size by');
  await keys('p', 'e');
  await page.locator('#legend .sizes').getByText('performances').waitFor();

  await tabTo('button', 'Table');
  await keys('Enter');
  await eventually(async () => expect((await viewer.rows()).map((row) => Number(row[1]))).toEqual(plays.slice(0, 100)));
  const rows = await viewer.rows();
  const radiusOf = async ([label]) => {
    await viewer.find(label);
    await viewer.named('heading', label).waitFor();
    await keys('Escape', 'f');
    await viewer.find(label);
    await viewer.drawn();
    return (await page.locator('#labels i').first().boundingBox())!.width / 2 - 3;
  };
  expect(await radiusOf(rows[0])).toBeGreaterThan(1.5 * (await radiusOf(rows.at(-1))));
});

test('code-understand-anything, by pointer: what points at one file', async () => {
  const { nodes, edges } = JSON.parse(textOf('code-understand-anything.json'));
  const file = 'file:packages/core/src/types.ts';
  const keys = new Set([file, ...edges.filter(({ target }) => target === file).map(({ source }) => source)]);
  const { viewer } = await open('code-understand-anything.json');
  await viewer.press('Table');
  await viewer.named('button', 'types.ts').first().click();
  await viewer.page.locator('#details').getByText(file).waitFor();
  await viewer.press('In');
  await viewer.says(new RegExp(`^${keys.size} of 97 nodes`));
  expect(keys.size).toBeGreaterThan(3);
  const names = nodes.filter(({ id }) => keys.has(id)).map(({ name }) => name);
  await eventually(async () => expect((await viewer.rows()).map(([label]) => label).sort()).toEqual(names.sort()));
});

test('lotr, by keyboard: the paths between two characters', async () => {
  const rowsOf = (file: string, separator: string) =>
    textOf(file)
      .trim()
      .split(/\r?\n/)
      .slice(1)
      .map((line) => line.split(separator));
  const labels = new Map(rowsOf('lotr-nodes.tsv', '\t').map(([id, , label]) => [id, label]));
  const pairs = rowsOf('lotr-edges.csv', ',').map(([source, target]) => [labels.get(source), labels.get(target)]);
  const neighboursOf = (label) => new Set(pairs.filter((pair) => pair.includes(label)).flat());
  const [from, to] = ['Bombadil', 'Shelob'];
  expect(neighboursOf(from).has(to)).toBe(false);
  const between = [...neighboursOf(from)].filter((label) => neighboursOf(to).has(label));

  const { viewer } = await open('lotr-nodes.tsv', 'lotr-edges.csv');
  await viewer.says('75 of 75');
  await viewer.find(from);
  await viewer.tabTo('button', 'Paths from here');
  await viewer.keys('Enter');
  await viewer.find(to);
  await viewer.page.getByText('The shortest paths take 2 hops.').waitFor();
  await viewer.tabTo('button', 'Table');
  await viewer.keys('Enter');
  await eventually(async () =>
    expect((await viewer.rows()).map(([label]) => label).sort()).toEqual([from, to, ...between].sort()),
  );
});

test('gnutella31, by pointer: zooming in brings out a node that the first view lacked, and a click opens it', async () => {
  const { server, viewer } = await open('gnutella31.txt');
  const { page } = viewer;
  await viewer.says(/^10,000 of 62,586, by PageRank$/);
  const { body } = await server.call('POST', '/api/graph/query', { rank_by: 'pagerank()', max_nodes: 10_000 });
  const firstView = new Set(body.nodes.map(({ metadata_id }) => metadata_id));
  expect((await viewer.labels()).filter((label) => !firstView.has(label))).toEqual([]);

  await page.mouse.move(650, 330);
  const newcomer = await eventually(async () => {
    await page.mouse.wheel(0, -1200);
    const label = (await viewer.labels()).find((one) => !firstView.has(one));
    expect(label).toBeDefined();
    return label;
  });
  await viewer.says('in sight');
  await viewer.label(newcomer).waitFor();
  const { x, y } = await viewer.middleOf(newcomer);
  await page.mouse.click(x, y);
  await viewer.named('heading', newcomer).waitFor();
  await page.locator('.edge-list button').first().waitFor();
}, 300_000);
