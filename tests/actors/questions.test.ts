import { parseCondition } from '../../graph/filter/parse-condition.js';
import { MeasureWorker } from '../../measures/measures.js';
import { eventually } from '../support/cleanup.js';
import { startEngine } from '../support/engine.js';
import { makeKey } from '../support/nostr.js';
import { DIALECTS } from '../support/peer.js';

afterEach(() => jest.restoreAllMocks());

const link = (source: string, ...targets: string[]) => targets.map((target) => ({ source, target }));

describe.each(DIALECTS)('in the %s dialect', (dialect) => {
  test('a bad condition is refused with its place and the old filter stays; a misspelt name only warns', async () => {
    const { watch } = await startEngine();
    const peer = await watch({ where: 'quality_score > 0.8' }, dialect);
    const refusal = await peer.setFilter({ where: 'quality_score >> 1' });
    expect(refusal).toMatchObject({
      code: 'invalid_filter',
      field: 'where',
      message: expect.stringContaining('character 16'),
    });
    expect(peer.ids).toEqual([9, 10]);
    const reply = await peer.setFilter({ where: "lable = 'x'", rank_order: 'desc', path: null });
    expect(reply.warnings).toEqual([expect.stringContaining('"label"')]);
    expect(Object.keys(reply.filter).slice(15)).toEqual(['where']);
    expect(reply.filter).toMatchObject({ where: "lable = 'x'", filter_by_quality: false });
  });

  test('chosen attributes outlast a filter, and measures among them follow the graph', async () => {
    const { engine, watch } = await startEngine(3);
    const upsert_nodes = [{ metadata_id: 'n1', plays: 7, embedding: [0.5] }];
    await engine.edit({
      kind: 'patch',
      patch: { upsert_nodes, upsert_edges: [{ source: 'n1', target: 'n2', since: 1970, other: 1 }] },
    });
    const peer = await watch(undefined, dialect);
    await peer.request({ type: 'select_attributes', nodes: ['plays', 'degree()', 'component()'], edges: ['since'] });
    await peer.setFilter({ where: 'plays = 7 or degree() = 2' });
    expect(peer.nodes.get(1).metadata).toEqual({ plays: 7, 'degree()': 1, 'component()': 0 });
    expect([...peer.edges.values()].map(({ metadata }) => metadata)).toEqual([{ since: 1970 }]);
    await engine.edit({ kind: 'patch', patch: { upsert_edges: link('hub', 'a', 'b', 'c', 'd') } });
    await peer.until(() => peer.nodes.get(1).metadata['component()'] === 1);
    await peer.request({ type: 'select_attributes', nodes: null });
    expect(peer.nodes.get(1).metadata).toEqual({ plays: 7, embedding: [0.5] });
    expect([...peer.edges.values()].map(({ metadata }) => metadata ?? undefined)).toEqual([undefined]);
  });

  test('a viewport shows the best of what it holds, and follows nodes that move', async () => {
    const { watch, tick } = await startEngine();
    const peer = await watch({ filter_by_quality: false, max_nodes: 2 }, dialect);
    tick([1, 2, 3].map((id) => [id, -id, 0, 0]));
    const reply = await peer.request({ type: 'viewport', planes: [[-1, 0, 0, 0]] });
    expect([peer.ids, reply.data.matching_nodes]).toEqual([[2, 3], 3]);
    tick([[3, 5, 0, 0]]);
    await peer.until(() => peer.ids.join() === '1,2');
    expect((await peer.setFilter({ enabled: false })).data.visible_nodes).toBe(10);
    expect((await peer.setFilter({ filter_by_quality: false })).data.visible_nodes).toBe(2);
    expect((await peer.request({ type: 'viewport', planes: Array(9).fill([0, 0, 0, 1]) })).field).toBe('planes');
    expect((await peer.request({ type: 'viewport', planes: null })).data.visible_nodes).toBe(10);
  });
});

