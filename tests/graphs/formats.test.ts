import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { wholeGraph, writeGraph } from '../../formats/write.js';
import { read, recordsOf } from '../formats/reading.js';
import { readGraphFiles } from '../../formats/read.js';
import { runCli } from '../support/process.js';

if (!process.env.GRAPHS_DIR) throw new Error('set GRAPHS_DIR to the folder of the public graphs');
const pathOf = (file: string) => join(resolve(process.env.GRAPHS_DIR!), file);
const manifest: { files: string[]; nodes: number; edges_listed: number; has_positions: boolean }[] = JSON.parse(
  readFileSync(pathOf('manifest.json'), 'utf8'),
);

/** One node and one edge of each graph, as its first file and the others have them. */
const SAMPLES: Record<string, [format: string, node: object, edge: object]> = {
  'knowledge-graph.json': [
    'node-link',
    { metadata_id: '4', label: '360 Video', node_type: 'Class', namespace: 'spatial-computing', quality_score: 0.8 },
    { source: '8123', target: '4065', edge_type: 'relatedTo' },
  ],
  'gnutella31.txt': ['edge-list', { metadata_id: '62586' }, { source: '62582', target: '62152' }],
  'wiki-vote.txt': ['edge-list', { metadata_id: '1412' }, { source: '8274', target: '8275' }],
  'miserables-d3.json': [
    'node-link',
    { metadata_id: 'Valjean', node_type: '2' },
    { source: 'Mme.Hucheloup', target: 'Enjolras', weight: 1 },
  ],
  'metabolic-index-links.json': [
    'node-link',
    { metadata_id: '431', label: 'PRPP', metadata: { name: 432 } },
    { source: '431', target: '262' },
  ],
  'code-understand-anything.json': [
    'node-link',
    { metadata_id: 'file:packages/core/src/search.ts', label: 'search.ts', node_type: 'file' },
    { target: 'function:packages/skill/src/explain-builder.ts:formatExplainPrompt', edge_type: 'related', weight: 0.6 },
  ],
  'miserables-graphology.json': [
    'graphology',
    { metadata_id: '0.0', label: 'Myriel', x: 268.72385, y: 91.18155, z: 0, metadata: { authority: 0.01880342 } },
    { source: '76.0', target: '66.0' },
  ],
  'wikipedia-sigma.json': [
    'node-link',
    { metadata_id: 'cytoscape', label: 'Cytoscape', node_type: 'Tool', x: 643.82275390625, y: -770.3126220703125 },
    { source: 'web analytics', target: 'web mining' },
  ],
  'genes-cytoscape.json': [
    'cytoscape',
    { metadata_id: '605755', label: 'PCNA', x: 481.0169597039117, y: 384.8210888234145 },
    { source: '599724', target: '605846', edge_type: 'spd' },
  ],
  'us-airports.gexf': [
    'gexf',
    {
      metadata_id: '0',
      label: 'Adams Field Airport',
      x: 55.805447,
      y: -209.34912,
      metadata: { Code: 'LIT', latitude: 34.729444 },
    },
    { source: '234', target: '164' },
  ],
  'grateful-dead.graphml': [
    'graphml',
    { metadata_id: '3', label: 'NOT FADE AWAY', node_type: 'song', metadata: { performances: 531 } },
    { source: '808', target: '351', edge_type: 'sungBy' },
  ],
  'shopping-cart-yed.graphml': [
    'graphml',
    { metadata_id: 'n1', label: 'v_BrowserStarted', x: 142.33459898933532, y: 77.962890625 },
    { source: 'n4', target: 'n3', metadata: { label: 'e_SearchBook' } },
  ],
  'lotr-nodes.tsv': [
    'csv',
    { metadata_id: 'theod', label: 'Théoden', node_type: 'per', metadata: { FreqSum: 246, gender: 'male' } },
    { source: 'frod', target: 'sams', weight: 533, metadata: { Type: 'undirected' } },
  ],
  'factories-bases.csv': [
    'neo4j-admin-csv',
    { metadata_id: 'base_shenzhen_cn', label: '深圳富士康（观澜等）', node_type: 'ProductionBase' },
    { source: 'base_cork_ie', target: 'Mac', edge_type: 'MANUFACTURED_AT' },
  ],
  'apoc-export.jsonl': [
    'apoc-json',
    { metadata_id: '0', label: 'Adam', node_type: 'User', metadata: { age: 42 } },
    { source: '0', target: '1', edge_type: 'KNOWS', metadata: { since: 1993 } },
  ],
};

/** Matches an object that has these members, at any depth, and perhaps more. */
const having = (members: object): unknown =>
  expect.objectContaining(
    Object.fromEntries(
      Object.entries(members).map(([name, value]) => [name, typeof value === 'object' ? having(value) : value]),
    ),
  );

test('every public graph has its samples', () => {
  expect(manifest.map(({ files }) => files[0]).sort()).toEqual(Object.keys(SAMPLES).sort());
});

describe.each(manifest)('$files', ({ files, nodes, edges_listed, has_positions }) => {
  const [format, node, edge] = SAMPLES[files[0]];
  const paths = files.map(pathOf);

  test("inspect gives the manifest's counts, with no warning but of merged repeats, and no guessed score", async () => {
    const { code, stdout } = await runCli(['inspect', '--json', ...paths]);
    expect(code).toBe(0);
    const report = JSON.parse(stdout);
    expect(report).toMatchObject({ format, nodes, positioned_nodes: has_positions ? nodes : 0 });
    expect(report.warnings).toEqual(report.duplicate_edges > 0 ? [expect.stringContaining('merged')] : []);
    expect(report.directed).toBe(!['us-airports.gexf', 'lotr-nodes.tsv'].includes(files[0]));
    expect(report.edges + report.duplicate_edges).toBe(edges_listed);
    expect(report.implied_nodes).toBe(format === 'edge-list' ? nodes : 0);
    expect('quality_score' in report.fields).toBe('quality_score' in node);
  });

  test('labels, types and positions are right, with the files in reverse order and after an export', async () => {
    const { graph } = await readGraphFiles(paths.toReversed());
    const records = recordsOf(graph);
    expect(records.nodes).toContainEqual(having(node));
    expect(records.edges).toContainEqual(having(edge));
    const exported = [...writeGraph('json', wholeGraph(graph))].join('');
    expect([...writeGraph('json', wholeGraph((await read(exported)).graph))].join('') === exported).toBe(true);
  });
});

/** The format, whether the graph is directed, and its edges once repeats are merged. */
const MORE: Record<string, [string, boolean, number]> = {
  'processes.dot': ['dot', true, 52],
  'germany50.gml': ['gml', false, 88],
  'bart.net': ['pajek', false, 51],
  'rice-hall.ttl': ['turtle', true, 718],
  'chesapeake.mtx': ['matrix-market', false, 170],
  'dulce-entities.parquet': ['parquet', true, 107],
  'lightrag.graphml': ['graphml', false, 3],
  'lipsum-vault': ['notes', true, 25],
};
const more: typeof manifest = JSON.parse(readFileSync(pathOf('more/manifest.json'), 'utf8'));

test.each(more)("$files has its manifest's counts", async ({ files, nodes, edges_listed }) => {
  const { stdout } = await runCli(['inspect', '--json', ...files.map((file) => pathOf(`more/${file}`))]);
  const [format, directed, edges] = MORE[files[0]];
  expect(JSON.parse(stdout)).toMatchObject({
    format,
    directed,
    nodes,
    edges,
    duplicate_edges: edges_listed - edges,
    positioned_nodes: 0,
  });
});
