import { failure, lines, read, readNamed } from './reading.js';

const edge = (source: string, target: string, rest: object = {}) => ({ source, target, ...rest });
const keysOf = ({ nodes }: { nodes: { metadata_id: string }[] }) => nodes.map((node) => node.metadata_id);
const pairsOf = ({ edges }: { edges: { source: string; target: string }[] }) =>
  edges
    .map(({ source, target }) => `${source}>${target}`)
    .sort()
    .join(' ');

describe('DOT', () => {
  test('gives labels, places, colours, clusters and the defaults in force where a node first appears', async () => {
    const { nodes, edges } = await read(String.raw`# 1 "made.gv"
      digraph G { a; node [shape=box]; edge [style=bold]
        subgraph cluster_inner { b [label="\N\nC:\\x" + "y", pos="1,2!" fillcolor=red] }
        a [label=<<b>big</b><br/>&amp; small>] [size=2.5]
        a:out:e -> b [label=calls] }`);
    expect(nodes).toEqual([
      { metadata_id: 'a', label: 'big & small', metadata: { size: 2.5 } },
      {
        metadata_id: 'b',
        label: 'b\nC:\\xy',
        x: 1,
        y: 2,
        metadata: { shape: 'box', cluster: 'inner', fillcolor: 'red', color: 'red' },
      },
    ]);
    expect(edges).toEqual([edge('a', 'b', { edge_type: 'calls', metadata: { style: 'bold', tailport: 'out:e' } })]);
  });

  test.each([
    ['a -> b -> c', 'a>b b>c'],
    ['{a; b} -> {c d}', 'a>c a>d b>c b>d'],
    ['a, b -> c', 'a>c b>c'],
    ['a -> { b -> c }', 'a>b a>c b>c'],
    ['subgraph s { b } a -> subgraph s { c }', 'a>b a>c'],
    ['"node" -> "q\\"r" // -> x\n-1->.5 /* -> y */', '-1>.5 node>q"r'],
  ])('%s', async (statements, pairs) => {
    expect(pairsOf(await read(`digraph {\n${statements}\n}`))).toBe(pairs);
  });

  test('in a strict graph, a repeat is the same edge', async () => {
    const { edges, graph, warnings } = await read('strict graph { a -- b [weight=2]; b -- a [weight=3, color=red] }');
    expect([edges, graph.directed, warnings]).toEqual([
      [edge('a', 'b', { weight: 3, metadata: { color: 'red' } })],
      false,
      [],
    ]);
  });

  test('groups may not multiply without bound', async () => {
    const group = `{${Array.from({ length: 2000 }, (_, at) => `n${at}`).join(' ')}}`;
    expect(await failure(`digraph { ${group} -> ${group} }`)).toContain('groups of nodes make over');
  });

  test('a string may span the pieces in which a file is read', async () => {
    const text = 'x\\"'.repeat(200_000);
    expect((await read(`digraph { a [note="${text}"] }`)).nodes[0].metadata).toEqual({ note: 'x"'.repeat(200_000) });
  });
});

test('GML and DOT labels resolve named and numbered characters, and keep what only looks like one', async () => {
  const label = '&alpha;&euml; &#133;&#x1F600; &amp;lt; &notit; R&D &#0;';
  for (const text of [`graph [ node [ id 0 label "${label}" ] ]`, `digraph { 0 [label="${label}"] }`]) {
    expect((await read(text)).nodes[0].label).toBe('αë \x85😀 &lt; &notit; R&D &#0;');
  }
});

