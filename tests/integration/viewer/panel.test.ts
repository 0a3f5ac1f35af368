import { eventually } from '../../support/cleanup.js';
import { serve } from '../../support/server.js';
import { CHAIN, openViewer } from './viewer-page.js';

/** The chain with no scores, and with attributes of its own. */
const SONGS = {
  nodes: CHAIN.nodes.map(({ id, label, x, y, z }) => ({
    ...{ id, label, x, y, z },
    metadata: {
      plays: id * 100,
      mood: id < 3 ? "it's sad" : 'glad',
      released: `197${id}-06-01`,
      same: 'everywhere',
      title: `Title ${id}`,
    },
  })),
  edges: CHAIN.edges.map(({ source, target }) => ({ source, target, metadata: { since: source } })),
};

const sectionsOf = ({ page }) => page.locator('#panel summary:visible').allTextContents();

test('the panel has a control for each attribute that tells nodes apart, and each writes its clause', async () => {
  const viewer = await openViewer((await serve({ graph: SONGS })).url);
  const { named, shows } = viewer;
  await shows(10, 9);
  expect((await sectionsOf(viewer)).sort()).toEqual(['Bounds', 'Style', 'mood', 'plays', 'released', 'since']);
  expect(await named('spinbutton', 'Modified within days').count()).toBe(0);

  await named('slider', 'plays at least').fill('200');
  await shows(8, 7);
  await named('checkbox', "it's sad").uncheck();
  await shows(7, 6);
  await named('textbox', 'released at most').fill('1977-06-01');
  await shows(5, 4);
  await named('slider', 'since at most').fill('4');
  await shows(5, 2);
  const box = named('textbox', 'Condition on nodes');
  expect(await box.inputValue()).toBe(
    "plays >= 200 and mood != 'it\\'s sad' and released <= '1977-06-01T23:59:59.999Z'",
  );
  expect(viewer.sentFilters.at(-1)).toMatchObject({ filter_by_quality: false, filter_by_authority: false });

  await viewer.ask('plays <= 100 or plays >= 900');
  await shows(3, 1);
  await viewer.press('Only glad');
  await shows(1, 0);
  expect(await box.inputValue()).toBe("(plays <= 100 or plays >= 900) and mood = 'glad'");
});

test('the controls follow a condition that came as an object', async () => {
  const defaultFilter = { where: { plays: { $gte: 300 }, mood: { $in: ['glad'] } } };
  const { named, shows } = await openViewer((await serve({ graph: SONGS, defaultFilter })).url);
  await shows(7, 6);
  expect(await named('spinbutton', 'plays at least').inputValue()).toBe('300');
  expect(await named('checkbox', "it's sad").isChecked()).toBe(false);
});

test('the condition box completes names, tests and values, and shows a fault where it is', async () => {
  const viewer = await openViewer((await serve({ graph: SONGS })).url);
  const { page, keys } = viewer;
  const box = viewer.named('textbox', 'Condition on nodes');
  await box.pressSequentially('moo');
  for (let word = 0; word < 3; word++) await keys('ArrowDown', 'Enter');
  expect(await box.inputValue()).toBe("mood = 'glad' ");
  await keys('Enter');
  await viewer.shows(7, 6);

  await viewer.ask('plays > > 3');
  await page.locator('#where-problem').getByText('at character 9').waitFor();
  expect(await page.locator('#where-problem mark').evaluate((mark) => mark.previousSibling.textContent)).toBe(
    'plays > ',
  );
  expect([await box.inputValue(), await box.getAttribute('aria-invalid')]).toEqual(['plays > > 3', 'true']);
  await viewer.shows(7, 6);

  await viewer.ask('plyas > 3');
  await page.locator('#where-problem').getByText('plays').waitFor();
});

