/** The right values are networkx's. */
import { join, resolve } from 'node:path';
import { serve } from '../support/server.js';

async function ask(file: string, filter: object, attributes: string[] = []) {
  if (!process.env.GRAPHS_DIR) throw new Error('set GRAPHS_DIR to the folder of the public graphs');
  const server = await serve({ files: [join(resolve(process.env.GRAPHS_DIR), file)] });
  const peer = await server.watch('compact', { max_nodes: 0 });
  await peer.request({ type: 'select_attributes', nodes: attributes });
  const { data } = await peer.setFilter(filter);
  const values = [...peer.nodes.values()].map(({ metadata_id, metadata }) => [metadata_id, metadata?.[attributes[0]]]);
  return { data, values: values.sort((one, other) => other[1] - one[1]) };
}

const twoHops = { filter_by_quality: false, selected_node_ids: [100], selection_depth: 2 };

test.each<[string, object, number, number?]>(
  [
    ['grateful-dead.graphml', { where: 'performances > 100' }, 107],
    ['grateful-dead.graphml', { where: "performances > 100 and songType = 'cover'" }, 34],
    ['us-airports.gexf', { where: 'latitude > 45 and longitude < -100' }, 27],
    ['gnutella31.txt', { where: 'component() = 0', max_nodes: null }, 62_561],
    ['knowledge-graph.json', { ...twoHops, selection_direction: 'out' }, 29],
    ['knowledge-graph.json', { ...twoHops, selection_direction: 'in' }, 78],
    ['knowledge-graph.json', { path: { from: 100, to: 4000 }, selection_depth: 0 }, 8, 3],
  ].map((row) => [...row, undefined].slice(0, 4)) as never,
)('in %s, %j leaves %d nodes', async (file, filter, count, hops) => {
  const { data, values } = await ask(file, filter);
  expect([values.length, data.matching_nodes, data.path_length]).toEqual([count, count, hops]);
});

test("gnutella's five highest PageRanks", async () => {
  const { values } = await ask('gnutella31.txt', { rank_by: 'pagerank()', max_nodes: 5 }, ['pagerank()']);
  expect(values.map(([key]) => key)).toEqual(['585', '5638', '3544', '8847', '6071']);
  expect(values[0][1]).toBeCloseTo(0.0001286, 8);
});

test('the two characters of Les Misérables with the highest betweenness', async () => {
  const { values } = await ask('miserables-d3.json', { rank_by: 'betweenness()', max_nodes: 2 }, ['betweenness()']);
  expect(values).toEqual([
    ['Fantine', expect.closeTo(377.77, 2)],
    ['Valjean', expect.closeTo(224, 2)],
  ]);
});
