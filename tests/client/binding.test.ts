/** What `useSievecast` does between renders. The React example's test runs the hook itself, in a browser. */
import WebSocket from 'ws';
import { Binding, CONNECTING } from '../../client/binding.js';
import { afterThisTest, eventually } from '../support/cleanup.js';
import { serve } from '../support/server.js';
import { node, scriptedServer } from './scripted-server.js';

function bind(url: string, options = {}) {
  const states = [CONNECTING];
  const binding = new Binding(url, { WebSocket, ...options }, (state) => states.push(state));
  afterThisTest(() => binding.close());
  return {
    binding,
    states,
    update: (changed) => binding.update({ WebSocket, ...changed }),
    reaches: (expected) => eventually(() => expect(states.at(-1)).toMatchObject(expected)),
  };
}

const graph = { nodes: [1, 2, 3].map((id) => ({ id })), edges: [{ source: 1, target: 2 }] };

test('one that is closed at once opens no socket', async () => {
  const Socket = jest.fn();
  const { binding, states } = bind('ws://127.0.0.1/wss', { WebSocket: Socket });
  binding.close();
  await new Promise(setImmediate);
  expect([Socket.mock.calls, states]).toEqual([[], [CONNECTING]]);
});

test('a frame goes to the latest onFrame and makes no new state, and an equal filter is not sent again', async () => {
  const server = await scriptedServer();
  const { states, update, reaches } = bind(server.url, { filter: { max_nodes: 1 } });
  const peer = await server.nextPeer();
  await peer.welcome({ nodes: [node(1)] });
  await reaches({ status: 'open', nodes: [{ id: 1 }] });
  const open = states.at(-1)!;
  const x = new Promise((resolve) =>
    update({ filter: { max_nodes: 1 }, onFrame: (client) => resolve(client.positions[0]) }),
  );
  peer.frame([7]);
  expect(await x).toBe(7);
  expect(states.at(-1)).toBe(open);

  peer.commit([], { data: { total_nodes: 9 } });
  await reaches({ counts: { total_nodes: 9 } });
  expect(states.at(-1)!.nodes).toBe(open.nodes);
  update({ filter: { max_nodes: 2 } });
  expect((await peer.receive()).filter).toEqual({ max_nodes: 2 });
});

test('a filter that changes while it connects is followed, and a refused one is an error until the next', async () => {
  const { update, reaches } = bind(`${(await serve({ graph })).url}/wss`, { filter: { max_nodes: 1 } });
  await Promise.resolve();
  update({ filter: { max_nodes: 2 } });
  await reaches({ nodes: [{ id: 1 }, { id: 2 }], edges: [{ source: 1 }] });
  update({ filter: { max_nodes: -1 } });
  await reaches({ status: 'open', error: { field: 'max_nodes' }, nodes: { length: 2 } });
  update({ filter: { max_nodes: 3 } });
  await reaches({ error: undefined, nodes: { length: 3 } });
});

test('a first filter that is refused is tried again once it changes', async () => {
  const { update, reaches } = bind(`${(await serve({ graph })).url}/wss`, { filter: { max_nodes: -1 } });
  await reaches({ status: 'closed', error: { field: 'max_nodes' } });
  update({ filter: { max_nodes: 1 } });
  await reaches({ status: 'open', error: undefined, nodes: { length: 1 } });
});
