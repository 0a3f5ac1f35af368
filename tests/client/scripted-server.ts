/** A real socket whose far end the test plays, for what the real server cannot be made to do on cue. */
import { Packr } from 'msgpackr';
import { on, once } from 'node:events';
import WebSocket, { WebSocketServer } from 'ws';
import { connect } from '../../client/index.js';
import { DEFAULT_FILTER } from '../../graph/filter/filter.js';
import { KEY_FRAME, STATE_BYTES } from '../../protocol/frame-format.js';

const packr = new Packr({ useRecords: false });
const cleanups = [];
afterEach(() => cleanups.splice(0).forEach((cleanup) => cleanup()));

export const OPEN_FILTER = { ...DEFAULT_FILTER, filter_by_quality: false };

export const node = (id, fields = {}) => ({ id, metadata_id: `n${id}`, label: `Node ${id}`, ...fields });

/** Rows are [id, source, target, weight?, type?]. */
export function edges(...rows) {
  const types = [...new Set(rows.flatMap((row) => row[4] ?? []))];
  const column = (index) => rows.map((row) => row[index] ?? 1);
  const type = rows.map((row) => types.indexOf(row[4]));
  return { id: column(0), source: column(1), target: column(2), weight: column(3), type, types };
}

/** Nodes at rest, at these x. */
function states(firstByte, xs) {
  const bytes = Buffer.alloc(1 + xs.length * STATE_BYTES);
  bytes[0] = firstByte;
  xs.forEach((x, index) => bytes.writeFloatLE(x, 1 + index * STATE_BYTES));
  return bytes;
}

export const next = (client, name) => new Promise((resolve) => client.on(name, resolve));

class Peer {
  constructor(socket) {
    this.socket = socket;
    this.inbox = on(socket, 'message');
  }

  async receive() {
    return JSON.parse((await this.inbox.next()).value[0]);
  }

  send(message) {
    this.socket.send(packr.pack(message));
  }

  reply({ request_id }, message) {
    this.send({ ...message, request_id });
  }

  refuse(request, code) {
    this.reply(request, { type: 'error', code, message: `refused: ${code}` });
  }

  part(lists) {
    this.send({ type: 'view_part', ...lists });
  }

  commit(xs, { reset = false, filter = OPEN_FILTER, data = {} } = {}) {
    this.send({ type: 'view_commit', reset, placement: states(0, xs), filter, data });
  }

  frame(xs) {
    this.socket.send(states(KEY_FRAME, xs));
  }

  accept(request) {
    const filter = { ...DEFAULT_FILTER, ...request.filter };
    const replies = {
      filter_update: { filter, ignored: [], data: {} },
      authenticate: { pubkey: 'key', is_power_user: false, filter, timestamp: 0 },
      viewport: { data: {} },
    };
    this.reply(request, { type: `${request.type}_success`, ...replies[request.type] });
  }

  /** Answers up to the subscription, with a view whose nodes stand at x = id. Returns what the client sent. */
  async welcome(view = { nodes: [] }, answer = (request) => this.accept(request)) {
    const requests = [await this.receive()];
    for (; requests.at(-1).type !== 'subscribe_position_updates'; requests.push(await this.receive())) {
      answer(requests.at(-1));
    }
    this.part(view);
    this.commit(
      view.nodes.map(({ id }) => id),
      { reset: true },
    );
    this.reply(requests.at(-1), { type: 'subscription_confirmed', interval: 50 });
    return requests;
  }
}

export async function scriptedServer() {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  const peers = on(server, 'peer');
  server.on('connection', (socket) => server.emit('peer', new Peer(socket)));
  await once(server, 'listening');
  const stop = () => {
    server.close();
    server.clients.forEach((socket) => socket.terminate());
  };
  cleanups.push(stop);
  const url = `ws://127.0.0.1:${server.address().port}/wss`;
  return { url, stop, nextPeer: async () => (await peers.next()).value[0] };
}

export async function connected(view?, options = {}) {
  const server = await scriptedServer();
  const connecting = connect(server.url, { WebSocket, ...options });
  const peer = await server.nextPeer();
  const requests = await peer.welcome(view);
  const client = await connecting;
  cleanups.unshift(() => client.close());
  return { server, peer, client, requests };
}

/** Logs the view events as [name, ids]; an edge is written as "source>target". */
export function logEvents(client) {
  const log = [];
  for (const name of ['edgesLeave', 'nodesLeave', 'nodesEnter', 'nodesChange', 'edgesEnter', 'edgesChange']) {
    client.on(name, (items) =>
      log.push([name, items.map((item) => (item.label ? item.id : `${item.source}>${item.target}`))]),
    );
  }
  return log;
}
