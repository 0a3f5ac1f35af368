import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { openStore } from '../../persistence/open-store.js';
import { afterThisTest, temporaryFolder } from '../support/cleanup.js';
import { API_KEY, doorsOf } from '../support/doors.js';
import { seededRandom } from '../support/random.js';
import { accountSuite } from './account-suite.js';
import { claimSuite } from './claim-suite.js';
import { graphSuite } from './graph-suite.js';
import { contentsOf, placeAt, recordingLog, type Place } from './place.js';

/** Writes to the store as another program would. */
function putInHead({ dataDir }: Place, key: string, value: unknown) {
  const script = `
    const [path, key, value] = process.argv.slice(1);
    const root = require('lmdb').open({ path, noSubdir: false, overlappingSync: false });
    root.openDB('head', { encoding: 'json' }).putSync(key, JSON.parse(value));`;
  return promisify(execFile)(process.execPath, ['-e', script, dataDir, key, JSON.stringify(value)]);
}

describe('the graph', () => graphSuite(placeAt));
describe('the claim', () => claimSuite(placeAt, (place, holder) => putInHead(place, 'claim', { holder, knock: '' })));
describe('accounts', () => accountSuite(placeAt));
describe('accounts in memory', () =>
  accountSuite(async () => {
    const store = await openStore({ dataDir: null }, recordingLog());
    return { ...placeAt(), open: async () => ({ ...store, logged: [] }) };
  }));

test('a store in a newer format is refused', async () => {
  const place = placeAt();
  await putInHead(place, 'format', 3);
  await expect(place.open()).rejects.toThrow(
    `${place.dataDir} is in store format 3, and this sievecast reads format 2`,
  );
});

test('a data directory may be new and have a dot in its name', async () => {
  const store = await openStore({ dataDir: join(temporaryFolder(), 'a', 'graph.v2') }, recordingLog());
  afterThisTest(() => store.close());
  expect((await store.loadGraph()).graph.nodes.count).toBe(0);
});

test('a data directory that cannot be used is one clear line', async () => {
  const place = placeAt();
  const dataFile = join(place.dataDir, 'data.mdb');
  writeFileSync(dataFile, 'not a database'.repeat(1000));
  await expect(place.open()).rejects.toThrow(/^cannot open the store in .* \(--data-dir\): .* not an LMDB file$/);
  await expect(openStore({ dataDir: dataFile }, recordingLog())).rejects.toThrow(/^cannot open the store .*EEXIST.*$/);
});

test.each([
  ['inside its header', () => 5000],
  ['at the end of a page', (size: number) => 4096 * Math.floor(size / 8192)],
  ['by a few bytes', (size: number) => size - 100],
])('a data.mdb that is cut off %s is one clear line', async (_, lengthOf) => {
  const place = placeAt();
  const writer = await place.openWriter();
  await writer.replace(Array.from({ length: 5000 }, (_, at) => ({ metadata_id: `n${at}` })));
  await writer.close();
  const dataFile = join(place.dataDir, 'data.mdb');
  truncateSync(dataFile, lengthOf(statSync(dataFile).size));
  await expect(place.open()).rejects.toThrow(/its data.mdb is truncated, at \d+ of \d+ bytes/);
});

test('rows of any size stay whole as their pages split and empty', async () => {
  const place = placeAt();
  const [writer, reader] = [await place.openWriter(), await place.open()];
  const random = seededRandom(6);
  const some = <Item>(make: (key: () => number) => Item) =>
    Array.from({ length: random() * 300 }, () => make(() => Math.floor(random() ** 3 * 500)));
  const text = () => ({ text: 'é'.repeat(random() ** 20 * 5000) });
  await writer.replace([{ metadata_id: '0' }]);
  for (let round = 0; round < 12; round++) {
    await writer.patch({
      remove_nodes: some((key) => key() + 3),
      remove_edges: some((key) => ({ source: key(), target: key() })).slice(0, 9),
    });
    await writer.patch({
      upsert_nodes: some((key) => ({ metadata_id: key(), x: random(), y: 0, ...text() })),
      upsert_edges: some((key) => ({ source: key(), target: key() % 3, edge_key: key(), ...text() })),
    });
    expect(contentsOf((await reader.loadGraph()).graph)).toEqual(contentsOf(writer.graph));
  }
});

test('a change that fails half way leaves nothing, and does not take other writes with it', async () => {
  const place = placeAt();
  const writer = await place.openWriter();
  const change = writer.plan({ upsert_nodes: [{ metadata_id: 'a' }] });
  change.upsertNodes.push(null as never);
  const results = await Promise.allSettled([
    writer.applyChange(change),
    writer.putEntry('preset', { key: 'kept', value: '' }),
    writer.putEntry('preset', { key: 'too long '.repeat(1000), value: '' }),
  ]);
  expect(results.map(({ status }) => status)).toEqual(['rejected', 'fulfilled', 'rejected']);
  expect((await place.load()).graph.nodes.count).toBe(0);
  expect(await writer.listEntries('preset')).toHaveLength(1);
});

test('with no room on the disk, a write answers 503 and the server and its store carry on', async () => {
  const place = placeAt();
  // A cap on file size fails a write as a full disk does, and needs no rights.
  const command = ['-c', 'ulimit -f 2000 && exec "$@"', 'sh', process.execPath, 'dist/cli/main.js', 'serve'];
  const child = spawn('sh', [...command, '--port', '0', '--layout', 'none', ...place.flags], {
    env: { ...process.env, SIEVECAST_API_KEY: API_KEY },
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  afterThisTest(() => child.kill('SIGKILL'));
  const server = doorsOf(/http\S+/.exec(String(await once(child.stdout, 'data')))![0]);
  const peer = await server.watch();
  await server.patch({ upsert_nodes: [{ metadata_id: 'before' }] });

  const upsert_nodes = Array.from({ length: 3000 }, (_, at) => ({ metadata_id: `n${at}`, label: 'x'.repeat(1000) }));
  const { status, body } = await server.call('PATCH', '/api/graph', { upsert_nodes });
  expect([status, body.error]).toEqual([503, 'unavailable']);
  expect(body.message).toMatch(/disk may be full/);
  expect(await server.call('GET', '/readyz')).toMatchObject({ status: 503, body: { message: body.message } });

  await server.patch({ upsert_nodes: [{ metadata_id: 'after' }] });
  await peer.until(() => peer.nodes.size === 2);
  expect((await server.call('GET', '/readyz')).status).toBe(200);
  expect((await place.load()).graph.nodes.key).toEqual(['before', 'after']);
});
