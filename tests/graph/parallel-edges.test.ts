import { GraphBuilder, type SourceEdge } from '../../graph/builder.js';

type Listed = Partial<SourceEdge> & { way?: 'back' };

/** Edges from a to b, or back. */
function built(edges: Listed[], settings: Pick<Partial<GraphBuilder>, 'directed' | 'parallelEdges'> = {}) {
  const builder = Object.assign(new GraphBuilder(), settings);
  for (const metadata_id of ['a', 'b']) builder.addNode({ metadata_id });
  for (const { way, ...edge } of edges) {
    builder.addEdge({ ...(way ? { source: 'b', target: 'a' } : { source: 'a', target: 'b' }), ...edge });
  }
  const { graph, ...report } = builder.build();
  const kept = Array.from(graph.edgeRecords(), ({ source, target, ...edge }) => ({
    ...edge,
    ...(source > target && { way: 'back' }),
  }));
  return { ...report, graph, kept };
}

const back = { way: 'back' } as const;
const undirected = { directed: false };

test.each<[string, Listed[], Listed[], Parameters<typeof built>[1]?]>([
  ['given weights add up', [{ weight: 2 }, {}, { weight: 3 }], [{ weight: 5 }]],
  ['with no weights, the weight is their number', [{}, {}, {}], [{ weight: 3 }]],
  ['another type or direction is another edge', [{}, { edge_type: 'T' }, back], [{}, { edge_type: 'T' }, back]],
  ['an id is dropped from an edge with no parallel', [{ edge_key: 'e1' }], [{}]],
  ['an edge_key by that name stays', [{ edge_key: 'e1', keepKey: true }], [{ edge_key: 'e1' }]],
  ['ids keep parallel edges apart', [{ edge_key: 'y' }, { edge_key: 'x' }], [{ edge_key: 'y' }, { edge_key: 'x' }]],
  ['repeats of one id are merged', [{ edge_key: 'x' }, { edge_key: 'x' }], [{ weight: 2 }]],
  ['those with no id are merged beside one with', [{}, { edge_key: 'x' }, {}], [{ weight: 2 }, { edge_key: 'x' }]],
  ['merge merges ids too', [{ edge_key: 'x' }, { edge_key: 'y' }], [{ weight: 2 }], { parallelEdges: 'merge' }],
  [
    'keep gives a free key to each that needs one',
    [{}, { edge_key: '0' }, { edge_key: '0' }],
    [{ edge_key: '1' }, { edge_key: '0' }, { edge_key: '2' }],
    { parallelEdges: 'keep' },
  ],
  ['an undirected pair listed once each way counts once', [back, {}], [back], undirected],
  ['its given weights still add up', [{ weight: 2 }, { ...back, weight: 3 }], [{ weight: 5 }], undirected],
  ['other undirected repeats are counted', [{}, back, {}], [{ weight: 3 }], undirected],
  [
    'undirected edges with ids are parallel either way round',
    [{ ...back, edge_key: 'x' }, { edge_key: 'y' }],
    [{ ...back, edge_key: 'x' }, { edge_key: 'y' }],
    undirected,
  ],
])('%s', (_, listed, expected, settings = {}) => {
  const { kept, duplicateEdges, graph } = built(listed, settings);
  expect(kept).toEqual(expected);
  expect([duplicateEdges, graph.directed]).toEqual([listed.length - expected.length, settings.directed ?? true]);
});

test('the warning names each attribute that loses a value, and no other', () => {
  const first = { same: [1], year: 1 };
  const { warnings, kept } = built([{ metadata: first }, { metadata: { same: [1], year: 2, constructor: 'x' } }]);
  expect(kept[0].metadata).toEqual(first);
  expect(warnings).toEqual([
    '1 repeated edge was merged (such as "a" to "b"), which loses values of "year", "constructor": --parallel-edges keep keeps them all',
  ]);
});

test('a merge that was asked for and loses nothing is no warning', () => {
  expect(built([{}, {}]).warnings).toHaveLength(1);
  expect(built([{}, {}], { parallelEdges: 'merge' }).warnings).toEqual([]);
});
