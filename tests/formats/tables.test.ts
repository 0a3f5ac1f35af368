import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { sampleRows } from '../../formats/table/cells.js';
import { failure, lines, read } from './reading.js';

const ab = { source: 'a', target: 'b' };

describe("Gephi's sheets", () => {
  const nodeSheet = lines(
    'Id\tLabel\tzip\tage\tseen\tstart\tend',
    'a\t1.10\t01234\t42\tTRUE\t1\t2',
    'b\t\t99999\t\tfalse\t\t',
  );
  const edgeSheet = lines('Source,Target,Type,Kind,Weight', 'a,b,Undirected,knows,2.0');

  test.each([[[nodeSheet, edgeSheet]], [[edgeSheet, nodeSheet]]])(
    'make one graph in either order (%#)',
    async (files) => {
      const { format, nodes, edges, warnings } = await read(files);
      expect([format, warnings]).toEqual(['csv', []]);
      expect(nodes).toEqual([
        { metadata_id: 'a', label: '1.10', metadata: { zip: '01234', age: 42, seen: true, start: 1, end: 2 } },
        { metadata_id: 'b', metadata: { zip: '99999', seen: false } },
      ]);
      expect(edges).toEqual([{ ...ab, edge_type: 'knows', weight: 2, metadata: { Type: 'Undirected' } }]);
    },
  );

  test('an edge sheet alone implies its nodes, and a Type that is no direction is the edge type', async () => {
    expect(await read(lines('from,to,type', 'a,b,knows'))).toMatchObject({
      impliedNodes: 2,
      warnings: [],
      edges: [{ ...ab, edge_type: 'knows' }],
    });
  });

  test('node sheets add to each other, but must not disagree', async () => {
    const first = lines('id,label', 'a,A');
    expect((await read([first, lines('id,x,y', 'a,1,2')])).nodes).toEqual([
      { metadata_id: 'a', label: 'A', x: 1, y: 2 },
    ]);
    expect(await failure([first, lines('id,label', 'a,B')])).toBe(
      'file2: node "a" has label "B", but "A" in an earlier file',
    );
  });

  test("pandas' row numbers are no keys, and its 1.0 is node 1", async () => {
    const { nodes, edges } = await read([lines(',name', '0,1', '1,5'), lines('source,target', '1.0,5.0')]);
    expect(nodes.map((node) => node.metadata_id)).toEqual(['1', '5']);
    expect(edges).toEqual([{ source: '1', target: '5' }]);
  });

  test('a first column such as person_id is the key', async () => {
    expect((await read(lines('person_id,name', '1,Ann'))).nodes).toEqual([{ metadata_id: '1', label: 'Ann' }]);
  });

  test('a key that a spreadsheet has rounded gets a warning', async () => {
    expect((await read(lines('source,target', 'a,1.23457E+17'))).warnings.join()).toContain('"1.23457E+17"');
  });

  test('a row that lacks its last cells gets a warning', async () => {
    expect((await read(lines('source,target,weight', 'a,b'))).warnings.join()).toContain(
      'line 2: the row has 2 cells and the header 3',
    );
  });
});

describe('neo4j-admin CSV', () => {
  const people = lines(
    'id:ID(Person),name,born:int,roles:string[],secret:IGNORE,:LABEL',
    '1,Ann,1970,a;b,x,Person;Actor',
  );
  const acted = lines(':START_ID(Person),:END_ID(Film),:TYPE,source', '1,1,ACTED_IN,imdb');

  test('keeps equal ids of different spaces apart', async () => {
    const { format, nodes, edges } = await read([acted, people, lines(':ID(Film){label:Film},title', '1,Up')]);
    expect(format).toBe('neo4j-admin-csv');
    expect(nodes).toEqual([
      {
        metadata_id: 'Person:1',
        label: 'Ann',
        node_type: 'Person',
        metadata: { born: 1970, roles: ['a', 'b'], ':LABEL': ['Person', 'Actor'] },
      },
      { metadata_id: 'Film:1', label: 'Up', node_type: 'Film' },
    ]);
    expect(edges).toEqual([
      { source: 'Person:1', target: 'Film:1', edge_type: 'ACTED_IN', metadata: { source: 'imdb' } },
    ]);
  });

  test("an end that its space lacks is not another space's node", async () => {
    const { edges, impliedNodes } = await read([people, acted, lines(':ID(Film)', '2')]);
    expect({ edges, impliedNodes }).toMatchObject({ edges: [{ source: '1', target: 'Film:1' }], impliedNodes: 1 });
  });

  test('edges alone keep their spaces apart too', async () => {
    expect((await read(acted)).edges).toMatchObject([{ source: 'Person:1', target: 'Film:1' }]);
  });
});

