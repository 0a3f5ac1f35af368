import { eventually } from '../../support/cleanup.js';
import { serve } from '../../support/server.js';
import { CHAIN, openViewer } from './viewer-page.js';

const at = (id, x, y, more = {}) => ({ id, label: `Node ${id}`, x, y, z: 0, ...more });
const brightness = (colour) => Math.max(...colour);

test('a graph with no types opens coloured by community, and a cap keeps the best by PageRank', async () => {
  const nodes = CHAIN.nodes.slice(0, 8).map(({ id, x, y }) => at(id, x, y));
  const edges = [0, 1, 2, 4, 5, 6].map((source) => ({ source, target: source < 3 ? 3 : 7 }));
  const viewer = await openViewer((await serve({ graph: { nodes, edges }, defaultFilter: { max_nodes: 2 } })).url);
  await viewer.says(/^2 of 8, by PageRank$/);
  expect(await viewer.labels()).toEqual(['Node 3', 'Node 7']);
  expect(await viewer.page.locator('#legend .colours').textContent()).toBe('Community01');
  const [first, second] = await viewer.coloursAt([await viewer.middleOf('Node 3'), await viewer.middleOf('Node 7')]);
  expect([first[2] > first[0], second[2] > second[0]].sort()).toEqual([false, true]);
});

test("a file's own colours and sizes are used, until another attribute is chosen", async () => {
  const own = (color, size, plays) => ({ metadata: { color, size, plays } });
  const nodes = [at(1, 0, 1, own('red', 10, 900)), at(2, 1, 0, own('rgb(0, 200, 0)', 20, 1))];
  const viewer = await openViewer((await serve({ graph: { nodes, edges: [] } })).url);
  await viewer.shows(2, 0);
  const both = async () => [await viewer.middleOf('Node 1'), await viewer.middleOf('Node 2')];
  const [small, large] = await both();
  expect(large.radius / small.radius).toBeCloseTo(2, 1);
  const colours = await viewer.coloursAt([small, large]);
  expect(colours.map((colour) => colour.map((channel) => channel > 150))).toEqual([
    [true, false, false],
    [false, true, false],
  ]);

  await viewer.named('combobox', 'Size by').selectOption('plays');
  await viewer.named('combobox', 'Colour by').selectOption('plays');
  await eventually(async () => expect(await viewer.page.locator('#legend').textContent()).toBe('plays1900plays1900'));
  const [most, least] = await both();
  expect(most.radius).toBeGreaterThan(least.radius * 2);
  expect(await viewer.coloursAt([most, least])).not.toEqual(colours);
});

describe.each([true, false])('on a graph with directed: %s', (directed) => {
  test('edges have arrows or none, a colour by type, a width by weight, and attributes under the pointer', async () => {
    const nodes = [at(1, 0, 1), at(2, 2, 1), at(3, 0, 0), at(4, 2, 0)];
    const edges = [
      { source: 1, target: 2, edge_type: 'a', weight: 9, metadata: { since: '<b>1999' } },
      { source: 3, target: 4, edge_type: 'b', weight: 1 },
    ];
    const viewer = await openViewer((await serve({ graph: { directed, nodes, edges } })).url);
    await viewer.shows(4, 2);
    const ends = [];
    for (const { label } of nodes) ends.push(await viewer.middleOf(label));
    const middleX = (ends[0].x + ends[1].x) / 2;
    const across = (x, y) => viewer.coloursAt(Array.from({ length: 13 }, (_, row) => ({ x, y: y + row - 6 })));
    const ink = (colours) => colours.reduce((sum, colour) => sum + brightness(colour) - 22, 0);
    const [heavy, light] = [await across(middleX, ends[0].y), await across(middleX, ends[2].y)];
    expect(ink(heavy)).toBeGreaterThan(ink(light) * 1.5);
    const isBluish = (colours) => colours.reduce((sum, [red, , blue]) => sum + blue - red - 11, 0) > 0;
    expect([isBluish(heavy), isBluish(light)]).toEqual([true, false]);
    const beforeTarget = await across(ends[1].x - ends[1].radius - 8, ends[0].y);
    expect(ink(beforeTarget) > ink(heavy) * 1.8).toBe(directed);

    await viewer.page.mouse.move(middleX, ends[0].y + 2);
    await viewer.page.getByRole('tooltip').getByText('<b>1999').waitFor();
    expect(await viewer.page.getByRole('tooltip').textContent()).toBe(
      `Node 1 ${directed ? '→' : '–'} Node 2TypeaWeight9since<b>1999`,
    );
  });
});
