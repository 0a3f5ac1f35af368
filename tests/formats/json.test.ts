import { JsonScanner } from '../../formats/json/json-scanner.js';
import { failure, lines, read, readJson } from './reading.js';

const ab = { source: 'a', target: 'b' };

describe('node-link JSON', () => {
  test('gives fields by their names and keeps the rest in metadata', async () => {
    const fields = {
      label: 'A',
      namespace: 'x.y',
      domain: 'd',
      quality_score: 0.7,
      modified_at: '2025-03-04',
      x: 1,
      y: 2,
      z: 3,
    };
    const { format, nodes, edges } = await readJson({
      nodes: [{ id: 'a', type: 'page', ...fields, tags: ['t'] }, 'b'],
      edges: [{ ...ab, type: 'cites', weight: 2, since: 1999 }],
    });
    expect(format).toBe('node-link');
    expect(nodes).toEqual([
      { metadata_id: 'a', node_type: 'page', ...fields, metadata: { tags: ['t'] } },
      { metadata_id: 'b' },
    ]);
    expect(edges).toEqual([{ ...ab, edge_type: 'cites', weight: 2, metadata: { since: 1999 } }]);
  });

  test('counts repeats and implied nodes, and warns of the latter', async () => {
    const result = await readJson({
      nodes: [{ id: 'a' }],
      links: [
        { ...ab, weight: 1 },
        { ...ab, weight: 2 },
      ],
    });
    expect(result).toMatchObject({ impliedNodes: 1, duplicateEdges: 1, edges: [{ ...ab, weight: 3 }] });
    expect(result.warnings).toEqual([expect.stringContaining('"b"'), expect.stringContaining('was merged')]);
  });

  test('links name ids, not metadata_ids, even when they come before the nodes', async () => {
    const { graph, edges } = await readJson({
      links: [{ source: 7, target: 9 }],
      nodes: [
        { id: 7, metadata_id: '9' },
        { id: 9, metadata_id: '7' },
      ],
    });
    expect(edges).toEqual([{ source: '9', target: '7' }]);
    expect([...graph.edgeRecords()]).toEqual([{ source: 7, target: 9 }]);
  });

  test('two files may use the same ids for different keys', async () => {
    const file = (first: string, second: string) =>
      JSON.stringify({
        nodes: [
          { id: 1, metadata_id: first },
          { id: 2, metadata_id: second },
        ],
        links: [[1, 2]],
      });
    expect((await read([file('a', 'b'), file('c', 'd')])).edges).toEqual([ab, { source: 'c', target: 'd' }]);
  });

  test("a node's own score beats its metadata's, which beats the top-level metadata's", async () => {
    const { nodes, impliedNodes } = await readJson({
      nodes: [
        { id: 'own', quality_score: 0.1, metadata: { quality_score: 0.9 } },
        { id: 'inner', metadata: { quality_score: '0.2' } },
        { id: 5, metadata_id: 'top' },
      ],
      links: [['own', 'implied']],
      metadata: {
        own: { quality_score: 1 },
        inner: { quality_score: 1 },
        top: { quality_score: '0.3' },
        implied: { quality_score: 0.4 },
      },
    });
    expect(nodes.map((node) => node.quality_score)).toEqual([0.1, 0.2, 0.3, 0.4]);
    expect(impliedNodes).toBe(1);
  });

  test('warns of top-level scores that name no node', async () => {
    const { warnings } = await readJson({ nodes: ['a'], metadata: { gone: { quality_score: 1 } } });
    expect(warnings).toEqual([expect.stringContaining('"gone"')]);
  });

  test('reads what GET /api/graph/data gives', async () => {
    const node = { label: 'L', type: 't', position: { x: 1, y: 2, z: 3 }, metadata: { quality_score: 0.8 } };
    const { nodes, edges } = await readJson({
      nodes: [
        { id: 1, metadataId: 'a', ...node },
        { id: 2, metadataId: 'b', ...node },
      ],
      edges: [{ id: '0', source: 1, target: 2, weight: 1, edgeType: 'k' }],
    });
    expect(nodes[0]).toMatchObject({
      metadata_id: 'a',
      label: 'L',
      node_type: 't',
      x: 1,
      y: 2,
      z: 3,
      quality_score: 0.8,
    });
    expect(edges).toMatchObject([{ ...ab, edge_type: 'k', weight: 1 }]);
  });

  test.each([
    ['places, where nodes have only names', [{ name: 'a' }, { name: 'b' }], { source: 0, target: 1 }],
    ['places, where no id is a number', [{ id: 'a' }, { id: 'b' }], { source: 0, target: 1 }],
    ['names', [{ name: 'b' }, { name: 'a' }], ab],
    ['the nodes that d3 put in their place', [{ id: 'a' }, { id: 'b' }], { source: { id: 'a' }, target: { id: 'b' } }],
    ['from and to', [{ id: 'a' }, { id: 'b' }], { from: 'a', to: 'b' }],
  ])('links may be %s', async (_, nodes, link) => {
    expect(await readJson({ nodes, links: [link] })).toMatchObject({ edges: [ab], impliedNodes: 0 });
  });

  test('a name that is a number is not taken for a place', async () => {
    const { nodes, edges } = await readJson({ nodes: [{ name: 1 }, { name: 0 }], links: [{ source: 0, target: 1 }] });
    expect(nodes.map((node) => [node.metadata_id, node.label])).toEqual([
      ['0', '1'],
      ['1', '0'],
    ]);
    expect(edges).toEqual([{ source: '0', target: '1' }]);
  });

  test('links that may be ids or places are ids, with a warning that names the flag', async () => {
    const old = { nodes: [{ id: 1 }, { id: 2 }], links: [{ source: 0, target: 1 }] };
    expect((await readJson(old)).warnings.join()).toContain('--links-by index');
    expect(await readJson(old, { linksBy: 'index' })).toMatchObject({
      edges: [{ source: '1', target: '2' }],
      warnings: [],
    });
  });

  test('pairs may carry a weight, a type or attributes', async () => {
    const { edges } = await readJson({
      edges: [
        ['a', 'b', 2],
        ['a', 'b', 'k'],
        ['a', 'c', { weight: 3 }],
      ],
    });
    expect(edges).toEqual([
      { ...ab, weight: 2 },
      { ...ab, edge_type: 'k' },
      { source: 'a', target: 'c', weight: 3 },
    ]);
  });

  test('keeps ids of 64 bits apart, and reads tuples as keys', async () => {
    const { nodes } = await read('{"nodes":[{"id":9007199254740993},{"id":9007199254740992},{"id":[0,1]}]}');
    expect(nodes.map((node) => node.metadata_id)).toEqual(['9007199254740993', '9007199254740992', '[0,1]']);
  });

  test('__proto__ is an attribute like any other', async () => {
    const { nodes } = await read('{"nodes":[{"id":"__proto__","__proto__":{"label":"x"},"constructor":1}]}');
    expect(JSON.stringify(nodes)).toBe(
      '[{"metadata_id":"__proto__","metadata":{"__proto__":{"label":"x"},"constructor":1}}]',
    );
  });

  test('nodes may be an object by key, inside a wrapper', async () => {
    const { nodes } = await readJson({ graph: { nodes: { a: { label: 'A' } }, edges: [] }, data: [1, 2] });
    expect(nodes).toEqual([{ metadata_id: 'a', label: 'A' }]);
  });
});

