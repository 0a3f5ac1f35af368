import { getEventListeners, once } from 'node:events';
import WebSocket from 'ws';
import { connect } from '../../client/index.js';
import { connected, edges, logEvents, next, node, scriptedServer } from './scripted-server.js';

const jwtFor = (exp: number) =>
  `e30.${Buffer.from(JSON.stringify({ sub: 'ü?>', exp })).toString('base64url')}.signature`;

afterEach(() => {
  jest.restoreAllMocks();
  delete globalThis.location;
});

describe('a signal', () => {
  test('that is already aborted opens no socket', async () => {
    const Socket = jest.fn();
    await expect(connect('ws://127.0.0.1/wss', { WebSocket: Socket, signal: AbortSignal.abort('why') })).rejects.toBe(
      'why',
    );
    expect(Socket).not.toHaveBeenCalled();
  });

  test.each([
    ['the view', undefined],
    ['a signer that never answers', () => new Promise<object>(() => {})],
  ])('rejects connect and closes the socket while it waits for %s', async (_, signer) => {
    const server = await scriptedServer();
    const aborter = new AbortController();
    let connecting;
    const asked = new Promise<void>((resolve) => {
      const credentials = signer && (() => (resolve(), signer()));
      connecting = connect(server.url, { WebSocket, signal: aborter.signal, credentials });
    });
    const peer = await server.nextPeer();
    await (signer ? asked : peer.receive());
    aborter.abort();
    await expect(connecting).rejects.toMatchObject({ name: 'AbortError' });
    await once(peer.socket, 'close');
  });

  test('closes an open client, and is let go of by a closed one', async () => {
    const aborter = new AbortController();
    const [first, second] = [
      await connected(undefined, { signal: aborter.signal }),
      await connected(undefined, { signal: aborter.signal }),
    ];
    first.client.close();
    expect(getEventListeners(aborter.signal, 'abort')).toHaveLength(1);
    aborter.abort();
    expect(second.client.state).toBe('closed');
    await once(second.peer.socket, 'close');
  });
});

test('a page on another origin is told that the origin may be why it cannot connect', async () => {
  class Refused extends EventTarget {
    constructor() {
      super();
      setImmediate(() => this.dispatchEvent(new Event('error')));
    }
    close() {}
  }
  globalThis.location = new URL('http://127.0.0.1:3000/app');
  const refusal = (url) => connect(url, { WebSocket: Refused }).catch(({ message }) => message);
  expect(await refusal('ws://127.0.0.1:8080/wss')).toMatch(/--allow-origins http:\/\/127.0.0.1:3000$/);
  expect(await refusal('/wss')).toBe('could not connect to ws://127.0.0.1:3000/wss');
});

test('the attributes and the viewport that the server last took are sent again on a new connection', async () => {
  const { client, peer, server, requests } = await connected(undefined, { attributes: { edges: ['since'] } });
  expect(requests[0]).toMatchObject({ type: 'select_attributes', nodes: null, edges: ['since'] });
  const calls = [
    client.setAttributes({ nodes: ['age'] }),
    client.setViewport([Float32Array.of(1, 0, 0, 2)]),
    client.setAttributes({ nodes: [''] }),
  ];
  peer.accept(await peer.receive());
  peer.accept(await peer.receive());
  peer.refuse(await peer.receive(), 'invalid_message');
  expect((await Promise.allSettled(calls)).map(({ status }) => status)).toEqual(['fulfilled', 'fulfilled', 'rejected']);
  peer.socket.terminate();
  expect(await (await server.nextPeer()).welcome()).toMatchObject([
    { type: 'filter_update' },
    { type: 'select_attributes', nodes: ['age'], edges: [] },
    { type: 'viewport', planes: [[1, 0, 0, 2]] },
    { type: 'subscribe_position_updates', data: { columns: true } },
  ]);
});

test('of the viewports that come while one is under way, only the last is sent', async () => {
  const { client, peer } = await connected();
  const calls = [1, 2, 3, 4].map((d) => client.setViewport([[1, 0, 0, d]]));
  for (const d of [1, 4]) {
    const request = await peer.receive();
    expect(request.planes).toEqual([[1, 0, 0, d]]);
    peer.reply(request, { type: 'viewport_success', data: { matching_nodes: d } });
  }
  expect((await Promise.all(calls)).map((counts) => counts.matching_nodes)).toEqual([1, 4, 4, 4]);
  expect(client.counts).toEqual({ matching_nodes: 4 });
  void client.setViewport(null).catch(() => {});
  expect((await peer.receive()).planes).toBeNull();
});

test('an id that comes back for another node is one that leaves and one that enters, with their edges', async () => {
  const view = (key) => ({ nodes: [node(1), node(2, { metadata_id: key })], edges: edges([0, 1, 2], [1, 1, 1]) });
  const { client, peer } = await connected(view('old'));
  const log = logEvents(client);
  peer.part(view('new'));
  peer.commit([1, 2], { reset: true });
  await next(client, 'view');
  expect(log).toEqual([
    ['edgesLeave', ['1>2']],
    ['nodesLeave', [2]],
    ['nodesEnter', [2]],
    ['edgesEnter', ['1>2']],
  ]);
  expect([client.nodes.get(2).metadata_id, client.edges.size]).toEqual(['new', 2]);
});

describe('a JWT from a function', () => {
  /** The scripted server's clock stands at 0, years from the client's. */
  const signedIn = (...answers) => {
    const jwt = jest.fn(async () => {
      const answer = answers.length > 1 ? answers.shift() : answers[0];
      if (answer instanceof Error) throw answer;
      return answer;
    });
    return connected({ nodes: [node(1)] }, { credentials: { jwt } });
  };

  test("is renewed a minute before it expires by the server's clock", async () => {
    const timers = jest.spyOn(globalThis, 'setTimeout');
    const { requests } = await signedIn(jwtFor(3600));
    expect(requests[0]).toEqual({ type: 'authenticate', token: jwtFor(3600), request_id: 1 });
    expect(timers.mock.calls.map(([, ms]) => Math.round(ms! / 60_000))).toContain(59);
  });

  test('is asked for again when it fails or gives the old one, and the view stays', async () => {
    const timer = globalThis.setTimeout;
    jest
      .spyOn(globalThis, 'setTimeout')
      .mockImplementation((then, ms) => timer(then, ms! > 4e6 ? ms : Math.min(ms!, 5)));
    const { client, peer } = await signedIn(jwtFor(3600), jwtFor(3600), new Error('offline'), jwtFor(7200));
    const log = logEvents(client);
    for (const name of ['user', 'state']) client.on(name, (value) => log.push(value));
    expect((await next(client, 'error')).message).toBe('the jwt function failed: offline');
    expect((await peer.receive()).token).toBe(jwtFor(7200));
    expect([log, [...client.ids]]).toEqual([[], [1]]);
  });

  test('signs in again when the server says that the sign-in has ended, and after an outage', async () => {
    const { client, peer, server } = await signedIn(jwtFor(3600), jwtFor(3601), new Error('offline'), jwtFor(3602));
    peer.send({ type: 'error', code: 'auth_required', message: 'the token has expired' });
    expect(await next(client, 'user')).toBeUndefined();
    peer.accept(await peer.receive());
    expect(await next(client, 'user')).toMatchObject({ pubkey: 'key' });
    peer.socket.terminate();
    await server.nextPeer();
    expect((await (await server.nextPeer()).welcome())[0].token).toBe(jwtFor(3602));
  });
});
