import { FieldMapper } from '../../formats/mapping/mapping.js';
import type { ReadOptions } from '../../formats/options.js';
import { hasQualityScores } from '../support/views.js';
import { failure, lines, read, readJson } from './reading.js';

const ranked = lines('id,pagerank', 'a,1', 'b,10', 'c,10', 'd,100', 'e,');

test('the best of the usual names fills a field, and the others stay in metadata', async () => {
  const result = await readJson({
    nodes: [{ id: 'a', title: 'T', Name: 'N', group: 3, package: 'p', updatedAt: '2025-01-02', pos: [1, 2] }],
  });
  expect(result.nodes).toEqual([
    {
      metadata_id: 'a',
      label: 'N',
      node_type: '3',
      namespace: 'p',
      modified_at: '2025-01-02',
      x: 1,
      y: 2,
      metadata: { title: 'T' },
    },
  ]);
  expect(result.fields).toMatchObject({ label: ['Name'], node_type: ['group'] });
  expect(result.nodeMetadata).toEqual(['title']);
});

test('a guess that does not fit stays in metadata, with a warning', async () => {
  const { edges, warnings } = await read(lines('source,target,value', 'a,b,high'));
  expect(edges[0].metadata).toEqual({ value: 'high' });
  expect(warnings).toEqual([expect.stringContaining('"high" in "value" is no weight')]);
});

test('a score is never guessed, but the flag is suggested', async () => {
  const { graph, nodes, notes } = await readJson({ nodes: [{ id: 'a', score: 0.5, quality: 0.5, authority: 0.5 }] });
  expect(hasQualityScores(graph)).toBe(false);
  expect(nodes[0].authority_score).toBeUndefined();
  expect(notes.join()).toContain('--map quality_score=score');
});

test('map reaches into metadata and nested objects', async () => {
  const { nodes } = await readJson(
    { nodes: [{ id: 'a', metrics: { rank: 0.25 }, metadata: { hub: '0.5' } }] },
    { map: { quality_score: 'metrics.rank', authority_score: 'hub' } },
  );
  expect(nodes[0]).toMatchObject({ quality_score: 0.25, authority_score: 0.5 });
});

test('an empty name leaves a field unset', async () => {
  const { nodes } = await read(lines('id,x,quality_score', 'a,left,87'), { map: { x: '', quality_score: '' } });
  expect(nodes).toEqual([{ metadata_id: 'a', metadata: { x: 'left', original_quality_score: 87 } }]);
});

test('with another attribute as the key, edges still find their nodes', async () => {
  const { edges } = await read([lines('source,target', '1,2'), lines('id,mail', '1,a', '2,b')], {
    map: { metadata_id: 'mail' },
  });
  expect(edges).toEqual([{ source: 'a', target: 'b' }]);
});

test.each([
  ['minmax', [0, 9 / 99, 9 / 99, 1]],
  ['log', [0, 0.5, 0.5, 1]],
  ['rank', [0, 0.5, 0.5, 1]],
  ['0..200', [0.005, 0.05, 0.05, 0.5]],
  ['100..0', [0.99, 0.9, 0.9, 0]],
] as const)('%s scales a column, and the raw value stays', async (scale, scores) => {
  const { nodes } = await read(ranked, { map: { quality_score: 'PageRank' }, scale: { quality_score: scale } });
  expect(nodes.map((node) => node.quality_score)).toEqual([
    ...scores.map((score) => expect.closeTo(score, 12)),
    undefined,
  ]);
  expect(nodes[3].metadata).toEqual({ pagerank: 100 });
});

test('a scale copes with zeros and with values that are all the same', async () => {
  const scores = async (...values: number[]) =>
    (
      await readJson(
        { nodes: values.map((value, id) => ({ id, quality_score: value })) },
        { scale: { quality_score: 'log' } },
      )
    ).nodes.map((node) => node.quality_score);
  expect(await scores(0, 1, 3)).toEqual([0, expect.closeTo(0.5, 12), 1]);
  expect(await scores(7, 7)).toEqual([0.5, 0.5]);
});

test.each([
  [{ map: { quality_score: 'pagerank' } }, /^file1, line 3: "pagerank" is 10, but .*--scale quality_score=/],
  [{ map: { quality_score: 'pagernak' } }, /no node has a value for "pagernak"; there are .*"pagerank"/],
  [{ map: { quality_score: 'pagerank' }, scale: { quality_score: '0..50' } }, /node "d" has 100, which lies outside/],
  [{ scale: { quality_score: 'minmax' } }, /no node has that score/],
  [{ map: { colour: 'x' } }, /--map takes id, .*not "colour"/],
  [{ scale: { quality_score: 'max' } }, /--scale takes minmax/],
  [{ encoding: 'klingon' }, /--encoding takes/],
  [{ dateOrder: 'iso' }, /--date-order takes dmy/],
])('the options %j are refused with the cause', async (options, message) => {
  expect(await failure(ranked, options as ReadOptions)).toMatch(message);
});

test('records from no file are mapped by the same rules', () => {
  const mapper = new FieldMapper({ map: { quality_score: 'votes' }, scale: { quality_score: 'minmax' } });
  const nodes = [
    { id: 4, metadata_id: 'a', name: 'A', votes: 2, metadata: '{"k":1}' },
    { id: 'b', votes: 6 },
  ].map((bag) => mapper.node(bag));
  const edge = mapper.edge({ from: 4, to: 'b', type: 'K' });
  mapper.finish(nodes);
  expect(nodes).toEqual([
    { id: 4, metadata_id: 'a', label: 'A', quality_score: 0, metadata: { votes: 2, k: 1 } },
    { metadata_id: 'b', quality_score: 1, metadata: { votes: 6 } },
  ]);
  expect(edge).toEqual({ source: 'a', target: 'b', edge_type: 'K' });
  expect(() => mapper.node({ name: 'x' })).toThrow('--map id=NAME');
});
