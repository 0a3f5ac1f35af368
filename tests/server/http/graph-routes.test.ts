import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SievecastError } from '../../../protocol/errors.js';
import { modelOf } from '../../graph/edit/edit-model.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { POWER, refusal, startApi } from './api.js';

const NOTHING = { added: 0, changed: 0, removed: 0 };

test("the whole graph comes in the frontend's shape, with the scores in metadata", async () => {
  const { ask } = await startApi();
  const zero = { x: 0, y: 0, z: 0 };
  const still = { position: expect.any(Object), velocity: zero };
  const cart = { id: 1, metadataId: 'cart', label: 'Cart', type: 'Class', metadata: { quality_score: 0.9 } };
  expect((await ask('GET', '/api/graph/data')).json).toEqual({
    nodes: [
      { ...cart, position: { x: 1, y: 2, z: 3 }, velocity: zero },
      { id: 2, metadataId: 'total', label: 'Cart.total', ...still, metadata: { authority_score: 0.2, lines: 4 } },
      { id: 3, metadataId: 'tax', label: 'tax', ...still, metadata: {} },
    ],
    edges: [
      { id: '1-2-CONTAINS', source: 1, target: 2, weight: 2, edgeType: 'CONTAINS' },
      { id: '2-3', source: 2, target: 3, weight: 1 },
    ],
  });
});

test('a read right behind a write shows it, though the reply before was cached', async () => {
  const { ask } = await startApi();
  const counts = async () => {
    const [data, stats] = await Promise.all([ask('GET', '/api/graph/data'), ask('GET', '/api/graph/stats')]);
    return [data.json.nodes.length, data.json.edges.length, stats.json.nodes, stats.json.edges];
  };
  expect(await counts()).toEqual([3, 2, 3, 2]);
  const { json } = await ask('DELETE', '/api/nodes/total', { auth: POWER });
  expect(json).toEqual({ nodes: { ...NOTHING, removed: 1 }, edges: { ...NOTHING, removed: 2 } });
  expect(await counts()).toEqual([2, 0, 2, 0]);
  expect(await ask('DELETE', '/api/nodes/total', { auth: POWER })).toMatchObject(refusal(404, 'unknown_node'));
});

test('a search is paged by its cursor, and an empty parameter is one left out', async () => {
  const { ask } = await startApi();
  const first = (await ask('GET', '/api/nodes?q=CART&limit=1&cursor=')).json;
  const second = (await ask('GET', `/api/nodes?q=CART&limit=1&cursor=${first.next_cursor}`)).json;
  expect(first.nodes).toMatchObject([{ metadata_id: 'cart', x: 1, y: 2, z: 3 }]);
  expect(second).toMatchObject({ nodes: [{ metadata_id: 'total' }], next_cursor: null });
  expect((await ask('GET', '/api/nodes?q=&limit=1000')).json.nodes).toHaveLength(3);
  for (const query of ['limit=0', 'limit=1001', 'limit=1.5', 'limit=many', 'cursor=-1']) {
    const [field] = query.split('=');
    expect(await ask('GET', `/api/nodes?${query}`)).toMatchObject(refusal(400, 'invalid_request', field, field));
  }
});

test('any key can stand in a path', async () => {
  const { ask } = await startApi();
  for (const key of ['src/a b.ts', '100%', '%2F', 'naïve 🕸', 'a?b#c+d', '__proto__', '{name}', '/', 'a\r\nb\0']) {
    const path = `/api/nodes/${encodeURIComponent(key)}`;
    expect((await ask('PUT', path, { auth: POWER, body: {} })).json.nodes.added).toBe(1);
    expect((await ask('GET', path)).json).toMatchObject({ metadata_id: key, label: key });
  }
  expect((await ask('GET', '/api/nodes/src/a%20b.ts')).json.metadata_id).toBe('src/a b.ts');
  expect(await ask('GET', '/api/nodes/100%')).toMatchObject(refusal(400, 'invalid_request', '%25'));
  expect(await ask('GET', '/api/nodes/nobody')).toMatchObject(refusal(404, 'unknown_node', 'nobody'));
});

test('PUT replaces a node but for its id, edges and position, and takes back what GET gave', async () => {
  const { ask, graph } = await startApi();
  const { json: before } = await ask('GET', '/api/nodes/cart');
  expect((await ask('PUT', '/api/nodes/cart', { auth: POWER, body: before })).json.nodes).toEqual(NOTHING);
  await ask('PUT', '/api/nodes/cart', { auth: POWER, body: '{"label":"Basket","__proto__":{"a":1}}' });
  expect((await ask('GET', '/api/nodes/cart')).bytes.toString()).toBe(
    '{"id":1,"metadata_id":"cart","label":"Basket","metadata":{"__proto__":{"a":1}},"x":1,"y":2,"z":3}',
  );
  expect(graph.edges.count).toBe(2);
  expect(await ask('PUT', '/api/nodes/tax', { auth: POWER, body: before })).toMatchObject(
    refusal(400, 'invalid_request', 'path', 'metadata_id'),
  );
});