test('Neptune CSV gives types and lists', async () => {
  const { format, nodes, edges } = await read([
    lines('~id,~from,~to,~label,weight:Double', 'e,a,b,made,0.4'),
    lines(
      '~id,~label,name:String(single),code:String,tags:String[],ok:Bool',
      'a,person,A,12,"x\\;y;z",true',
      'b,tool,,,,',
    ),
  ]);
  expect(format).toBe('gremlin-csv');
  expect(nodes[0]).toEqual({
    metadata_id: 'a',
    label: 'A',
    node_type: 'person',
    metadata: { code: '12', tags: ['x;y', 'z'], ok: true },
  });
  expect(edges).toEqual([{ ...ab, edge_type: 'made', weight: 0.4, metadata: { '~id': 'e' } }]);
});

test("APOC's CSV has nodes and edges in one table", async () => {
  const { nodes, edges } = await read(
    lines('"_id","_labels","name","_start","_end","_type"', '"a",":P","A",,,', '"b",":P","",,,', ',,,"a","b","K"'),
  );
  expect(nodes).toEqual([
    { metadata_id: 'a', label: 'A', node_type: 'P' },
    { metadata_id: 'b', node_type: 'P' },
  ]);
  expect(edges).toEqual([{ ...ab, edge_type: 'K' }]);
});

describe('an edge list', () => {
  const bc = { source: 'b', target: 'c' };
  test.each([
    ['comments and ragged white space', '# one\n% two\n\n  a   b\nb\tc # three\n', [ab, bc]],
    ['weights on some lines', 'a b 0.5\nb c', [{ ...ab, weight: 0.5 }, bc]],
    [
      'decimal commas',
      'a b 0,5\nb c 2,5\n',
      [
        { ...ab, weight: 0.5 },
        { ...bc, weight: 2.5 },
      ],
    ],
    ['names with spaces between tabs', 'New York\tb\nb\tc\n', [{ source: 'New York', target: 'b' }, bc]],
    ['names in quotes', '"New York" "#1"\n', [{ source: 'New York', target: '#1' }]],
    ['bars within names', 'x|a x|b\n', [{ source: 'x|a', target: 'x|b' }]],
    ['tuples as names', '(0, 0) (0, 1) {}\n', [{ source: '(0, 0)', target: '(0, 1)' }]],
    ['commas and no header', 'a,b\nb,c\n', [ab, bc]],
    ['a header in a comment', '# src dst time\na b 5\n', [{ ...ab, metadata: { time: 5 } }]],
    ['a header', 'target source\nb a\n', [ab]],
    [
      'a type at the end',
      'a b k\nb c k\n',
      [
        { ...ab, edge_type: 'k' },
        { ...bc, edge_type: 'k' },
      ],
    ],
    [
      'a type in the middle',
      'a k b\nb k c\n',
      [
        { ...ab, edge_type: 'k' },
        { ...bc, edge_type: 'k' },
      ],
    ],
    ['more columns', '1 2 1 99\n', [{ source: '1', target: '2', weight: 1, metadata: { 'column 4': 99 } }]],
    [
      "networkx's dictionaries",
      `a b {'weight': np.float64(2.5), 'note': "it's # 1", 'at': (1, 2), 'ok': True}\nb c {}\n`,
      [{ ...ab, weight: 2.5, metadata: { note: "it's # 1", at: [1, 2], ok: true } }, bc],
    ],
  ])('may have %s', async (_, text, expected) => {
    const { format, edges, warnings } = await read(text);
    expect({ format, edges, warnings }).toEqual({ format: 'edge-list', edges: expected, warnings: [] });
  });

  test('of words is not cut where two of them look like a header', async () => {
    expect((await read(lines('a\tb', 'b\tc', 'c\ta', 'key\tdoor', 'from\tto'))).edges).toHaveLength(5);
  });

  test('whose first row may be a header says so', async () => {
    expect((await read(lines('who,whom', 'a,b'))).warnings.join()).toContain('"who", "whom", is read as an edge');
  });

  test('warns of an edge that reads as a comment', async () => {
    expect((await read(lines('a b', '#tag b'))).warnings.join()).toContain('line 2');
  });
});

