import { dispatch } from 'nact';
import { DEFAULT_FILTER } from '../../graph/filter/filter.js';
import { SievecastError } from '../../protocol/errors.js';
import { eventually } from '../support/cleanup.js';
import { startEngine } from '../support/engine.js';
import { makeKey } from '../support/nostr.js';

const best = (max_nodes: number) => ({ filter_by_quality: false, max_nodes });

async function withUser() {
  const started = await startEngine();
  const { pubkey } = makeKey();
  const { token } = await started.accounts.issueToken(pubkey);
  return { ...started, pubkey, authenticate: { type: 'authenticate', token, pubkey } };
}

function gate() {
  let open!: () => void;
  return { opened: new Promise<void>((resolve) => (open = resolve)), open };
}

test("a client's messages take effect in the order sent, bad ones too", async () => {
  const peer = await (await startEngine()).watch();
  peer.messages.length = 0;
  peer.send({ type: 'filter_update', filter: best(3) });
  peer.send('{');
  peer.send('ping');
  peer.send({ type: 'filter_update', filter: best(2) });
  await peer.sync();
  expect(peer.messages.map(({ type }) => type).filter((type) => type !== 'view_part')).toEqual([
    ...['view_commit', 'filter_update_success', 'error', 'bare pong'],
    ...['view_commit', 'filter_update_success', 'pong'],
  ]);
  expect(peer.ids).toEqual([9, 10]);
});

test('a burst goes straight to its last update, and each answer describes the filter in force', async () => {
  const peer = await (await startEngine()).watch();
  const replies = await Promise.all([
    peer.setFilter({ ...best(5), colour: 'red' }),
    peer.setFilter(best(4)),
    peer.request({ type: 'filter_update', preset: 'missing' }),
  ]);
  expect(replies).toMatchObject([
    {
      filter: best(4),
      ignored: ['colour'],
      data: { visible_nodes: 4, total_nodes: 10, visible_edges: 3, total_edges: 9 },
    },
    { filter: best(4), ignored: [] },
    { code: 'unknown_preset', field: 'preset' },
  ]);
  expect(peer.messages.filter(({ type }) => type === 'view_commit')).toHaveLength(2);
});

test('clients whose filters mean the same share a view, and the last to leave frees it', async () => {
  const { engine, watch } = await startEngine();
  const one = await watch({ domains: ['a', 'b'] });
  const other = await watch({ domains: ['b', 'a'], authority_threshold: 0.1 });
  expect(engine.coordinator.viewCount()).toBe(1);
  await other.setFilter(best(1));
  expect(engine.coordinator.viewCount()).toBe(2);
  await one.close();
  await eventually(() => expect(engine.coordinator.viewCount()).toBe(1));
  await other.close();
  await eventually(() => expect([engine.coordinator.viewCount(), engine.sessions.size]).toEqual([0, 0]));
});

test("a Session's crash closes its own socket, frees its view, and touches no one else", async () => {
  const { engine, watch, tick, errors } = await startEngine();
  const [doomed, other] = [await watch(best(1)), await watch()];
  dispatch(doomed.session.ref, { type: 'Nonsense' } as never);
  expect((await doomed.closed).code).toBe(1011);
  await eventually(() => expect(engine.coordinator.viewCount()).toBe(1));
  tick([[1, 5e5, 0, 0]]);
  expect(other.positions.get(1)![0]).toBe(5e5);
  expect((await other.setFilter(best(2))).type).toBe('filter_update_success');
  expect(errors).toEqual([expect.stringContaining('Session crashed')]);
});

test('an update right behind a slow sign-in wins over the saved filter, and is saved', async () => {
  const { accounts, open, pubkey, authenticate } = await withUser();
  await accounts.saveFilter(pubkey, { ...DEFAULT_FILTER, ...best(1) });
  const { loadFilter } = accounts;
  const load = gate();
  accounts.loadFilter = (key) => load.opened.then(() => loadFilter(key));
  const peer = open('plain');
  const replies = Promise.all([peer.request(authenticate), peer.setFilter(best(3))]);
  expect((await open().setFilter(best(5))).type).toBe('filter_update_success');
  load.open();
  expect(await replies).toMatchObject([{ filter: best(1), is_power_user: false, pubkey }, { filter: best(3) }]);
  expect(peer.ids).toEqual([8, 9, 10]);
  expect((await peer.next('filter_saved')).filter).toMatchObject(best(3));
});

test('a filter is in force before its save, and a failed save is told and tried again', async () => {
  const { store, watch, pubkey, authenticate } = await withUser();
  jest.spyOn(store, 'saveFilter').mockRejectedValueOnce(new SievecastError('unavailable', 'the disk is full'));
  const peer = await watch();
  await peer.request(authenticate);
  await peer.setFilter({ ...best(2), selected_node_ids: [10] });
  expect(peer.ids).toEqual([9, 10]);
  expect((await peer.next('error')).code).toBe('save_failed');
  await peer.next('filter_saved');
  expect((await store.loadFilter(pubkey))?.selected_node_ids).toEqual(['n10']);
});

test('the last update of a client that leaves at once is saved and counted', async () => {
  const { accounts, store, open, pubkey, authenticate } = await withUser();
  const peer = open();
  peer.send(authenticate);
  for (const cap of [1, 2, 3]) peer.send({ type: 'filter_update', filter: best(cap) });
  await peer.close();
  await eventually(async () => expect(await store.loadFilter(pubkey)).toMatchObject(best(3)));
  expect((await accounts.analytics()).total).toBe(1);
});

test('a sign-in whose saved filter cannot be loaded is refused, so that no update overwrites it', async () => {
  const { accounts, open, authenticate } = await withUser();
  accounts.loadFilter = () => Promise.reject(new SievecastError('unavailable', 'the store is away'));
  const save = jest.spyOn(accounts, 'saveFilterSoon');
  const peer = open();
  expect((await peer.request(authenticate)).code).toBe('unavailable');
  await peer.setFilter(best(1));
  await peer.sync();
  expect(save).not.toHaveBeenCalled();
});

test('a fetch and a filter are answered while a write waits for the store', async () => {
  const { engine, store, watch } = await startEngine();
  const applyChange = store.applyChange.bind(store);
  const write = gate();
  jest.spyOn(store, 'applyChange').mockImplementation((change) => write.opened.then(() => applyChange(change)));
  const edited = engine.edit({ kind: 'delete', key: 'n10' });
  const count = engine.read(function* ({ graph }) {
    yield;
    return graph.nodes.count;
  });
  expect(await count).toBe(10);
  const peer = await watch(best(1));
  expect(peer.ids).toEqual([10]);
  write.open();
  await edited;
  await peer.until(() => peer.nodes.has(9));
});

test('a long read keeps its version, and holds up neither a write nor a filter', async () => {
  const { engine, watch } = await startEngine();
  let [starts, mayEnd] = [0, false];
  const longRead = engine.read(function* ({ graph }) {
    for (starts++; !mayEnd;) yield;
    return [...graph.nodeRecords()].map(({ metadata_id }) => metadata_id);
  });
  await eventually(() => expect(starts).toBe(1));
  await engine.edit({ kind: 'delete', key: 'n10' });
  await engine.edit({ kind: 'delete', key: 'n9' });
  expect((await watch(best(1))).ids).toEqual([8]);

  mayEnd = true;
  expect([(await longRead).slice(-2), starts]).toEqual([['n9', 'n10'], 1]);
});
