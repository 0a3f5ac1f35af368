/** One client's costly question holds up nothing that does not depend on it. */
import { eventually } from '../../support/cleanup.js';
import { DIALECTS } from '../../support/peer.js';
import { seededRandom } from '../../support/random.js';
import { serve } from '../../support/server.js';

test('one write after another is answered while a long search is under way, and the search then shows them', async () => {
  const nodes = Array.from({ length: 20_000 }, (_, id) => ({ id, text: `${'needle '.repeat(20)}${id}` }));
  const server = await serve({ graph: { nodes }, writable: true, dataDir: null });
  const write = (id: number) => server.patch({ upsert_nodes: [{ metadata_id: `${id}`, text: `needle x${id}.` }] });
  await write(1);
  const [peer, views] = [await server.open(), await server.metric('views')];
  const where = { $or: Array.from({ length: 150 }, (_, at) => ({ text: { $contains: `needle x${at}.` } })) };
  const order: string[] = [];

  const searched = peer.setFilter({ where }).then(({ type }) => order.push(type));
  await eventually(async () => expect(await server.metric('views')).toBeGreaterThan(views));
  for (const id of [2, 3, 4, 5, 6]) await write(id).then(() => order.push('written'));
  await searched;
  expect(order).toEqual([...Array(5).fill('written'), 'filter_update_success']);
  await peer.request({ type: 'subscribe_position_updates' });
  await eventually(() => expect(peer.ids).toEqual([1, 2, 3, 4, 5, 6]));
});

test.each(DIALECTS)('a %s client’s ping is answered while its filter waits for a measure', async (dialect) => {
  const random = seededRandom(1);
  const nodes = Array.from({ length: 2000 }, (_, id) => ({ id }));
  const edges = Array.from({ length: 10_000 }, (_, at) => ({ source: at % 2000, target: Math.floor(random() * 2000) }));
  const peer = await (await serve({ graph: { nodes, edges }, dataDir: null })).watch(dialect, { max_nodes: 1 });
  const from = peer.messages.length;

  peer.send({ type: 'filter_update', filter: { rank_by: 'betweenness()', max_nodes: 5 } });
  peer.send({ type: 'ping' });
  await peer.sync();
  const replies = peer.messages.slice(from).filter(({ type }) => ['pong', 'filter_update_success'].includes(type));
  // A ping with a request_id keeps its place, so that it tells when all that came before it has been answered.
  expect(replies.map(({ type, request_id }) => [type, request_id !== undefined])).toEqual([
    ['pong', false],
    ['filter_update_success', false],
    ['pong', true],
  ]);
  expect(peer.ids).toHaveLength(5);
});
