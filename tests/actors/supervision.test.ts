import { dispatch } from 'nact';
import { eventually } from '../support/cleanup.js';
import { startEngine } from '../support/engine.js';
import { DIALECTS } from '../support/peer.js';

const topThree = { filter_by_quality: false, max_nodes: 3 };
const nonsense = { type: 'Nonsense' } as never;

describe.each(DIALECTS)('in the %s dialect', (dialect) => {
  test('after the ClientCoordinator crashes, views follow changes and waiting updates are answered', async () => {
    const { engine, watch, errors } = await startEngine();
    const [still, asking] = [await watch(topThree, dialect), await watch(undefined, dialect)];
    const reply = asking.setFilter({ max_nodes: 2 });
    for (let crash = 0; crash < 5; crash++) dispatch(engine.coordinator.ref, nonsense);
    expect((await reply).data.visible_nodes).toBe(2);
    await engine.edit({ kind: 'delete', key: 'n10' });
    await still.until(() => still.ids.join() === '7,8,9');
    await asking.until(() => asking.ids.join() === '8,9');
    expect(engine.coordinator.viewCount()).toBe(2);
    expect(errors).toEqual(Array(5).fill(expect.stringContaining('ClientCoordinator crashed')));
  });

  test('after GraphData crashes half way through a change, clients get what the store holds', async () => {
    const { engine, watch, tick, errors } = await startEngine();
    const peer = await watch(topThree, dialect);
    tick([[9, 5e5, 1, 2]]);
    jest.spyOn(engine.live.graph.nodes, 'remove').mockImplementation(() => {
      throw new Error('a bug');
    });
    await expect(engine.edit({ kind: 'delete', key: 'n10' })).rejects.toThrow('half way');
    await peer.until(() => peer.ids.join() === '7,8,9');
    expect(peer.edgeNames).toEqual(['7>8:', '8>9:']);
    expect(peer.positions.get(9)).toEqual([5e5, 1, 2]);
    await eventually(() => engine.edit({ kind: 'delete', key: 'n9' }));
    await peer.until(() => peer.ids.join() === '6,7,8');
    tick([[8, -5e6, 0, 0]]);
    expect(peer.positions.get(8)![0]).toBe(-5e6);
    expect(errors).toEqual([expect.stringContaining('GraphData crashed')]);
  });
});

test('a crashed GraphData keeps serving a graph that has no store', async () => {
  const { engine, watch } = await startEngine(10, { home: {} });
  const peer = await watch(topThree);
  const before = engine.live.graph.nodes.rows.copy;
  dispatch(engine.graphData.ref, nonsense);
  await eventually(() => expect(engine.live.graph.nodes.rows.copy).not.toBe(before));
  await peer.setFilter({ max_nodes: 2 });
  expect(peer.ids).toEqual([9, 10]);
});

test('a view that cannot be computed closes its own clients alone', async () => {
  const { engine, watch, open } = await startEngine();
  const other = await watch();
  jest.spyOn(engine.live.graph.nodes, 'slotOfKey').mockImplementationOnce(() => {
    throw new Error('a bug');
  });
  const doomed = open();
  doomed.send({ type: 'filter_update', filter: { selected_node_ids: ['n1'] } });
  expect((await doomed.closed).code).toBe(1011);
  expect((await other.setFilter(topThree)).data.visible_nodes).toBe(3);
});

test('the first quality score changes what an open filter that names no quality field means', async () => {
  const { engine, watch } = await startEngine(0);
  const peer = await watch({});
  await engine.edit({ kind: 'put', node: { metadata_id: 'unscored' } });
  await peer.until(() => peer.ids.join() === '1');
  await engine.edit({ kind: 'put', node: { metadata_id: 'scored', quality_score: 0.9 } });
  await peer.until(() => peer.ids.join() === '2');
});

test('a view with max_age_days is checked again as time passes', async () => {
  const { engine, watch } = await startEngine(0);
  await engine.edit({ kind: 'put', node: { metadata_id: 'fresh', modified_at: new Date().toISOString() } });
  const peer = await watch({ max_age_days: 1 });
  expect(peer.ids).toEqual([1]);
  const tomorrow = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 86_500_000);
  dispatch(engine.coordinator.ref, { type: 'TimePassed' });
  await peer.until(() => peer.ids.length === 0).finally(() => tomorrow.mockRestore());
});

test.each(['coordinator', 'graphData'] as const)('the %s starts again from a fresh state', async (name) => {
  const actor = (await startEngine()).engine[name];
  const before = actor.state;
  dispatch(actor.ref, nonsense);
  await eventually(() => expect(actor.state).not.toBe(before));
});

test('an actor that keeps crashing stops the server, and nobody waits for it', async () => {
  const { engine, errors } = await startEngine();
  for (let crash = 0; crash < 11; crash++) dispatch(engine.graphData.ref, nonsense);
  const refusal = { code: 'unavailable', message: 'GraphData crashed 11 times within a minute' };
  await expect(engine.edit({ kind: 'delete', key: 'n1' })).rejects.toMatchObject(refusal);
  await expect(engine.reload()).rejects.toMatchObject(refusal);
  expect(errors.at(-1)).toMatch(/^GraphData crashed 11 times within a minute, last with: .*Nonsense/);
});
