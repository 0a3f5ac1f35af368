import { POWER, refusal, startApi } from './api.js';

const SONGS = {
  upsert_nodes: [
    {
      metadata_id: 'sun',
      label: 'Dawn',
      plays: 120,
      tags: ['live', 'long'],
      studio: { city: 'Oslo' },
      modified_at: '2024-01-01',
      x: 1,
      y: 2,
      z: 3,
    },
    {
      metadata_id: 'dusk',
      label: 'No sun',
      plays: 20,
      tags: ['live'],
      key: 'C',
      live: true,
      modified_at: '2024-01-21',
      metadata: { label: 'Indie' },
    },
    { metadata_id: 'rain', plays: 70, released: '1971-03-01', key: 5 },
  ],
  upsert_edges: [
    { source: 'sun', target: 'dusk', edge_type: 'NEXT', weight: 3, since: 1970 },
    { source: 'sun', target: 'dusk', edge_type: 'LIKE' },
    { source: 'dusk', target: 'sun' },
    { source: 'rain', target: 'sun' },
    { source: 'sun', target: 'sun' },
  ],
};

test('the schema tells what a condition can ask, under names that it can use', async () => {
  const { ask } = await startApi({}, SONGS);
  const { json } = await ask('GET', '/api/graph/schema');
  const byName = Object.fromEntries(json.nodes.map(({ name, ...summary }: { name: string }) => [name, summary]));
  const histogram = (...bins: number[]) => Array.from({ length: 20 }, (_, bin) => Number(bins.includes(bin)));
  expect(byName).toMatchObject({
    plays: { kind: 'number', count: 3, min: 20, max: 120, histogram: histogram(0, 10, 19) },
    modified_at: { kind: 'time', count: 2, min: '2024-01-01T00:00:00.000Z', histogram: histogram(0, 19) },
    tags: {
      kind: 'list',
      distinct: 2,
      values: [
        { value: 'live', count: 2 },
        { value: 'long', count: 1 },
      ],
    },
    released: { kind: 'time', count: 1, min: '1971-03-01T00:00:00.000Z' },
    key: { kind: 'mixed', count: 2, distinct: 2 },
    live: { kind: 'boolean', values: [{ value: true, count: 1 }] },
    'studio.city': { kind: 'text', count: 1 },
    'metadata.label': { kind: 'text', count: 1 },
  });
  for (const { name, count } of json.nodes) {
    const { json: found } = await ask('POST', '/api/graph/query', { body: { where: { [name]: { $exists: true } } } });
    expect([name, found.nodes.length]).toEqual([name, count]);
  }
  expect(json.edges.map(({ name }: { name: string }) => name)).toEqual(['edge_type', 'weight', 'since']);
  expect(json).toMatchObject({ directed: true, measures: expect.arrayContaining(['degree()', 'pagerank()']) });
});

test('a query answers with its view and positions, in any export format', async () => {
  const { ask } = await startApi({}, SONGS);
  const body = { where: 'plays > 50', rank_by: 'pagerank()', max_nodes: 1 };
  const { json } = await ask('POST', '/api/graph/query', { body });
  expect(json.nodes).toMatchObject([{ label: 'Dawn', x: 1, y: 2, z: 3, metadata: { plays: 120 } }]);
  expect(json.links).toHaveLength(1);
  expect(await ask('POST', '/api/graph/query', { body: { where: 'plays >' } })).toMatchObject(
    refusal(400, 'invalid_filter', 'character 8', 'where'),
  );
  expect(await ask('POST', '/api/graph/query?to=pdf', { body })).toMatchObject(
    refusal(400, 'invalid_request', 'graphml'),
  );
  const dot = await ask('POST', '/api/graph/query?to=dot', { body });
  expect([dot.headers['content-type'], dot.bytes.toString()]).toEqual([
    expect.stringContaining('graphviz'),
    expect.stringMatching(/^digraph/),
  ]);
});

test.each([1, 2, 3, 9])("pages of %d add up to all of a node's edges", async (limit) => {
  const { ask } = await startApi({}, SONGS);
  const edges = [];
  for (let cursor: string | null = ''; cursor !== null;) {
    const { json }: Awaited<ReturnType<typeof ask>> = await ask(
      'GET',
      `/api/edges?node=sun&limit=${limit}&cursor=${cursor}`,
    );
    expect(json.edges).toHaveLength(Math.min(limit, 5 - edges.length));
    edges.push(...json.edges);
    cursor = json.next_cursor;
  }
  expect(
    edges.map(({ source, target, edge_type = '', other }) => `${source}>${target}:${edge_type} ${other.label}`),
  ).toEqual([
    ...['sun>sun: Dawn', 'sun>dusk:LIKE No sun', 'sun>dusk:NEXT No sun', 'dusk>sun: No sun', 'rain>sun: rain'],
  ]);
  expect(edges[2]).toMatchObject({ weight: 3, metadata: { since: 1970 }, other: { metadata_id: 'dusk' } });
  expect(await ask('GET', '/api/edges?node=moon')).toMatchObject(refusal(404, 'unknown_node'));
});

test('a search finds keys after labels', async () => {
  const { ask } = await startApi({}, SONGS);
  const { json } = await ask('GET', '/api/nodes?q=SUN');
  expect(json.nodes.map(({ metadata_id }: { metadata_id: string }) => metadata_id)).toEqual(['dusk', 'sun']);
});

test('the whole graph has an ETag that holds until the graph changes', async () => {
  const { ask } = await startApi({}, SONGS);
  const { headers } = await ask('GET', '/api/graph/data');
  const again = () => ask('GET', '/api/graph/data', { headers: { 'if-none-match': headers.etag! } });
  expect([headers['cache-control'], (await again()).status]).toEqual([expect.stringContaining('private'), 304]);
  await ask('DELETE', '/api/nodes/rain', { auth: POWER });
  expect((await again()).json.nodes).toHaveLength(2);
});

test('each name in the schema finds its own nodes, also for keys that look like a measure or a prefix', async () => {
  const keys = [{ 'size()': 1 }, { metadata: { m: 1 } }, { m: 1 }, { 'metadata.n': 1 }];
  const { ask } = await startApi(
    {},
    { upsert_nodes: keys.map((metadata, at) => ({ metadata_id: `n${at}`, metadata })) },
  );
  const numbers = (await ask('GET', '/api/graph/schema')).json.nodes.filter(({ kind }) => kind === 'number');
  const found = {};
  for (const { name } of numbers) {
    const { json } = await ask('POST', '/api/graph/query', { body: { where: { [name]: 1 } } });
    found[name] = json.nodes.map(({ metadata_id }) => metadata_id);
  }
  expect(found).toEqual({
    'metadata.size()': ['n0'],
    'metadata.metadata.m': ['n1'],
    m: ['n2'],
    'metadata.metadata.n': ['n3'],
  });
});