test.each([
  ['matrix-market', '%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n'],
  ['matrix', lines(',1,2', '1,0,1', '2,0,0')],
  ['gml', lines('graph [', 'edge [', 'source 1', 'target 2', ']', ']')],
  ['dot', lines('digraph G {', '1 -> 2', '}')],
  ['pajek', lines('*Vertices 2', '1 "a"', '*Arcs', '1 2')],
])('%s does not pass for an edge list', async (format, text) => {
  expect(await read(text)).toMatchObject({ format, edges: [{ source: '1', target: '2' }] });
});

test('unknown column names are refused until --map names them', async () => {
  const sheet = lines('caller,callee,calls', 'a,b,3');
  expect(await failure(sheet)).toContain('--map source=NAME,target=NAME');
  expect((await read(sheet, { map: { source: 'caller', target: 'callee', weight: 'calls' } })).edges).toEqual([
    { ...ab, weight: 3 },
  ]);
});

test('a delimiter and a format can be forced', async () => {
  expect((await read(lines('source:target', 'a:b'), { delimiter: ':' })).edges).toEqual([ab]);
  expect((await read(lines('source,target', 'a,b'), { format: 'edge-list' })).edges).toEqual([ab]);
  expect(await failure(lines('a,b'), { format: 'gexf' })).toMatch(/not valid XML/);
});

test.each([
  [
    lines('id,label', 'a,"two', 'lines"', 'b,x,y'),
    'file1, line 4: the row has 3 cells and the header 2; a cell that holds "," must be in quotes',
  ],
  [lines('id,label', 'a,"open', 'b,x'), /^file1, line 2: a quote is never closed/],
  [lines('id,label', 'a,"open', 'b,"x"'), /^file1, line 2: a quote is not closed/],
  [lines('id,label', ',x'), 'file1, line 2: the node\'s "id" is empty'],
  [lines('source,target', 'a,'), 'file1, line 2: an edge has no target'],
  ['source,target,weight\na,b,1\nb,c', /line 3: .*cut short/],
  [lines('a:ID,b:ID', '1,2'), /several columns make up the id/],
  [lines('1 2', '3'), 'file1, line 2: "3" is no edge: a line needs a source and a target'],
  [lines('1 2', '2 3 4 5'), /line 2: the line has 4 values/],
  [lines('1 2 3', '2 3 x'), /line 2: "column 3" must be a finite number, not "x"/],
  [lines('Some prose that is no graph.'), /names no source and target/],
  [lines('user_id,film_id,name', '1,2,x', '3,4,y'), /names no source and target/],
  [lines('# nothing'), /nothing but comments/],
])('broken table %# is refused with its place and cause', async (text, message) => {
  expect(await failure(text)).toMatch(message);
});

test('quotes within a cell may be bare or behind a backslash', async () => {
  const { nodes } = await read(lines('id,label', 'a,"Weird Al" Y', 'b,5" disk', 'c,"say \\"hi\\""'));
  expect(nodes.map((node) => node.label)).toEqual(['"Weird Al" Y', '5" disk', 'say "hi"']);
});

test('cells are split as csv-parse splits them', () => {
  const cell = fc.string({ unit: fc.constantFrom(...'ab,;"\n \\'), minLength: 1 });
  const written = cell.map((text) => (/^[ab;\\]+$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`));
  fc.assert(
    fc.property(fc.array(fc.array(written, { minLength: 1 })), (rows) => {
      const text = rows.map((row) => row.join(',')).join('\n');
      expect(sampleRows(text.split('\n'), ',', Infinity)).toEqual(parse(text, { relax_column_count: true }));
    }),
    { seed: 5, numRuns: 500 },
  );
});