test('a filter waits for its measure, while frames and other filters go on', async () => {
  const { watch, tick } = await startEngine();
  const { compute } = MeasureWorker.prototype;
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  const asked = jest.spyOn(MeasureWorker.prototype, 'compute').mockImplementation(function (
    this: MeasureWorker,
    ...given
  ) {
    return released.then(() => compute.apply(this, given));
  });
  const [asker, other] = [await watch(), await watch()];
  const reply = asker.setFilter({ rank_by: 'betweenness()', max_nodes: 2 });
  await eventually(() => expect(asked).toHaveBeenCalled());
  expect((await other.setFilter({ max_nodes: 1 })).data.visible_nodes).toBe(1);
  tick([[1, 5e5, 0, 0]]);
  expect([asker.ids.length, asker.positions.get(1)![0]]).toEqual([10, 5e5]);
  release();
  await reply;
  expect(asker.ids).toEqual([5, 6]);
});

test('a measure outlasts a compaction, and a label change does not compute it again', async () => {
  const { engine, watch } = await startEngine();
  const peer = await watch({ rank_by: 'betweenness()', max_nodes: 2 });
  const computed = jest.spyOn(MeasureWorker.prototype, 'compute');
  await engine.edit({ kind: 'patch', patch: { upsert_nodes: [{ metadata_id: 'n5', label: 'renamed' }] } });
  await peer.until(() => peer.nodes.get(5).label === 'renamed');
  expect(computed).not.toHaveBeenCalled();
  computed.mockImplementation(() => new Promise(() => {}));
  const keys = Array.from({ length: 1500 }, (_, at) => `x${at}`);
  const before = engine.live.graph.nodes.rows.copy;
  await engine.edit({ kind: 'patch', patch: { upsert_nodes: keys.map((metadata_id) => ({ metadata_id })) } });
  await engine.edit({ kind: 'patch', patch: { remove_nodes: keys } });
  await eventually(() => expect(engine.live.graph.nodes.rows.copy).not.toBe(before));
  await peer.setFilter({ rank_by: 'betweenness()', max_nodes: 4 });
  expect(peer.ids).toEqual([4, 5, 6, 7]);
});

test('a saved filter holds its condition as given, and its path by key', async () => {
  const { accounts, store, watch } = await startEngine();
  const { pubkey } = makeKey();
  const { token } = await accounts.issueToken(pubkey);
  const [first, second] = [await watch(), await watch()];
  await first.request({ type: 'authenticate', token, pubkey });
  const where = JSON.parse('{"__proto__":null}');
  const reply = await first.setFilter({ where, path: { from: 2, to: 'n4' }, selection_depth: 0 });
  expect(reply.data).toMatchObject({ visible_nodes: 3, path_length: 2 });
  await first.next('filter_saved');
  const saved = await store.loadFilter(pubkey);
  expect([JSON.stringify(saved?.where), saved?.path]).toEqual(['{"__proto__":null}', { from: 'n2', to: 'n4' }]);
  await second.request({ type: 'authenticate', token, pubkey });
  expect(second.ids).toEqual([2, 3, 4]);
});

test.each(DIALECTS)('what leaves a scope is in no later frame or reply, in the %s dialect', async (dialect) => {
  const { engine, accounts, watch, tick } = await startEngine(4);
  const scope = { nodes: parseCondition('private is null') };
  jest.spyOn(accounts, 'grantFor').mockReturnValue({ scope, isPowerUser: false, mayDrag: false, presets: 'all' });
  const peer = await watch(undefined, dialect);
  let heldAtPong: Promise<number[]> | undefined;
  // In the very step of the change, before the coordinator can have heard of it.
  engine.changeListeners.add(() => {
    tick([
      [2, 5e5, 0, 0],
      [3, 7e5, 0, 0],
    ]);
    expect(peer.positions.get(2)![0]).toBeLessThan(1001);
    heldAtPong = peer.sync().then(() => peer.ids);
  });
  await engine.edit({ kind: 'patch', patch: { upsert_nodes: [{ metadata_id: 'n2', private: true }] } });
  expect(await heldAtPong).toEqual([1, 3, 4]);
  tick();
  expect(peer.positions.get(3)![0]).toBe(7e5);
});