test('a batch is applied whole, and counted', async () => {
  const { ask } = await startApi();
  const body = {
    upsert_nodes: [{ metadata_id: 'cart', label: null, domain: 'sales' }],
    remove_nodes: ['tax', 'unknown'],
    upsert_edges: [{ source: 'cart', target: 'implied', edge_type: 'USES', weight: 0.5 }],
    remove_edges: [{ source: 'cart', target: 'total', edge_type: 'CONTAINS' }],
  };
  expect((await ask('PATCH', '/api/graph', { auth: POWER, body })).json).toEqual({
    nodes: { added: 1, changed: 1, removed: 1 },
    edges: { added: 1, changed: 0, removed: 2 },
  });
  expect((await ask('GET', '/api/nodes/cart')).json).toMatchObject({
    label: 'cart',
    domain: 'sales',
    node_type: 'Class',
  });
});

test('a bad batch changes nothing, and the error names the item and the field', async () => {
  const { ask, graph } = await startApi();
  const before = modelOf(graph);
  const second = (fields: object) => ({ upsert_nodes: [{ metadata_id: 'new' }, { metadata_id: 'bad', ...fields }] });
  const batches: [object, string][] = [
    [second({ quality_score: 1.5 }), 'upsert_nodes[1].quality_score'],
    [second({ metadata_id: 7.5 }), 'upsert_nodes[1].metadata_id'],
    [second({ metadata_id: '' }), 'upsert_nodes[1].metadata_id'],
    [second({ metadata_id: '\udc00' }), 'upsert_nodes[1].metadata_id'],
    [second({ x: 1e39 }), 'upsert_nodes[1].x'],
    [second({ metadata: [] }), 'upsert_nodes[1].metadata'],
    [second({ metadata: { quality_score: 'high' } }), 'upsert_nodes[1].metadata.quality_score'],
    [second({ modified_at: 'soon' }), 'upsert_nodes[1].modified_at'],
    [{ upsert_edges: [{ source: 'cart' }] }, 'upsert_edges[0].target'],
    [{ upsert_edges: [{ source: 'cart', target: 'tax' }] }, 'upsert_edges[0].target'],
    [{ upsert_edges: [{ source: 'a', target: 'b', weight: '2' }] }, 'upsert_edges[0].weight'],
    [{ remove_edges: [null] }, 'remove_edges[0]'],
    [{ upsert_nodes: {} }, 'upsert_nodes'],
    [{ upsertNodes: [] }, 'upsertNodes'],
  ];
  for (const [batch, field] of batches) {
    const answer = await ask('PATCH', '/api/graph', { auth: POWER, body: { remove_nodes: ['tax'], ...batch } });
    expect(answer).toMatchObject(refusal(400, 'invalid_request', field.split('.')[0], field));
  }
  expect(modelOf(graph)).toEqual(before);
});

test('a graph from a file is read-only, follows a reload, and outlives a failed one', async () => {
  const file = join(temporaryFolder(), 'graph.json');
  writeFileSync(file, '{"nodes":[{"id":"a"},{"id":"b"}],"links":[]}');
  const { ask } = await startApi({ files: [file] });
  for (const [method, path] of [
    ['PATCH', '/api/graph'],
    ['PUT', '/api/nodes/a'],
    ['DELETE', '/api/nodes/none'],
  ]) {
    expect(await ask(method, path, { auth: POWER, body: {} })).toMatchObject(refusal(409, 'read_only'));
  }
  writeFileSync(file, '{"nodes":[{"id":"c"},{"id":"b"}],"links":[]}');
  expect((await ask('POST', '/api/graph/reload', { auth: POWER })).json.nodes).toEqual({
    added: 1,
    changed: 0,
    removed: 1,
  });
  writeFileSync(file, '{"nodes":[');
  expect(await ask('POST', '/api/graph/reload', { auth: POWER })).toMatchObject(refusal(422, 'reload_failed'));
  expect((await ask('GET', '/api/nodes')).json.nodes).toMatchObject([
    { id: 2, label: 'b' },
    { id: 3, label: 'c' },
  ]);
});

test('trouble behind a route has its own status, and a crash gives nothing away', async () => {
  const { ask, engine, logged } = await startApi();
  jest.spyOn(engine, 'edit').mockRejectedValue(new SievecastError('unavailable', 'the store is away'));
  jest.spyOn(engine, 'reload').mockRejectedValue(new TypeError('a private detail'));
  const away = { ...refusal(503, 'unavailable', 'the store is away'), headers: { 'retry-after': '1' } };
  expect(await ask('PATCH', '/api/graph', { auth: POWER, body: {} })).toMatchObject(away);
  const crash = await ask('POST', '/api/graph/reload', { auth: POWER });
  expect(crash).toMatchObject(refusal(500, 'internal_error'));
  expect(crash.json.message).not.toContain('private');
  expect(logged.find(({ level }) => level === 'error')?.fields).toMatchObject({
    err: new TypeError('a private detail'),
  });
  expect((await ask('GET', '/metrics')).bytes.toString()).toMatch(/\{code="internal_error"\} 1$/m);
});