describe('other JSON', () => {
  test("graphology's key beats an attribute called id", async () => {
    const result = await readJson({
      nodes: [{ key: 'a', attributes: { id: 'other', label: 'A' } }, { key: 'b' }],
      edges: [{ ...ab, attributes: { weight: 2, source: 'wiki' } }],
    });
    expect(result.format).toBe('graphology');
    expect(result.nodes[0]).toEqual({ metadata_id: 'a', label: 'A', metadata: { id: 'other' } });
    expect(result.edges).toEqual([{ ...ab, weight: 2, metadata: { source: 'wiki' } }]);
  });

  const nodes = [{ data: { id: 'a', name: 'A' }, position: { x: 0, y: 2 }, selected: false }, { data: { id: 'b' } }];
  const edges = [{ data: { ...ab, interaction: 'pp' }, position: {}, group: 'edges' }];
  test.each([
    ['a flat list', [...edges, ...nodes]],
    ['a list of elements', { elements: [...nodes, ...edges] }],
    ['an object of elements', { data: { name: 'network' }, elements: { nodes, edges } }],
  ])('Cytoscape as %s', async (_, document) => {
    const result = await readJson(document);
    expect(result.format).toBe('cytoscape');
    expect(result.nodes).toEqual([
      { metadata_id: 'a', label: 'A', x: 0, y: 2, metadata: { y_down: true } },
      { metadata_id: 'b' },
    ]);
    expect(result.edges).toEqual([{ ...ab, edge_type: 'pp' }]);
  });

  const person = { type: 'node', id: 'a', labels: ['Person', 'Actor'], properties: { name: 'A', id: 7, type: 'tall' } };
  const bare = { type: 'node', id: 'b', labels: [] };
  const knows = {
    type: 'relationship',
    id: 'a',
    label: 'KNOWS',
    start: { id: 'a' },
    end: { id: 'b' },
    properties: { weight: 2 },
  };
  test.each([
    ['lines', [knows, person, bare].map((item) => JSON.stringify(item)).join('\n')],
    ['a list', JSON.stringify([person, bare, knows])],
    ['two lists', JSON.stringify({ nodes: [person, bare], rels: [knows] })],
    ['objects by id', JSON.stringify({ nodes: { a: person, b: bare }, rels: { a: knows } })],
  ])('APOC as %s', async (_, text) => {
    const result = await read(text);
    expect(result.format).toBe('apoc-json');
    expect(result.nodes).toEqual([
      {
        metadata_id: 'a',
        label: 'A',
        node_type: 'Person',
        metadata: { labels: ['Person', 'Actor'], id: 7, type: 'tall' },
      },
      { metadata_id: 'b' },
    ]);
    expect(result.edges).toMatchObject([{ ...ab, edge_type: 'KNOWS', weight: 2 }]);
  });

  test('plain records, one a line', async () => {
    const result = await read(lines('{"id":"a"}', '', '{"id":"b"}', '{"source":"a","target":"b"}'));
    expect(result).toMatchObject({ format: 'json-lines', edges: [ab], impliedNodes: 0 });
  });
});