test("GML gives yEd's looks, networkx's lists and keys, and is undirected unless it says otherwise", async () => {
  const { nodes, edges, graph } = await read(`Creator "yFiles" Version 2.2 graph [
    node [ id 0 label "Zo&euml;" graphics [ x 1.0 y 2 w 30 fill "#FFCC00" ] ]
    node [ id 1 one "_networkx_list_start" one 3 two 1 two 2 code "007" none NAN ]
    edge [ source 0 target 1 key 0 ] edge [ source 1 target 0 key 1 value 2 ] ]`);
  expect(nodes).toEqual([
    {
      metadata_id: '0',
      label: 'Zoë',
      x: 1,
      y: 2,
      metadata: { color: '#FFCC00', size: 30, y_down: true, graphics: { w: 30 } },
    },
    { metadata_id: '1', metadata: { one: [3], two: [1, 2], code: '007' } },
  ]);
  expect(edges.map(({ edge_key, weight }) => [edge_key, weight])).toEqual([
    ['0', undefined],
    ['1', 2],
  ]);
  expect(graph.directed).toBe(false);
});

describe('Pajek', () => {
  test('gives unlisted vertices, relations, lists and partitions', async () => {
    const { nodes, edges } = await read(
      lines(
        '% note',
        '*Vertices 4',
        '1 "a b" 0.1 0.2 box ic Red',
        '*Arcs :1 "likes"',
        '1 2 3',
        '*Arcslist',
        '2 3 1',
        '*Partition side.clu',
        '*Vertices 4',
        '1',
        '1',
        '2',
        '2',
      ),
    );
    expect(nodes[0]).toEqual({
      metadata_id: '1',
      label: 'a b',
      x: 0.1,
      y: 0.2,
      metadata: { y_down: true, shape: 'box', color: 'Red', side: 1 },
    });
    expect(nodes[3]).toEqual({ metadata_id: '4', metadata: { side: 2 } });
    expect(edges).toEqual([edge('1', '2', { edge_type: 'likes', weight: 3 }), edge('2', '3'), edge('2', '1')]);
  });

  test('a matrix of two modes joins the first to the second', async () => {
    expect(pairsOf(await read(lines('*Vertices 3 1', '*Matrix', '0 1')))).toBe('1>3');
  });

  test('the zeros that networkx writes are no positions', async () => {
    const { nodes } = await read(lines('*vertices 3', '1 a 0.0 0.0', '2 b 0.0 0.0', '3 c 0.0 0.0'));
    expect(nodes[0]).toEqual({ metadata_id: '1', label: 'a' });
  });
});

describe('Matrix Market', () => {
  const file = (kind: string, ...rows: string[]) => lines(`%%MatrixMarket matrix ${kind}`, ...rows);

  test.each([
    ['a dense matrix', file('array real general', '2 2', '0', '0', '5', '0'), '1>2'],
    ['half a dense matrix', file('array real symmetric', '3 3', '0', '1', '0', '0', '2', '0'), '2>1 3>2'],
    ['weights below a size in a comment', file('coordinate real general', '% 3 3 2', '1 2 5', '2 3 1'), '1>2 2>3'],
    ['a matrix that is not square', file('coordinate pattern general', '1 2 1', '1 1'), 'r1>c1'],
  ])('%s', async (_, text, pairs) => {
    expect(pairsOf(await read(text))).toBe(pairs);
  });

  test('too few entries get a warning, and stop a reload', async () => {
    const cut = file('coordinate pattern general', '3 3 3', '1 2');
    expect((await read(cut)).warnings.join()).toContain('1 entries');
    expect(await failure(cut, { isReload: true })).toContain('half written');
  });

  test('a size line cannot fill the memory', async () => {
    expect(await failure(file('coordinate pattern general', '60000000 60000000 0'))).toContain('appear nowhere');
  });
});

