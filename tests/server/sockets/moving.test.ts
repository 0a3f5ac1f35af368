import { eventually } from '../../support/cleanup.js';
import { chain } from '../../support/graphs.js';
import { makeKey, signEvent } from '../../support/nostr.js';
import { openPeer, records } from '../../support/peer.js';
import { API_KEY, serve } from '../../support/server.js';

const drag = (type: string, nodeId: number, x?: number) => ({
  type: `nodeDrag${type}`,
  data: { nodeId, position: x === undefined ? undefined : { x, y: 0, z: 0 } },
});

async function withDragger(options = {}) {
  const server = await serve({ graph: chain(10), ...options });
  const [dragger, witness] = [await server.watch('plain'), await server.watch('plain')];
  await dragger.request({ type: 'authenticate', token: API_KEY });
  return { server, dragger, witness };
}

describe('/publish', () => {
  test('needs the API key or a power user', async () => {
    const server = await serve({ graph: chain(1) });
    await expect(openPeer(server.url, 'plain', {}, '/publish')).rejects.toThrow('401');
    await expect(server.publisher('wrong')).rejects.toThrow('401');
    const event = signEvent(makeKey(), `${server.url}/api/auth/nostr`, 'POST');
    const { body } = await server.call('POST', '/api/auth/nostr', undefined, `Nostr ${event}`);
    await expect(server.publisher(body.token)).rejects.toThrow('403');
  });

  test('carries positions and velocities, and the latest value wins', async () => {
    const server = await serve({ graph: chain(1) });
    const peer = await server.watch('plain');
    (await server.publisher()).send(
      records([
        [1, 9, 9, 9],
        [1, 1, 2, 3, 4, 5, 6],
      ]),
    );
    await peer.untilAt(1, [1, 2, 3]);
    expect(peer.frames.at(-1)!.subarray(1, 29)).toEqual(records([[1, 1, 2, 3, 4, 5, 6]]));
  });

  test('moves nothing on a ragged or non-finite message, and skips an unknown id', async () => {
    const graph = chain(3);
    const server = await serve({ graph });
    const [peer, publisher] = [await server.watch('plain'), await server.publisher()];
    publisher.send(
      records([
        [1, 5, 5, 5],
        [2, 5, 5, 5],
      ]).subarray(0, 55),
    );
    expect((await publisher.next('error')).message).toMatch(/55 bytes/);
    publisher.send(
      records([
        [1, 5, 5, 5],
        [2, 5, 5, 5, 0, NaN, 0],
      ]),
    );
    expect(await publisher.next('error')).toMatchObject({ field: 'vy' });
    publisher.send(
      records([
        [99, 5, 5, 5],
        [3, 7, 7, 7],
      ]),
    );
    expect(await publisher.next('error')).toMatchObject({
      code: 'unknown_node',
      message: expect.stringContaining('99'),
    });
    await peer.untilAt(3, [7, 7, 7]);
    expect(peer.positions.get(1)![0]).toBe(graph.nodes[0].x);
  });

  test('takes a million records in one message', async () => {
    const server = await serve({ graph: chain(1) });
    const peer = await server.watch('plain');
    (await server.publisher()).send(Buffer.alloc(28_000_000, records([[1, 8, 8, 8]])));
    await peer.untilAt(1, [8, 8, 8]);
  });

  test('keeps the layout off its nodes until the publisher leaves', async () => {
    const server = await serve({ graph: chain(10), layout: 'force', rate: 200 });
    const [peer, publisher] = [await server.watch('plain'), await server.publisher()];
    publisher.send(records([[5, 3000, 0, 0]]));
    await peer.untilAt(5, [3000, 0, 0]);
    await eventually(() => expect(server.engine.live.positionStore.unfolding).toBe(false));
    expect(peer.positions.get(5)).toEqual([3000, 0, 0]);
    await publisher.close();
    await peer.until(() => peer.positions.get(5)![0] !== 3000);
  });
});

describe('a drag', () => {
  test('is for listed users alone', async () => {
    const server = await serve({ graph: chain(3) });
    const peer = await server.watch();
    expect((await peer.request(drag('Start', 1))).code).toBe('auth_required');
    await peer.request({ type: 'authenticate', event: signEvent(makeKey(), `${server.url}/wss`) });
    expect((await peer.request(drag('Start', 1))).code).toBe('forbidden');
  });

  test('is acknowledged, moves the node for everyone, and wins over a publisher until it ends', async () => {
    const { server, dragger, witness } = await withDragger();
    const publisher = await server.publisher();
    expect((await dragger.request(drag('Start', 99))).code).toBe('unknown_node');
    expect(await dragger.request(drag('Start', 1))).toMatchObject({ type: 'nodeDragStartAck', data: { nodeId: 1 } });
    dragger.send(drag('Update', 1, 50));
    await witness.untilAt(1, [50, 0, 0]);
    publisher.send(
      records([
        [1, 7, 7, 7],
        [2, 7, 7, 7],
      ]),
    );
    await witness.untilAt(2, [7, 7, 7]);
    expect(witness.positions.get(1)).toEqual([50, 0, 0]);
    expect(await dragger.request(drag('End', 1))).toMatchObject({ type: 'nodeDragEndAck', data: { nodeId: 1 } });
    publisher.send(records([[1, 8, 8, 8]]));
    await witness.untilAt(1, [8, 8, 8]);
  });

  test("may come as the frontend's frame, with flags in the id, and ends with the connection", async () => {
    const { dragger, witness } = await withDragger({ layout: 'force', rate: 200 });
    dragger.send(Buffer.concat([Buffer.of(3), records([[0xc4000000 + 4, 3000, 0, 0]]), Buffer.alloc(20)]));
    await witness.untilAt(4, [3000, 0, 0]);
    await witness.nextFrames(5);
    expect(witness.positions.get(4)).toEqual([3000, 0, 0]);
    await dragger.close();
    await witness.until(() => witness.positions.get(4)![0] !== 3000);
  });
});