test.each([
  ['{"nodes":[\n{"id":1,"x":1},\n{"id":1,"x":2}]}', 'file1, line 3, nodes[1]: node 1 is listed twice'],
  [
    '{"nodes":[],"links":[{"source":1}]}',
    'file1, line 1, links[0]: an edge has no target among "source"; name it with --map target=NAME',
  ],
  [
    '{"nodes":[{"id":1,"metadata":{"quality_score":"high"}}]}',
    /nodes\[0\]: "quality_score" must be a finite number, not "high"/,
  ],
  ['{"nodes":[{"id":1},{"x":2}]}', 'file1: node 2 of 2 has no id, though others have'],
  ['{"nodes":[{},{}],"links":[[0,2]]}', /place "2" of a list of 2 nodes/],
  ['{"nodes":[\n{"id":1,\n"a" 2}]}', /^file1, line 3, nodes\[0\]: this is not valid JSON/],
  ['{"nodes":[{"id":1},]}', /"]" stands where a value belongs/],
  ['{"nodes":[{"id":1}', /cut short/],
  ['{"nodes":[]}\n{"nodes":[]}', /line 2: a second JSON document/],
  ['{"nodes":5}', /"nodes" must be a list/],
  ['{"name":"x"}', /holds no graph.*"name"/],
  ['{"nodes":[1,2],"adjacency":[[{"id":2}],[]]}', /node_link_data/],
  [`{"nodes":[{"id":1,"a":${'['.repeat(100_000)}`, /nested more than/],
])('broken JSON %# is refused with its place and cause', async (text, message) => {
  expect(await failure(text)).toMatch(message);
});

test('the scanner gives the same values wherever the text is cut', () => {
  const text = '{"a\\"b":[1.5,"x\\\\",{"c":"]\\"}"},null,NaN],\n"d":true}';
  for (let cut = 0; cut <= text.length; cut++) {
    const seen: unknown[] = [];
    const scanner = new JsonScanner({
      enters: (path) => path.length < 2,
      value: (path, value) => seen.push([path.join(), value]),
    });
    scanner.write(text.slice(0, cut));
    scanner.write(text.slice(cut));
    scanner.end();
    expect(seen).toEqual([
      ['a"b,0', 1.5],
      ['a"b,1', 'x\\'],
      ['a"b,2', { c: ']"}' }],
      ['a"b,3', null],
      ['a"b,4', null],
      ['d', true],
    ]);
  }
});