describe('an adjacency matrix', () => {
  test.each([
    ["R's, without a corner", lines('"a" "b" "c"', '"a" 0 1 0', '"b" 0 0 1', '"c" 0 0 0')],
    ["Gephi's", lines(';a;b;c', 'a;0;1,5;0', 'b;0;0;1', 'c;0;0;0')],
    ['with a named corner and empty cells', lines('name,a,b,c', 'a,,1,', 'b,,,2', 'c,,,')],
    ['below a title', lines('Who asks whom,,,', ',,,', ',a,b,c', 'a,0,1,0', 'b,0,0,1', 'c,0,0,0')],
    ['with rows in another order', lines(',a,b,c', 'c,0,0,0', 'a,0,1,0', 'b,0,0,1')],
    ['with names only at the top', lines('a,b,c', '0,1,0', '0,0,1', '0,0,0')],
  ])('%s', async (_, text) => {
    expect(pairsOf(await read(text))).toBe('a>b b>c');
  });

  test('that is symmetric is undirected, unless a flag says otherwise', async () => {
    const text = lines(',a,b', 'a,0,2', 'b,2,0');
    expect(await read(text)).toMatchObject({
      graph: { directed: false },
      edges: [edge('a', 'b', { weight: 2 })],
      warnings: [],
    });
    expect(pairsOf(await read(text, { direction: 'directed' }))).toBe('a>b b>a');
  });

  test('of three rows is told from three weighted edges, and names the flag for them', async () => {
    expect((await read(lines('1 2 5', '2 3 1', '3 1 2'))).format).toBe('edge-list');
    expect((await read(lines('0 1 0', '0 0 1', '1 0 0'))).warnings.join()).toMatch(
      /adjacency matrix.*--format edge-list/,
    );
  });

  test('of two kinds of node needs the flag, which the warning names', async () => {
    const text = lines(',p,q', 'a,1,0', 'b,1,1');
    expect((await read(text)).warnings.join()).toContain('--format matrix');
    expect(pairsOf(await read(text, { format: 'matrix' }))).toBe('a>p b>p b>q');
  });

  test('larger than the text that formats are judged by is still known', async () => {
    const rows = Array.from({ length: 400 }, (_, row) =>
      Array.from({ length: 400 }, (_, at) => Number(at === row + 1)).join(' '),
    );
    expect(await read(lines(...rows))).toMatchObject({ format: 'matrix', edges: { length: 399 } });
  });
});

test.each([
  ['adjacency-list', lines('a: b, c', 'b: c', 'c:', 'd:')],
  ['adjacency-list', lines('a,b,c', 'b,c', 'c', 'd')],
  [
    'adjacency-list',
    lines(
      '#x.py',
      '# GMT Tue Mar  4 10:00:00 2025',
      '# ',
      'a 2',
      'b {}',
      "c {'weight': 2}",
      'b 1',
      'c {}',
      'c 0',
      'd 0',
    ),
  ],
  ['lgl', lines('# a', 'b', 'c', '# b', 'c', '# d')],
  ['tgf', lines('a', 'b The second', 'c', 'd', '#', 'a b', 'a c', 'b c calls')],
])('%s is known without a name (%#)', async (format, text) => {
  const result = await read(text);
  expect([result.format, keysOf(result).sort().join(''), pairsOf(result)]).toEqual([format, 'abcd', 'a>b a>c b>c']);
});

test('SIF gives several targets a line, and lone nodes', async () => {
  const result = await readNamed({ 'x.sif': lines('a pp b c', 'd') });
  expect([keysOf(result), result.edges]).toEqual([
    [...'abcd'],
    ['b', 'c'].map((end) => edge('a', end, { edge_type: 'pp' })),
  ]);
});

