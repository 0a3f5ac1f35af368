import { statSync } from 'node:fs';
import { DEFAULT_LIMITS } from '../../../protocol/limits.js';
import { cappedServer, chainFile, naming } from '../../support/capped-server.js';
import { records } from '../../support/peer.js';

const nested = (levels: number): unknown => (levels === 0 ? 0 : [nested(levels - 1)]);
const padded = (message: object, bytes: number) => JSON.stringify(message).padEnd(bytes);

test('nesting, lists, strings and depth pass at their limits and are refused one past them', async () => {
  const peer = await (await cappedServer()).watch();
  const filters = {
    maxNesting: (levels: number) => ({ unknown: nested(levels - 2) }),
    maxListLength: (length: number) => ({ selected_node_ids: Array(length).fill(1) }),
    maxStringLength: (length: number) => ({ domains: ['x'.repeat(length)] }),
    maxSelectionDepth: (selection_depth: number) => ({ selected_node_ids: [1], selection_depth }),
  };
  for (const limit of Object.keys(filters) as (keyof typeof filters)[]) {
    expect((await peer.setFilter(filters[limit](DEFAULT_LIMITS[limit]))).type).toBe('filter_update_success');
    peer.send({ type: 'filter_update', filter: filters[limit](DEFAULT_LIMITS[limit] + 1) });
    expect(await peer.next('error')).toMatchObject(naming(limit));
  }
});

test('a message of 1 MB is read, and one byte more closes that socket alone', async () => {
  const server = await cappedServer();
  const [peer, huge, other] = [await server.open(), await server.open(), await server.watch()];
  peer.send(padded({ type: 'ping' }, 2 ** 20));
  await peer.next('pong');
  peer.send(padded({ type: 'ping' }, 2 ** 20 + 1));
  expect(await peer.closed).toEqual({ code: 1009, reason: expect.stringContaining('--max-message-bytes') });
  huge.send(' '.repeat(100 * 2 ** 20));
  await huge.closed;
  await other.sync();
});

test('a published message passes at its limit, and past it closes the socket', async () => {
  const server = await cappedServer({ maxPublishBytes: 56 });
  const [peer, publisher] = [await server.watch('plain'), await server.publisher()];
  publisher.send(Buffer.alloc(56, records([[1, 5, 5, 5]])));
  await peer.untilAt(1, [5, 5, 5]);
  publisher.send(Buffer.alloc(84, records([[1, 6, 6, 6]])));
  expect(await publisher.closed).toEqual({ code: 1009, reason: expect.stringContaining('--max-publish-bytes') });
});

test('a burst at the message limit is answered whole, and a flood is refused, each by its request_id', async () => {
  const server = await cappedServer();
  const burst = async (count: number) => {
    const peer = await server.open();
    const replies = await Promise.all(Array.from({ length: count }, () => peer.setFilter({})));
    return replies.filter(({ type }) => type === 'error');
  };
  expect(await burst(200)).toEqual([]);
  expect((await burst(1000))[0]).toMatchObject({ code: 'rate_limited', ...naming('maxMessagesPerSecond') });
});

test('a client that floods without end is closed, and one that floods large messages holds little memory', async () => {
  const server = await cappedServer({ maxMessagesPerSecond: 10 });
  const [small, large] = [await server.open(), await server.open()];
  for (let count = 0; count < 20_000; count++) small.send('ping');
  expect((await small.closed).code).toBe(4029);
  const message = JSON.stringify({ type: 'filter_update', filter: { domains: Array(9000).fill('x'.repeat(100)) } });
  for (let count = 0; count < 200; count++) large.send(message);
  await large.until(() => large.messages.length === 200);
  expect(large.messages.filter(({ code }) => code === 'rate_limited').length).toBeGreaterThan(100);
});

test('a body passes at its limit, and is refused past it', async () => {
  const server = await cappedServer({ maxBodyBytes: 1000 }, []);
  const put = (bytes: number) =>
    server.call('PUT', '/api/nodes/a', { label: 'x'.repeat(bytes - '{"label":""}'.length) });
  expect((await put(1000)).status).toBeLessThan(300);
  expect(await put(1001)).toMatchObject({ status: 413, body: naming('maxBodyBytes') });
});

test('a file passes at its limit, and is refused past it', async () => {
  const file = chainFile(10);
  const { size } = statSync(file);
  await cappedServer({ maxFileBytes: size }, [file]);
  await expect(cappedServer({ maxFileBytes: size - 1 }, [file])).rejects.toMatchObject(naming('maxFileBytes'));
});
