import { cappedServer, chainFile, naming } from '../../support/capped-server.js';

const best = (max_nodes: number) => ({ filter_by_quality: false, max_nodes });

test('a plain view passes at its limit, and past it the old filter stays', async () => {
  const server = await cappedServer({ maxPlainViewNodes: 5 }, [chainFile(10), '--default-filter', '{"max_nodes":1}']);
  const peer = await server.watch('plain', best(5));
  const refusal = await peer.setFilter(best(6));
  expect(refusal).toMatchObject({ code: 'view_too_large', ...naming('maxPlainViewNodes') });
  expect(refusal.message).toMatch(/max_nodes.*compact dialect/);
  expect(peer.ids).toHaveLength(5);
  expect((await server.watch('compact', best(6))).ids).toHaveLength(6);
});

test('a plain view that the graph outgrows is shown empty, with an error, until it fits again', async () => {
  const server = await cappedServer({ maxPlainViewNodes: 1 }, []);
  const peer = await server.watch('plain');
  await server.patch({ upsert_nodes: [{ metadata_id: 'a' }] });
  await peer.until(() => peer.nodes.size === 1);
  await server.patch({ upsert_nodes: [{ metadata_id: 'b' }] });
  expect((await peer.next('error')).code).toBe('view_too_large');
  await peer.until(() => peer.nodes.size === 0);
  await server.patch({ remove_nodes: ['a'] });
  await peer.until(() => peer.ids.join() === '2');
});

test('at the limit of views, a new one is refused, but sharing, moving and the default still work', async () => {
  const server = await cappedServer({ maxViews: 2 });
  const [first, second] = [await server.watch('compact', best(1)), await server.watch('compact', best(2))];
  const third = await server.open();
  expect(await third.setFilter(best(3))).toMatchObject({ code: 'limit_reached', ...naming('maxViews') });
  expect((await third.setFilter(best(2))).type).toBe('filter_update_success');
  expect((await first.setFilter(best(4))).type).toBe('filter_update_success');
  expect((await second.setFilter(best(5))).code).toBe('limit_reached');
  expect((await server.watch('plain')).ids).toHaveLength(10);
});

test('views may fill their bytes, and no more', async () => {
  // Three nodes and their two edges take 20 bytes, and two nodes and their edge 12. Each view's two bit sets take 8.
  const server = await cappedServer({ maxViewBytes: 48 });
  await server.watch('compact', best(3));
  await server.watch('compact', best(2));
  expect(await (await server.open()).setFilter(best(1))).toMatchObject(naming('maxViewBytes'));
});