describe('RDF', () => {
  const turtle = lines(
    'PREFIX : <http://e/> PREFIX o: <http://o/#>',
    ':a a :T, :U; :label "Haus"@de, "House"@en; :n 3, 4; :ok true; :knows :b, :b; o:knows [ :n 1.5 ] .',
  );

  test('gives types, typed values and the English label, and keeps like-named predicates apart', async () => {
    const { nodes, edges, warnings } = await read(turtle);
    expect(nodes).toEqual([
      {
        metadata_id: 'http://e/a',
        label: 'House',
        node_type: 'T',
        metadata: { node_type: ['T', 'U'], label: ['House', 'Haus'], n: [3, 4], ok: true },
      },
      { metadata_id: 'http://e/b', label: 'b' },
      { metadata_id: '_:anon-1', metadata: { n: 1.5 } },
    ]);
    expect(edges.map(({ edge_type, weight }) => [edge_type, weight])).toEqual([
      ['knows', undefined],
      ['http://o/#knows', undefined],
    ]);
    expect(warnings).toEqual([]);
  });

  test.each([turtle, '{"@context":{},"@id":"a","knows":{"name":"B"}}'])(
    'an unnamed node has the same key in every read (%#)',
    async (text) => {
      expect(keysOf(await read(text))).toEqual(keysOf(await read(text)));
    },
  );

  test('blank nodes of two files are two nodes', async () => {
    expect((await read(['_:b <e:p> <e:x> .\n', '_:b <e:p> <e:y> .\n'])).nodes).toHaveLength(4);
  });

  test('a context is never fetched, and the warning says what that costs', async () => {
    const fetch = jest.spyOn(globalThis, 'fetch').mockRejectedValue(new Error('fetched'));
    const { nodes, edges, warnings } = await read(
      '{"@context":"https://context.invalid/","@id":"a","@type":"Person","knows":{"@id":"b","name":"B"}}',
    );
    expect(fetch).not.toHaveBeenCalled();
    fetch.mockRestore();
    expect(nodes).toContainEqual({ metadata_id: 'a', label: 'a', node_type: 'Person' });
    expect(edges).toEqual([edge('a', 'b', { edge_type: 'knows' })]);
    expect(warnings).toEqual([expect.stringContaining('is not fetched')]);
  });

  test('JSON-LD past its limit is refused', async () => {
    expect(await failure(`{"@graph":[${' '.repeat(2 ** 24)}]}`)).toContain('up to 16 MB');
  });
});

test("Neo4j's records give what stands in paths and lists, once each, and name the columns that are left", async () => {
  const node = (low: number) => ({
    identity: { low, high: 0 },
    labels: ['N'],
    properties: { age: { low: 7, high: 0 } },
  });
  const link = (identity: number) => ({ identity, start: 1, end: 2, type: 'K', properties: {} });
  const path = { start: node(1), end: node(2), segments: [{ start: node(1), relationship: link(5), end: node(2) }] };
  const { nodes, edges, warnings } = await read(JSON.stringify([{ p: path, more: [link(5), link(6)], 'count(*)': 3 }]));
  expect(nodes).toEqual(['1', '2'].map((metadata_id) => ({ metadata_id, node_type: 'N', metadata: { age: 7 } })));
  expect(edges).toEqual(['5', '6'].map((edge_key) => edge('1', '2', { edge_type: 'K', edge_key })));
  expect(warnings).toEqual([expect.stringContaining('"count(*)"')]);
});

test.each([
  ['digraph {\na -> \n}', /line 3: this is not valid DOT: "}" stands where a name belongs/],
  ['digraph { a -> b', /cut short/],
  ['digraph { a [label="x] }', /never closed/],
  [`digraph ${'{'.repeat(1000)}`, /nested more than/],
  ['graph [\nnode [ id ] ]', /line 2: this is not valid GML: "id" has no value/],
  ['graph [ node [ id 1 ]', /cut short/],
  ['@prefix : <e:> .\n:a :p :b\n:c :p :d .', /line 3: this is not valid Turtle/],
  ['@prefix : <e:> .\n:a :p :b ;', /not valid Turtle/],
  ['{"@context":{},\n"@graph":[{"@id":"a"}', /line 2: .*cut short/],
  ['{"@context":5,"@id":"a"}', /not valid JSON-LD/],
])('broken text %# is refused with its place and cause', async (text, message) => {
  expect(await failure(text)).toMatch(message);
});

test('TGF whose nodes outlast the head is read by its name or its flag, and is otherwise warned of', async () => {
  const text = `${Array.from({ length: 30_000 }, (_, id) => `${id} Node ${id}\n`).join('')}#\n0 1\n1 2\n`;
  expect((await read(text)).warnings).toContainEqual(expect.stringMatching(/line 30001.*--format tgf/));
  expect(pairsOf(await read(text, { format: 'tgf' }))).toBe('0>1 1>2');
  expect(pairsOf(await readNamed({ 'large.tgf': text }))).toBe('0>1 1>2');
});
