import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createServer, type ServerOptions } from '../../server/index.js';
import { afterThisTest, temporaryFolder } from '../support/cleanup.js';
import { API_KEY, doorsOf } from '../support/doors.js';
import { execFileSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { TRANSPORT } from '../support/transport.js';

const graph = {
  nodes: [
    { id: 1, metadata_id: 'ada', born: 1815 },
    { id: 2, metadata_id: 'alan', born: 1912 },
  ],
  edges: [{ source: 1, target: 2 }],
};

async function embed(options: ServerOptions = {}) {
  const given = { graph, writable: true, dataDir: null, layout: 'none', apiKey: API_KEY, ...options } as const;
  const server = await createServer({ port: 0, transport: TRANSPORT, ...given });
  afterThisTest(() => server.close());
  return { server, ...doorsOf(server.url) };
}

test('a patch reaches open views, and a query answers as the route does', async () => {
  const { server, watch, call } = await embed();
  const peer = await watch();
  const charles = { metadata_id: 'charles', metadata: { born: 1791 } };
  const patched = server.patch({ upsert_nodes: [charles], upsert_edges: [{ source: 'ada', target: 'charles' }] });
  charles.metadata.born = 2000;
  expect(await patched).toMatchObject({ nodes: { added: 1 }, edges: { added: 1 } });
  await peer.until(() => peer.ids.length === 3);

  const view = await server.query({ where: 'born < 1900' });
  expect(view.nodes.map((node) => node.metadata_id)).toEqual(['ada', 'charles']);
  expect(view.links).toMatchObject([{ source: 1, target: 3 }]);
  expect(view).toEqual((await call('POST', '/api/graph/query', { where: 'born < 1900' })).body);
});

test('patches take effect in the order of the calls, however long each takes to check', async () => {
  const { server } = await embed();
  const many = Array.from({ length: 2000 }, () => ({ metadata_id: 'ada', label: 'first' }));
  await Promise.all([
    server.patch({ upsert_nodes: many }),
    server.patch({ upsert_nodes: [{ metadata_id: 'ada', label: 'last' }] }),
  ]);
  expect((await server.query({})).nodes[0].label).toBe('last');
});

test('what a route refuses is refused with the same code and field, and changes nothing', async () => {
  const { server, call } = await embed();
  const before = await server.query({});
  const patches = [
    { upsert_nodes: [{ metadata_id: 'a', quality_score: 2 }] },
    { upsert_nodes: [{ metadata_id: 'a', modified_at: 'soon' }] },
    { nodes: [] },
  ];
  for (const patch of patches) {
    const { error, message, field } = (await call('PATCH', '/api/graph', patch)).body;
    await expect(server.patch(patch as object)).rejects.toMatchObject({ code: error, message, field });
  }
  await expect(server.patch({ upsert_nodes: [{ metadata_id: 'ada', x: NaN }] })).rejects.toThrow('x is NaN');
  await expect(server.query({ where: 'born <' })).rejects.toMatchObject({ code: 'invalid_filter', field: 'where' });
  expect(await server.query({})).toEqual(before);
  await expect((await embed({ writable: false })).server.patch({ remove_nodes: ['ada'] })).rejects.toMatchObject({
    code: 'read_only',
  });
});

test('published positions reach clients, and bad ones are refused as on /publish', async () => {
  const { server, watch } = await embed();
  const peer = await watch('plain');
  server.publish(Uint32Array.of(2, 1), Float32Array.of(0, 1, 2, 3, 4, 5, 6).subarray(1));
  await peer.untilAt(1, [4, 5, 6]);
  expect(() => server.publish(Uint32Array.of(1, 2), Float32Array.of(9, 9, 9, 0, NaN, 0))).toThrow('y of node 2');
  expect(() => server.publish(Uint32Array.of(1), Float32Array.of(9, 9))).toThrow('x, y, z for each');
  expect(() => server.publish(Uint32Array.of(7, 2), Float32Array.of(0, 0, 0, 8, 8, 8))).toThrow('unknown ids: 7');
  await peer.untilAt(2, [8, 8, 8]);
  expect((await server.query({})).nodes).toMatchObject([
    { x: 4, y: 5, z: 6 },
    { x: 8, y: 8, z: 8 },
  ]);
});

test('a closed server refuses every call', async () => {
  const { server } = await embed();
  await server.close();
  await expect(server.patch({})).rejects.toThrow('closed');
  await expect(server.query({})).rejects.toThrow('closed');
  expect(() => server.publish(Uint32Array.of(1), new Float32Array(3))).toThrow('closed');
});

test('with dataDir null a program writes nothing to disk, and ends once it has closed its server', () => {
  const cwd = temporaryFolder();
  const program = `
    const { createServer } = await import(process.argv[1]);
    const server = await createServer({ port: 0, graph: {}, writable: true, dataDir: null, transport: process.argv[2] });
    await server.patch({ upsert_nodes: [{ metadata_id: 'ada' }] });
    console.log((await server.query({})).nodes[0].metadata_id, (await fetch(server.url + '/readyz')).status);
    await server.close();`;
  const library = pathToFileURL(join(__dirname, '../../dist/server/index.js')).href;
  const options = { cwd, env: { TMPDIR: cwd, HOME: cwd }, encoding: 'utf8', timeout: 60_000 } as const;
  expect(execFileSync(process.execPath, ['--input-type=module', '-e', program, library, TRANSPORT], options)).toBe(
    'ada 200\n',
  );
  expect(readdirSync(cwd)).toEqual([]);
});

test('a closed server leaves neither its engine nor its graph in memory', () => {
  const words = ['--expose-gc', join(__dirname, 'closed-servers.js'), TRANSPORT, temporaryFolder()];
  const printed = execFileSync(process.execPath, words, { encoding: 'utf8', timeout: 60_000 });
  expect(JSON.parse(printed)).toEqual({ closed: 2, watched: 4, left: [] });
});

test('no old version of the graph stays in memory for the sake of idle clients, views or replies', () => {
  const words = ['--expose-gc', join(__dirname, 'old-versions.js'), TRANSPORT, temporaryFolder()];
  const printed = execFileSync(process.execPath, words, { encoding: 'utf8', timeout: 60_000 });
  expect(JSON.parse(printed)).toEqual({ watched: 5, left: [], shown: [5, 10] });
});
