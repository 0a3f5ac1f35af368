/** Lets WebSockets in, and keeps count of those that are open. */
import type { Accounts } from '../../accounts/accounts.js';
import type { Engine } from '../../actors/engine.js';
import { SievecastError, type ErrorCode } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { Log } from '../../runtime/log.js';
import type { Gate } from '../gate.js';
import { Reply } from '../http/reply.js';
import type { FileLimit } from '../open-files.js';
import { AddressQuota } from '../quotas.js';
import type {
  RequestHead,
  SocketEndpoint,
  SocketEvents,
  TransportSocket,
  UpgradeResponse,
} from '../transport/transport.js';
import { Socket, type SizeLimit, type SocketListener, type SocketPool } from './socket.js';

export interface SocketServices {
  engine: Engine;
  accounts: Accounts;
  gate: Gate;
  connections: Connections;
  limits: Limits;
  log: Log;
  onRefusal(code: ErrorCode): void;
}

export interface Welcome {
  subprotocol?: string;
  /** Must not close the socket before it has returned. */
  listenTo(socket: Socket): SocketListener;
}

/** An endpoint whose upgrades pass the checks that all share, and then its own `welcome`, which may refuse. */
export function socketEndpoint(
  path: string,
  sizeLimit: SizeLimit,
  { gate, connections, limits, log, onRefusal }: SocketServices,
  welcome: (head: RequestHead, address: string) => Welcome | Promise<Welcome>,
): SocketEndpoint {
  async function upgrade(head: RequestHead, response: UpgradeResponse): Promise<void> {
    const reply = new Reply(response);
    const address = gate.addressOf(head);
    try {
      gate.admitUpgrade(head, address);
      const welcomed = welcome(head, address);
      const { subprotocol, listenTo } = welcomed instanceof Promise ? await welcomed : welcomed;
      connections.checkRoomFor(address);
      if (reply.isOpen) response.upgrade(subprotocol, (ws) => connections.open(ws, address, sizeLimit, listenTo));
    } catch (error) {
      if (!(error instanceof SievecastError)) log.error({ err: error }, 'an upgrade failed');
      const refusal = error instanceof SievecastError ? error : new SievecastError('internal_error', 'internal error');
      // A browser does not tell a page why its socket failed, so the log must.
      const level = refusal.code === 'forbidden' || refusal.code === 'headers_too_large' ? 'warn' : 'debug';
      log[level]({ path, address, reason: refusal.message.slice(0, 512) }, 'a socket was refused');
      onRefusal(refusal.code);
      reply.refuse(refusal);
    }
  }

  // The transport drops a longer message unread. A shorter one gets a refusal that names the limit.
  const maxReadBytes = Math.min(Math.max(limits[sizeLimit] * 2, 2 ** 22), 2 ** 31 - 1);
  return { path, maxReadBytes, onUpgrade: (head, response) => void upgrade(head, response) };
}

/** Every open WebSocket: how many there may be, and whether each is still alive. */
export class Connections implements SocketPool {
  sentBytes = 0;
  readonly framesPerProbe: number;
  private readonly sockets = new Set<Socket>();
  private readonly quota: AddressQuota;
  private readonly sweeper = setInterval(() => this.sweep(), 500).unref();
  private isClosed = false;

  constructor(
    readonly limits: Limits,
    private readonly fileLimit: FileLimit,
    rate: number,
  ) {
    this.framesPerProbe = Math.max(4, Math.ceil(rate));
    this.quota = new AddressQuota(limits, 'maxConnectionsPerAddress');
  }

  get count(): number {
    return this.sockets.size;
  }

  /** Call right before the upgrade. */
  checkRoomFor(address: string): void {
    const { limits } = this;
    if (this.isClosed) throw new SievecastError('unavailable', 'the server is stopping');
    if (this.sockets.size >= limits.maxConnections) {
      throw new SievecastError('limit_reached', `open sockets have reached ${theLimit(limits, 'maxConnections')}`);
    }
    // A process that is out of file descriptors can answer nobody, so some are kept free.
    if (this.sockets.size >= this.fileLimit.sockets) {
      const limit = `the limit of ${this.fileLimit.files} open files (ulimit -n)`;
      throw new SievecastError('limit_reached', `no more sockets fit in the server under ${limit}`);
    }
    this.quota.check(address);
  }

  /** Each connection takes a file descriptor, and WebSockets have priority. */
  httpConnectionLimit(): number {
    return Math.min(this.limits.maxHttpConnections, this.fileLimit.connections - this.sockets.size);
  }

  /** Counts a socket that has just opened, until it closes. */
  open(ws: TransportSocket, address: string, sizeLimit: SizeLimit, listenTo: Welcome['listenTo']): SocketEvents {
    const socket = new Socket(ws, this);
    const release = this.quota.add(address);
    this.sockets.add(socket);
    return socket.eventsFor(listenTo(socket), sizeLimit, () => {
      this.sockets.delete(socket);
      release();
    });
  }

  closeAll(code: number): void {
    this.isClosed = true;
    clearInterval(this.sweeper);
    for (const socket of this.sockets) socket.close(code, 'the server is stopping');
  }

  private sweep(): void {
    const now = performance.now();
    for (const socket of this.sockets) socket.checkHealth(now);
  }
}
