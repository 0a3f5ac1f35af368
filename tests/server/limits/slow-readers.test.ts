import { cappedServer, chainFile } from '../../support/capped-server.js';
import { afterThisTest, eventually } from '../../support/cleanup.js';
import { DIALECTS, records } from '../../support/peer.js';

type Server = Awaited<ReturnType<typeof cappedServer>>;

const NODES = 1000;

/** Moves every node, again and again, until the returned function puts node 1 at its last place. */
async function keepMoving(server: Server) {
  const publisher = await server.publisher();
  let time = 0;
  const move = () =>
    publisher.send(records(Array.from({ length: NODES }, (_, at) => [at + 1, (at + time++) % 997, at, 0])));
  const timer = setInterval(move, 10);
  afterThisTest(() => clearInterval(timer));
  return () => {
    clearInterval(timer);
    publisher.send(records([[1, -123, 0, 0]]));
  };
}

describe.each(DIALECTS)('a %s client that stops reading', (dialect) => {
  test('is sent no backlog, and is current again once it reads', async () => {
    const server = await cappedServer({}, [chainFile(NODES), '--rate', '50']);
    const peer = await server.watch(dialect);
    const stop = await keepMoving(server);
    await peer.nextFrames(10);
    peer.socket.pause();
    await eventually(async () => expect(await server.metric('frames_skipped_total')).toBeGreaterThan(20));
    const sent = await server.metric('frames_sent_total');
    await eventually(async () => expect(await server.metric('frames_skipped_total')).toBeGreaterThan(60));
    expect(await server.metric('frames_sent_total')).toBe(sent);
    stop();
    peer.socket.resume();
    await peer.untilAt(1, [-123, 0, 0], 0.05);
  });

  test('is closed with a stated code after the stall limit', async () => {
    const server = await cappedServer({ maxStallSeconds: 1 }, [chainFile(NODES), '--rate', '5']);
    const peer = await server.watch(dialect);
    await keepMoving(server);
    await peer.nextFrames(3);
    peer.socket.pause();
    await eventually(async () => expect(await server.metric('session_actors')).toBe(0));
    peer.socket.resume();
    expect(await peer.closed).toEqual({ code: 4008, reason: expect.stringContaining('--max-stall-seconds') });
  });
});

test('clients that ask for whole views and never read cost bounded memory, and others are served', async () => {
  const server = await cappedServer({}, [chainFile(10_000)]);
  for (let count = 0; count < 20; count++) {
    const peer = await server.open('plain');
    peer.socket.pause();
    for (let ask = 0; ask < 190; ask++) peer.send({ type: 'request_full_snapshot' });
  }
  expect((await server.watch('compact', { max_nodes: 5 })).ids).toHaveLength(5);
  let sent = -1;
  await eventually(async () => {
    const before = sent;
    sent = await server.metric('sent_bytes_total');
    expect(sent).toBe(before);
  });
  // Answering all would take 20 x 190 views of 2 MB. What was sent fits the kernel's buffers.
  expect(sent).toBeLessThan(20 * 16 * 2 ** 20);
});