test('"Hide all" works on a graph with 50,000 types', async () => {
  const nodes = Array.from({ length: 50_000 }, (_, id) => ({
    id,
    node_type: `type ${id}`,
    x: id % 250,
    y: id / 250,
    z: 0,
  }));
  const viewer = await openViewer((await serve({ graph: { nodes, edges: [] }, defaultFilter: { max_nodes: 20 } })).url);
  await viewer.says('20 of 50,000');
  await viewer.press('Hide all');
  await viewer.shows(0, 0);
  await viewer.page.getByRole('checkbox').first().check();
  await viewer.shows(1, 0);
  await viewer.press('Show all');
  await viewer.says('20 of 50,000');
});

test('any key is plain data, in the panel, the style, the table and the card', async () => {
  const metadataOf = (id) =>
    JSON.parse(`{"__proto__":${id},"constructor":"${id % 2 ? 'toJSON' : '__proto__'}","toJSON":{"__proto__":1}}`);
  const keys = ['__proto__', '..', 'constructor'];
  const nodes = SONGS.nodes.map((node) => ({
    ...node,
    metadata_id: keys[node.id] ?? `${node.id}`,
    metadata: node.id < 9 ? metadataOf(node.id) : {},
  }));
  const viewer = await openViewer((await serve({ graph: { nodes, edges: [] } })).url);
  const { page, named } = viewer;
  await named('slider', '__proto__ at least').fill('1');
  await viewer.shows(8, 0);
  await named('checkbox', '__proto__').uncheck();
  await viewer.shows(4, 0);
  await named('combobox', 'Colour by').selectOption('constructor');
  await named('combobox', 'Size by').selectOption('__proto__');
  await page.locator('#legend').getByText('toJSON').waitFor();
  await viewer.press('Reset');
  await viewer.press('Table');
  await eventually(async () => {
    const rows = (await viewer.rows()).map((row) => row.slice(0, 3));
    expect([rows[0], rows.at(-1)]).toEqual([
      ['Node 8', '8', '__proto__'],
      ['Node 9', '', ''],
    ]);
  });
  await viewer.press('Node 1');
  await page.locator('#details').getByText('{"__proto__":1}').waitFor();
  await viewer.press('Hide');
  await viewer.shows(9, 0);
});

test('every control has a name, and Tab reaches it', async () => {
  const nodes = SONGS.nodes.map((node, at) => ({ ...CHAIN.nodes[at], ...node }));
  const viewer = await openViewer((await serve({ graph: { ...SONGS, nodes } })).url);
  const { page } = viewer;
  await viewer.shows(10, 9);
  await viewer.find('Node 4');
  await viewer.press('Neighbours');
  await viewer.shows(3, 2);
  await page.locator('.edge-list button').first().waitFor();
  await viewer.press('Table');
  await page.locator('tbody tr').first().waitFor();
  await page.$$eval('#panel details', (sections) => sections.forEach((section) => (section.open = true)));
  await viewer.press('Share');

  const { nodes: tree } = await (await page.context().newCDPSession(page)).send('Accessibility.getFullAXTree');
  const focusable = tree.filter(({ properties }) =>
    properties?.some(({ name, value }) => name === 'focusable' && value.value),
  );
  expect(focusable.length).toBeGreaterThan(70);
  expect(focusable.filter(({ name }) => !name?.value).map(({ role }) => role.value)).toEqual([]);

  // The arrow keys reach the other radio buttons of a group.
  const count = await page.evaluate<number>(`(() => {
    const controls = document.querySelectorAll('button, input:not([type=radio]), :checked[type=radio], select, textarea, summary, canvas');
    window.unreached = new Set([...controls].filter((one) => !one.disabled && one.checkVisibility({ visibilityProperty: true })));
    addEventListener('focusin', ({ target }) => unreached.delete(target));
    return unreached.size;
  })()`);
  for (let presses = 0; presses < count + 30; presses++) await viewer.keys('Tab');
  expect(await page.evaluate('[...unreached].map((one) => one.outerHTML)')).toEqual([]);
});
