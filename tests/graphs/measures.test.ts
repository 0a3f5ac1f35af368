/** The values are those of networkx. */
import { join } from 'node:path';
import { readGraphFiles } from '../../formats/read.js';
import { computeMeasure, topologyOf, type AlgorithmName } from '../../measures/measures.js';
import { finish } from '../../runtime/work.js';
import { slowModularity } from '../measures/reference.js';
import { applyPatch } from '../support/layout-run.js';

async function read(file: string) {
  if (!process.env.GRAPHS_DIR) throw new Error('set GRAPHS_DIR to the folder of the public graphs');
  const { graph } = await readGraphFiles([join(process.env.GRAPHS_DIR, file)]);
  const measure = (name: AlgorithmName, previous?: Float64Array) =>
    computeMeasure(name, finish(topologyOf(graph)), previous);
  const highest = (values: Float64Array, count: number) =>
    [...values.keys()]
      .sort((one, other) => values[other] - values[one])
      .slice(0, count)
      .map((slot) => [graph.nodes.key[slot], values[slot]] as const);
  return { graph, measure, highest };
}

test('gnutella31 has the known PageRank and largest component', async () => {
  const { measure, highest } = await read('gnutella31.txt');
  const best = highest(measure('pagerank'), 5);
  expect(best.map(([key]) => key)).toEqual(['585', '5638', '3544', '8847', '6071']);
  expect(best[0][1]).toBeCloseTo(0.0001286, 8);
  expect(measure('component').filter((number) => number === 0)).toHaveLength(62_561);
});

test('Les Misérables has the known betweenness', async () => {
  const { measure, highest } = await read('miserables-d3.json');
  expect(highest(measure('betweenness'), 2)).toEqual([
    ['Fantine', expect.closeTo(377.77, 2)],
    ['Valjean', expect.closeTo(224, 6)],
  ]);
});

test.each([
  ['knowledge-graph.json', 0.6],
  ['gnutella31.txt', 0.5],
])('%s has good communities, which one more node leaves as they are', async (file, leastModularity) => {
  const { graph, measure } = await read(file);
  const before = measure('community');
  expect(slowModularity(finish(topologyOf(graph)), before)).toBeGreaterThan(leastModularity);
  applyPatch(graph, { upsert_nodes: [{ metadata_id: 'new' }], upsert_edges: [{ source: 'new', target: '100' }] });
  const after = measure('community', before);
  expect(before.filter((number, slot) => number === after[slot]).length / before.length).toBeGreaterThan(0.98);
});
