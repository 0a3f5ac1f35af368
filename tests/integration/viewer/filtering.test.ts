import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_FILTER } from '../../../graph/filter/filter.js';
import { fixedPort } from '../../support/fixed-port.js';
import { openProfile } from '../../support/browser.js';
import { eventually, temporaryFolder } from '../../support/cleanup.js';
import { serveProcess } from '../../support/process.js';
import { serve } from '../../support/server.js';
import { CHAIN, openViewer } from './viewer-page.js';

test('a slider, a type, a selection and its depth each change the counts and the canvas', async () => {
  const viewer = await openViewer((await serve({ graph: CHAIN })).url);
  const pictures = [];
  const expectView = async (nodes, edges) => {
    await viewer.shows(nodes, edges);
    pictures.push(await viewer.pixels());
  };
  await expectView(10, 9);
  await viewer.named('slider', 'Quality threshold').fill('0.3');
  await expectView(7, 6);
  await viewer.named('checkbox', 'odd').uncheck();
  await expectView(3, 0);
  await viewer.named('checkbox', 'odd').check();
  await viewer.shows(7, 6);
  expect(await viewer.pixels()).toBe(pictures[1]);

  const { x, y } = await viewer.spotOf('Node 6');
  await viewer.page.mouse.click(x, y);
  await viewer.named('heading', 'Node 6').waitFor();
  await viewer.press('Neighbours');
  await expectView(3, 2);
  await viewer.named('slider', 'Depth from the selection').fill('2');
  await expectView(5, 4);
  expect(new Set(pictures).size).toBe(5);
  await viewer.press('Deselect Node 6');
  await viewer.shows(7, 6);
});

test("the controls start from the server's filter, and each changes only its own field", async () => {
  const defaultFilter = {
    filter_by_quality: false,
    quality_threshold: 0.125,
    max_nodes: 50,
    selection_depth: 9,
    selected_node_ids: ['4'],
  };
  const { page, named, shows, sentFilters } = await openViewer((await serve({ graph: CHAIN, defaultFilter })).url);
  await shows(10, 9);
  expect(await named('spinbutton', 'Node cap').inputValue()).toBe('50');
  expect(await named('slider', 'Depth from the selection').inputValue()).toBe('9');
  const type = (name, text) =>
    named('spinbutton', name)
      .fill(text)
      .then(() => page.keyboard.press('Enter'));
  const steps = [
    [() => named('button', 'Deselect Node 4').click(), { selected_node_ids: [] }, 10, 9],
    [
      () => named('slider', 'Authority threshold').fill('0.2'),
      { filter_by_authority: true, authority_threshold: 0.2 },
      9,
      8,
    ],
    [
      () => named('slider', 'Quality threshold').fill('0.12'),
      { filter_by_quality: true, quality_threshold: 0.12 },
      10,
      9,
    ],
    [() => named('radio', 'and').check(), { filter_mode: 'and' }, 7, 6],
    [() => named('checkbox', 'second').uncheck(), { hidden_edge_types: ['second'] }, 7, 2],
    [() => named('button', 'Only high').click(), { domains: ['high'] }, 6, 1],
    [() => type('Modified within days', '8'), { max_age_days: 8 }, 5, 1],
    [() => type('Minimum degree', '2'), { min_degree: 2 }, 5, 1],
    [() => named('checkbox', 'a').uncheck(), { hidden_namespaces: ['a'] }, 1, 0],
    [() => type('Node cap', ''), { max_nodes: null }, 1, 0],
    [() => named('switch', 'Apply the filter').uncheck(), { enabled: false }, 10, 9],
  ];
  const expected = { ...DEFAULT_FILTER, ...defaultFilter };
  for (const [act, fields, nodes, edges] of steps) {
    await act();
    Object.assign(expected, fields);
    await eventually(() => expect(sentFilters.at(-1)).toEqual(expected));
    await shows(nodes, edges);
  }
  expect(await named('checkbox', 'a.b').isDisabled()).toBe(true);
});

test('nodes are hidden before the server answers, and neither the rest nor the camera move', async () => {
  const file = join(temporaryFolder(), 'chain.json');
  writeFileSync(file, JSON.stringify(CHAIN));
  const { url, child } = await serveProcess([file]);
  const viewer = await openViewer(url);
  await viewer.shows(10, 9);
  const before = await viewer.spotOf('Node 8');
  child.kill('SIGSTOP');
  await viewer.named('slider', 'Quality threshold').fill('0.7');
  expect(await viewer.labels()).toEqual(['Node 7', 'Node 8', 'Node 9']);
  await viewer.shows(10, 9);
  child.kill('SIGCONT');
  await viewer.shows(3, 2);
  const after = await viewer.spotOf('Node 8');
  // A label hangs from its node's rim, and the radius follows the degree.
  expect(after.x).toBe(before.x);
  expect(Math.abs(after.y - before.y)).toBeLessThanOrEqual(2);
});

test('two tabs hold different views, and a link carries one to the other', async () => {
  const { url } = await serve({ graph: CHAIN });
  const profile = await openProfile();
  const [first, second] = [await openViewer(url, profile), await openViewer(url, profile)];
  await first.named('slider', 'Quality threshold').fill('0.8');
  await second.named('checkbox', 'even').uncheck();
  await Promise.all([first.shows(2, 1), second.shows(5, 0)]);

  await first.press('Share');
  await first.press('Copy link');
  const link = await first.named('textbox', 'Link to this view').inputValue();
  await second.page.goto(link);
  await second.shows(2, 1);
  const third = await openViewer(link);
  await third.shows(2, 1);
  expect(third.page.url().split('&')[0]).toBe(link.split('&')[0]);
  await third.press('Reset');
  await third.shows(10, 9);
  await eventually(() => expect(third.page.url()).not.toContain('quality_threshold'));
  await third.page.reload();
  await third.shows(10, 9);
});

test.each([
  ['{"quality_thr', 'cut short'],
  ['{"quality_threshold":7}', 'quality_threshold'],
])('a link with the filter %s says what is wrong, and shows the graph', async (text, cause) => {
  const { url } = await serve({ graph: CHAIN });
  const viewer = await openViewer(`${url}/#filter=${encodeURIComponent(text)}`);
  await viewer.shows(10, 9);
  expect(await viewer.notice('link’s filter').textContent()).toContain(cause);
});

test('a preset sets the view and the controls', async () => {
  const { url, call } = await serve({ graph: CHAIN });
  await call('PUT', '/api/presets/best', { quality_threshold: 0.6 });
  const { named, shows } = await openViewer(url);
  await named('combobox', 'Preset').selectOption('best');
  await shows(4, 3);
  await eventually(async () => expect(await named('slider', 'Quality threshold').inputValue()).toBe('0.6'));
});

test('a tab outlives a server restart, and keeps its filter', async () => {
  const first = await serve({ graph: CHAIN, port: await fixedPort() });
  const { page, named, shows } = await openViewer(first.url);
  await named('slider', 'Quality threshold').fill('0.5');
  await shows(5, 4);
  await first.close();
  await page.getByText('Reconnecting').waitFor();
  const nodes = [...CHAIN.nodes, { ...CHAIN.nodes[9], id: 10, node_type: 'new' }];
  await serve({ graph: { ...CHAIN, nodes }, port: first.port });
  await shows(6, 4);
  await page.getByText('Live').waitFor();
  await named('checkbox', 'new').uncheck();
  await shows(5, 4);
});
