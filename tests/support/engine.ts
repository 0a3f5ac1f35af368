/** The real actor system, loop, store and accounts, with no network in between. */
import { EventEmitter } from 'node:events';
import type WebSocket from 'ws';
import { openAccounts } from '../../accounts/open-accounts.js';
import { Engine, type EngineOptions } from '../../actors/engine.js';
import { CompactDialect } from '../../broadcast/compact-dialect.js';
import { PlainDialect } from '../../broadcast/plain-dialect.js';
import type { ClientSocket } from '../../broadcast/socket.js';
import { Subscriber } from '../../broadcast/subscriber.js';
import { buildGraph } from '../../graph/builder.js';
import { planImport } from '../../graph/edit/diff.js';
import { finish } from '../../runtime/work.js';
import { openStore } from '../../persistence/open-store.js';
import { readRequest } from '../../protocol/client-messages.js';
import { DEFAULT_LIMITS as limits } from '../../protocol/limits.js';
import { readPublishedRecords } from '../../protocol/published-records.js';
import { afterThisTest, temporaryFolder } from './cleanup.js';
import { chain } from './graphs.js';
import { Peer, records, type Dialect } from './peer.js';

/** Hands each message straight to the client's end. A test says when that client is slow. */
class DirectSocket implements ClientSocket {
  isOpen = true;
  isBehind = false;
  hasBacklog = false;
  private parts: Uint8Array[] = [];
  private onDrained: (() => void)[] = [];

  constructor(private readonly end: EventEmitter) {}

  send(message: Uint8Array | string) {
    if (this.isOpen) this.end.emit('message', Buffer.from(message), typeof message !== 'string');
  }

  sendFrame(frame: Uint8Array) {
    this.send(frame);
  }

  sendTextPart(utf8: Uint8Array, isLast: boolean) {
    this.parts.push(utf8);
    if (isLast) this.send(Buffer.concat(this.parts.splice(0)).toString());
  }

  async drained() {
    if (this.hasBacklog) await new Promise<void>((resolve) => this.onDrained.push(resolve));
  }

  drain() {
    this.hasBacklog = this.isBehind = false;
    for (const resolve of this.onDrained.splice(0)) resolve();
  }

  close(code: number, reason = '') {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.drain();
    this.end.emit('close', code, reason);
  }
}

/** Serves a stored chain of nodes. Its loop stands still: the test makes each tick. */
export async function startEngine(nodeCount = 10, options: Partial<EngineOptions> = {}) {
  const errors: string[] = [];
  const log = { debug() {}, info() {}, warn() {}, error: (_: object, message: string) => void errors.push(message) };
  const store = await openStore({ dataDir: temporaryFolder() }, log);
  afterThisTest(() => store.close());
  const accounts = await openAccounts(store, { users: 'anyone', limits }, log);
  afterThisTest(() => accounts.close());
  await store.claimGraph();
  const { nodes, edges } = chain(nodeCount);
  await store.applyChange(
    finish(planImport((await store.loadGraph()).graph, buildGraph(nodes, edges), 'merge')).change,
  );
  const { graph } = await store.loadGraph();
  const fail = (error: Error) => void errors.push(error.message);
  const defaultFilter = { filter_by_quality: false };
  const settings = { layout: 'none', rate: 20, defaultFilter, limits, log, onRefusal() {}, fail, ...options } as const;
  const engine = new Engine({ graph, home: { store }, accounts, ...settings });
  afterThisTest(() => engine.stop());
  engine.loop.stop();

  function open(dialect: Dialect = 'compact') {
    const end = Object.assign(new EventEmitter(), {
      send: (text: string) => session.put(readRequest(Buffer.from(text), false, dialect, limits), text.length),
      terminate: () => socket.close(1006),
    });
    const socket = new DirectSocket(end);
    const Writer = dialect === 'compact' ? CompactDialect : PlainDialect;
    const subscriber = new Subscriber(socket, engine.loop, (client) => new Writer(client));
    const session = engine.openSession({ subscriber, signedUrls: () => [], countSignIn() {} });
    end.on('close', session.close);
    return Object.assign(new Peer(end as unknown as WebSocket, dialect), { session, line: socket });
  }

  async function watch(filter?: object, dialect: Dialect = 'compact', interval?: number) {
    const peer = open(dialect);
    if (filter) await peer.setFilter(filter);
    await peer.request({ type: 'subscribe_position_updates', data: { interval } });
    return peer;
  }

  const publisher = engine.pins.newPublisher();
  /** Publishes rows of id, x, y, z, and makes a tick. */
  function tick(rows: number[][] = []) {
    engine.pins.publish(publisher, readPublishedRecords(Uint8Array.from(records(rows)).buffer));
    engine.loop.broadcastWithFilter();
  }

  return { engine, store, accounts, errors, nodes, open, watch, tick };
}
