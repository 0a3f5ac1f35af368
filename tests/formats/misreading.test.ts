import { failure, lines, read, readJson, readNamed, type Content } from './reading.js';

const ab = { source: 'a', target: 'b' };
const bc = { source: 'b', target: 'c' };
const graphml = (body: string, direction = 'directed') =>
  `<graphml><graph edgedefault="${direction}">${body}</graph></graphml>`;

test.each<[string, Content]>([
  ['Markdown', lines('# Title', '', '- one two', '- three four')],
  ['YAML', lines('name: x', 'version: 1', 'kind: y')],
  ['a settings file', lines('[main]', 'x = 1', 'y = 2')],
  ['Mermaid', lines('%% note', 'graph TD', 'A --> B')],
  ['PlantUML', lines('@startuml', 'A -> B')],
  ['GDF', lines('nodedef>name VARCHAR', 'a')],
  ['UCINET DL', lines('DL n=2', 'data:', '1 2')],
  ['DIMACS', lines('c note', 'p edge 2 1', 'e 1 2')],
  ['METIS', lines('4 4', '2 3', '1 3', '1 2 4', '3')],
  ['Cypher', lines('// load', 'CREATE (a)-[:K]->(b)')],
  ['RDF/XML', '<?xml version="1.0"?><rdf:RDF/>'],
  ['JSON with a comment', lines('// made by hand', '{"nodes": []}')],
  ['adjacency matrix in JSON', '[[0,1,0],[0,0,1],[1,0,0]]'],
  ['Git LFS', lines('version https://git-lfs.github.com/spec/v1', 'oid sha256:0', 'size 1')],
  ["Neo4j Browser's table", lines('n,r,m', '"{""name"":""a""}",{},"{""name"":""b""}"')],
  ['SQLite', Buffer.from('SQLite format 3\0')],
  ['tar archive', Buffer.concat([Buffer.alloc(257, 'a'), Buffer.from('ustar')])],
  ['none of the formats', lines('buy milk', 'walk dog', 'call mum')],
  ['none of the formats', lines('the cat sat', 'on the mat', 'and then slept')],
  ['none of the formats', lines('0.12 0.5', '0.33 0.71', '0.9 0.25')],
])('%s is named, and not read as edges (%#)', async (name, content) => {
  expect(await failure(content)).toContain(name);
});

test.each<[string, string, object[], RegExp?]>([
  [
    '`source` beside `from` and `to` is no end',
    lines('from,to,source', 'a,b,wiki'),
    [{ ...ab, metadata: { source: 'wiki' } }],
  ],
  [
    "LightRAG's source_id is no end",
    lines('src_id,tgt_id,source_id', 'a,b,chunk'),
    [{ ...ab, metadata: { source_id: 'chunk' } }],
  ],
  ['head and tail are ends', lines('head\trelation\ttail', 'a\tk\tb'), [{ ...ab, edge_type: 'k' }]],
  ["pandas' index and numbers are no names", lines(',0,1', '0,a,b', '1,b,c'), [ab, bc]],
  ["R's V1 and V2 are a header", lines('"","V1","V2"', '"1","a","b"', '"2","b","c"'), [ab, bc]],
  ['a pair of like names is a header', lines('gene_a,gene_b', 'a,b', 'b,c'), [ab, bc]],
  [
    'names of a series are no header',
    lines('n1 n2', 'n3 n4'),
    [
      { source: 'n1', target: 'n2' },
      { source: 'n3', target: 'n4' },
    ],
  ],
  ['an arrow is no type', lines('a -> b', 'b -> c'), [ab, bc]],
  ['every name may be a hashtag', lines('#a #b'), [{ source: '#a', target: '#b' }]],
  [
    '7.0 is 7 where the other column has 7',
    lines('1.0 2', '2.0 1'),
    [
      { source: '1', target: '2' },
      { source: '2', target: '1' },
    ],
  ],
  [
    "numpy's ids are whole",
    lines('1.000000000000000000e+00 1.200000000000000000e+01'),
    [{ source: '1', target: '12' }],
  ],
  ["KONECT's two sides are kept apart", lines('% bip unweighted', '1 1'), [{ source: 'left:1', target: 'right:1' }]],
  [
    'a line of counts is no edge',
    lines('5 4', '1 2', '2 3', '3 4', '4 5'),
    [1, 2, 3, 4].map((at) => ({ source: `${at}`, target: `${at + 1}` })),
    /--format edge-list/,
  ],
  ['two words are read with doubt', 'Hello world', [{ source: 'Hello', target: 'world' }], /nothing shows/],
])('%s', async (...[, text, expected, warning]) => {
  const { edges, warnings } = await read(text);
  expect(edges).toEqual(expected);
  expect(warnings).toEqual(warning ? [expect.stringMatching(warning)] : []);
});

