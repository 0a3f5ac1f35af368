/** The served graph's writes, down to a real store. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PositionSaver } from '../../actors/graph-data/write-positions.js';
import { ID_LIMIT } from '../../graph/records.js';
import { eventually } from '../support/cleanup.js';
import { startEngine } from '../support/engine.js';
import { records } from '../support/peer.js';
import { serve } from '../support/server.js';
import { times } from './account-suite.js';
import { contentsOf, placeAt } from './place.js';

const adding = (metadata_id: string, fields = {}) => ({ kind: 'put' as const, node: { metadata_id, ...fields } });

test('edits that wait share a commit, are answered only once it is durable, and a bad one fails alone', async () => {
  const { engine, store } = await startEngine(1);
  const commits = jest.spyOn(store, 'applyChange');
  const answers = await times(16, async (at) => {
    const summary = await engine
      .edit(adding(`w${at}`, at === 5 ? { modified_at: 'never' } : {}))
      .catch(() => undefined);
    return [summary?.nodes.added, (await store.loadGraph()).graph.nodes.key.includes(`w${at}`)];
  });
  expect(answers).toEqual(Array.from({ length: 16 }, (_, at) => (at === 5 ? [undefined, false] : [1, true])));
  expect(commits.mock.calls.length).toBeLessThan(5);
});

test('when the store refuses a group, each edit is tried alone, and only the cause fails', async () => {
  const { engine, store } = await startEngine(1);
  const applyChange = store.applyChange;
  const commits = jest.spyOn(store, 'applyChange').mockImplementation(async (change) => {
    if (change.upsertNodes.some(({ metadata_id }) => metadata_id === 'w6')) throw new Error('locked');
    await applyChange(change);
  });
  const answers = await times(8, (at) =>
    engine.edit(adding(`w${at}`)).then(
      () => 'ok',
      ({ message }) => message,
    ),
  );
  expect(answers).toEqual(['ok', 'ok', 'ok', 'ok', 'ok', 'ok', 'locked', 'ok']);
  expect(commits.mock.calls.some(([change]) => change.upsertNodes.length > 1)).toBe(true);
  expect(contentsOf((await store.loadGraph()).graph)).toEqual(contentsOf(engine.live.graph));
});

test('a graph that has had the highest id takes inserts, also after a restart, and its views follow', async () => {
  const place = placeAt();
  const importer = await place.openWriter();
  await importer.replace([{ metadata_id: '1' }, { metadata_id: String(ID_LIMIT - 1) }]);
  await importer.close();
  for (const added of [[2], [2, 3]]) {
    const server = await serve({ dataDir: place.dataDir });
    const peer = await server.watch();
    await server.patch({ upsert_edges: [{ source: 1, target: `new ${added.length}` }] });
    await peer.until(() => peer.edgeNames.length === added.length);
    expect(peer.ids).toEqual([1, ...added, ID_LIMIT - 1]);
    await server.close();
  }
});

test('a write that names a position wins over a publisher that has left, though the store has that position', async () => {
  const server = await serve();
  await server.patch({ upsert_nodes: [{ metadata_id: 'a', x: 0, y: 0, z: 0 }] });
  const peer = await server.watch('plain');
  const publisher = await server.publisher();
  publisher.send(records([[1, 50, 60, 0]]));
  await peer.untilAt(1, [50, 60, 0]);
  await publisher.close();
  await eventually(async () => {
    await server.patch({ upsert_nodes: [{ metadata_id: 'a', x: 0 }] });
    expect((await server.call('GET', '/api/nodes/a')).body).toMatchObject({ x: 0, y: 60 });
  }, 0.9);
});

test('under a layout that never rests, removed rows are compacted away', async () => {
  const { engine } = await startEngine(10, { layout: 'hot' });
  const keys = (round: number) => Array.from({ length: 200 }, (_, at) => `${round} ${at}`);
  for (let round = 0; round < 30; round++) {
    const upsert_nodes = keys(round).map((metadata_id) => ({ metadata_id }));
    await engine.edit({ kind: 'patch', patch: { remove_nodes: keys(round - 1), upsert_nodes } });
  }
  // The test's loop stands still, so the layout has taken no step.
  expect(engine.live.positionStore.unfolding).toBe(true);
  expect(engine.live.graph.nodes.slotCount).toBeLessThan(1600);
});

test('positions are due at rest, and every ten seconds while nodes keep moving', async () => {
  const { engine, store, tick } = await startEngine(3);
  const saver = new PositionSaver(engine.live, store);
  const start = performance.now();
  const dueAfter = (seconds: number, moves: boolean) => {
    tick(moves ? [[1, seconds, 0, 0]] : []);
    return saver.isDue(start + seconds * 1000);
  };
  expect([dueAfter(1, true), dueAfter(1.5, false), dueAfter(2.1, false)]).toEqual([false, false, true]);
  expect([dueAfter(3, true), dueAfter(9, true), dueAfter(11, true)]).toEqual([false, false, true]);
  await saver.save();
  expect((await store.loadGraph()).graph.nodes.record(0)).toMatchObject({ x: 11, y: 0, z: 0 });
  expect(dueAfter(30, false)).toBe(false);
});

test('a layout that is cut short has its positions stored, and the next start goes on from them', async () => {
  const place = placeAt();
  const importer = await place.openWriter();
  const keys = Array.from({ length: 1000 }, (_, at) => `n${at}`);
  await importer.replace(
    [],
    keys.map((source, at) => ({ source, target: keys[at >> 1] })),
  );
  await importer.close();
  const first = await serve({ dataDir: place.dataDir, layout: 'auto' });
  const peer = await first.watch();
  const seeded = String(peer.positions.get(1));
  await peer.until(() => String(peer.positions.get(1)) !== seeded);
  await first.close();
  const cut = await place.load();
  expect([cut.laidOut, cut.unfolding, keys.every((_, slot) => cut.graph.nodes.hasPosition(slot))]).toEqual([
    true,
    true,
    true,
  ]);

  await serve({ dataDir: place.dataDir, layout: 'auto', rate: 200 });
  const reader = await place.open();
  await eventually(async () => expect((await reader.loadGraph()).unfolding).toBe(false));
  expect(contentsOf((await reader.loadGraph()).graph)).not.toEqual(contentsOf(cut.graph));
});

test('one more edge of a hub rewrites a few pages of the data file', async () => {
  const place = placeAt();
  const writer = await place.openWriter();
  await writer.replace(
    [],
    Array.from({ length: 20_000 }, (_, at) => ({ source: 'hub', target: `n${at}` })),
  );
  const before = readFileSync(join(place.dataDir, 'data.mdb'));
  await writer.patch({ upsert_edges: [{ source: 'hub', target: 'n9000', edge_type: 'more' }] });
  const after = readFileSync(join(place.dataDir, 'data.mdb'));
  let rewritten = 0;
  for (let at = 0; at < after.length; at += 4096) {
    if (!after.subarray(at, at + 4096).equals(before.subarray(at, at + 4096))) rewritten += 4096;
  }
  expect(rewritten).toBeLessThan(after.length / 20);
});