test('a sheet with JSON in a cell is no table of Neo4j Browser', async () => {
  expect((await read(lines('id,metadata', 'a,"{""k"":1}"'))).nodes).toEqual([{ metadata_id: 'a', metadata: { k: 1 } }]);
});

test('a name that promises another format is believed where the content shows nothing', async () => {
  await expect(readNamed({ 'x.yml': lines('a b', 'b c') })).rejects.toThrow('this is YAML');
  await expect(readNamed({ 'x.dot': lines('a b', 'b c d') })).rejects.toThrow('this is not DOT');
});

test('edges that name labels find their nodes, and the flag gives the other reading', async () => {
  const files = [lines('id,title', '1,a', '2,b', '3,b'), lines('source,target', 'a,b')];
  const { edges, notes, warnings } = await read(files);
  expect(edges).toEqual([{ source: '1', target: '2' }]);
  expect(notes.join()).toContain('--links-by key');
  expect(warnings).toEqual([expect.stringContaining('several nodes have the label "b"')]);
  expect((await read(files, { linksBy: 'key' })).edges).toEqual([ab]);
});

test.each([[[...'abc']], [['x', '2', '1']]])('an export of %j without its ids is refused', async (keys) => {
  const nodes = keys.map((metadata_id) => ({ metadata_id }));
  const text = JSON.stringify({ directed: true, multigraph: true, nodes, links: [{ source: 1, target: 2 }] });
  expect(await failure(text)).toContain('ids seem to have been removed');
  expect((await read(text, { linksBy: 'index' })).edges).toEqual([{ source: keys[1], target: keys[2] }]);
});

describe('one oddity', () => {
  const json = (odd: string) => `{"nodes":[{"id":"a"},{"id":"b"},{"id":"c"}],\n"links":[["a","b"],${odd},["b","c"]]}`;
  const xml = (odd: string) => graphml(`<edge source="a" target="b"/>\n${odd}<edge source="b" target="c"/>`);

  test.each([
    ['a row that is too wide', lines('source,target', 'a,b', 'x,y,z', 'b,c'), /line 3: the row has 3 cells.*skipped/],
    [
      'a row without ends',
      lines('source,target,weight', 'a,b,', ',,5', 'b,c,'),
      /line 3: an edge has no source.*skipped/,
    ],
    ['a lone word', lines('a b', 'end', 'b c'), /line 2: "end" is no edge.*skipped/],
    [
      'a broken line of JSON',
      lines(JSON.stringify(ab), '{"source":oops}', JSON.stringify(bc)),
      /line 2: this is not valid JSON.*skipped/,
    ],
    ['a null among the links', json('null'), /line 2, links\[1\]: .*skipped/],
    ['a link to null', json('{"source":"a","target":null}'), /links\[1\]: an edge has no target/],
    ['an edge without a target', xml('<edge source="a"/>'), /line 2, <edge>: the edge has no target.*skipped/],
    ['a hyperedge', xml('<hyperedge><endpoint node="a"/></hyperedge>'), /line 2: a <hyperedge>.*skipped/],
    ['a bare ampersand', xml('<node id="a"><data key="d">R&D</data></node>'), /line 2.*"&"/],
    [
      'a reference to a control character',
      xml('<node id="a"><data key="d">&#12;</data></node>'),
      /line 2.*control character/,
    ],
    [
      'a date that is none',
      json('null').replace('null,', '').replace('"b"}', '"b","modified_at":"soon"}'),
      /nodes\[1\]: .*"soon".*stays in metadata/,
    ],
    [
      'a score that is too high',
      json('null').replace('null,', '').replace('"b"}', '"b","metadata":{"quality_score":7}}'),
      /nodes\[1\]: .*is 7/,
    ],
    [
      'a node that disagrees with itself',
      json('null').replace('null,', '').replace('"c"}', '"c","x":1},{"id":"c","x":2}'),
      /listed twice.*first value stays/,
    ],
  ])('%s is passed with one warning', async (_, text, warning) => {
    const { edges, warnings } = await read(text);
    expect(edges).toEqual([ab, bc]);
    expect(warnings.filter((text) => !text.includes('no node list has'))).toEqual([expect.stringMatching(warning)]);
  });

  test('keeps a value that fits no field, and counts its like', async () => {
    const { edges, warnings } = await read(lines('source,target,weight', 'a,b,x', 'b,c,y', 'c,d,1', 'd,e,1', 'e,f,1'));
    expect(edges[0]).toEqual({ ...ab, metadata: { weight: 'x' } });
    expect(warnings).toEqual([expect.stringMatching(/line 2: .*\(1 more like it\)/)]);
  });

  test('in every fifth row is no oddity', async () => {
    const rows = Array.from({ length: 100 }, (_, at) => (at % 5 === 4 ? 'a,b,c' : `${at},${at + 1}`));
    expect(await failure(lines('source,target', ...rows))).toMatch(/^file1, line 6: the row has 3 cells/);
  });

  test('in XML is mended wherever the pieces of the file end, and not within CDATA', async () => {
    const nodes = Array.from(
      { length: 6000 },
      (_, at) => `<node id="&${at}"><data key="d">&amp;<![CDATA[&]]>&#38;</data></node>`,
    );
    const result = await read(graphml(nodes.join('')));
    expect(
      result.nodes.filter(({ metadata_id, metadata }, at) => metadata_id === `&${at}` && metadata?.d === '&&&'),
    ).toHaveLength(6000);
  });
});

describe('direction', () => {
  test.each([
    ['networkx', JSON.stringify({ links: [ab], directed: false })],
    ['JSON Graph Format', JSON.stringify({ graph: { directed: false, edges: [ab] } })],
    ['graphology', JSON.stringify({ options: { type: 'undirected' }, edges: [ab] })],
    ["graphology's edges", JSON.stringify({ edges: [{ ...ab, undirected: true }] })],
    ['GraphML', graphml('<edge source="a" target="b"/>', 'undirected')],
    ["GraphML's edges", graphml('<edge source="a" target="b" directed="false"/>')],
    ['GEXF', '<gexf><graph defaultedgetype="undirected"><edge source="a" target="b"/></graph></gexf>'],
    ["GEXF's edges", '<gexf><graph><edge source="a" target="b" type="mutual"/></graph></gexf>'],
    ['SNAP', lines('# Undirected graph: x', 'a b')],
    ['KONECT', lines('% sym unweighted', 'a b')],
    ['Pajek', lines('*Vertices 2', '*Arcs', '*Edges', '1 2')],
  ])('is none where %s says so, beside any node sheet, unless the flag overrides it', async (_, text) => {
    expect((await read([text, lines('id', 'z')])).graph.directed).toBe(false);
    expect((await read(text, { direction: 'directed' })).graph.directed).toBe(true);
  });

  test.each([
    [[lines('Source,Target,Type', 'a,b,Directed', 'b,c,Undirected')]],
    [[lines('a b'), graphml('<edge source="b" target="c"/>', 'undirected')]],
  ])('that is mixed is directed, with a warning (%#)', async (files) => {
    const { graph, warnings } = await read(files);
    expect([graph.directed, warnings]).toEqual([true, [expect.stringContaining('--direction undirected')]]);
  });
});

describe('parallel edges', () => {
  test.each([
    ['a sheet', lines('Source,Target,Id', 'a,b,p', 'a,b,q', 'b,c,r')],
    [
      'Cytoscape',
      JSON.stringify(
        [
          { ...ab, id: 'p' },
          { ...ab, id: 'q' },
          { ...bc, id: 'r' },
        ].map((data) => ({ data })),
      ),
    ],
    [
      'GEXF',
      '<gexf><edge id="p" source="a" target="b"/><edge id="q" source="a" target="b"/><edge id="r" source="b" target="c"/></gexf>',
    ],
    ['DOT', 'digraph { a -> b [key=p]; a -> b [key=q]; a -> b [key=q]; b -> c [key=r] }'],
  ])('keep the ids that %s gives them, unless the flag merges them', async (_, text) => {
    expect((await read(text)).edges.map((edge) => edge.edge_key)).toEqual(['p', 'q', undefined]);
    expect((await read(text, { parallelEdges: 'merge' })).edges.map((edge) => edge.weight)).toEqual([2, undefined]);
  });

  test('without ids are kept by the flag', async () => {
    expect(await readJson({ links: [ab, ab] }, { parallelEdges: 'keep' })).toMatchObject({
      edges: [ab, ab],
      warnings: [],
    });
  });
});

test("Gephi's colour in GraphML becomes one of CSS", async () => {
  const keys = [...'rgb'].map((id) => `<key id="${id}" for="node" attr.name="${id}" attr.type="int"/>`).join('');
  const node = '<node id="a"><data key="r">255</data><data key="g">0</data><data key="b">16</data></node>';
  expect((await read(`<graphml>${keys}<graph>${node}</graph></graphml>`)).nodes[0].metadata?.color).toBe('#ff0010');
});
