import type { Engine } from '../../actors/engine.js';
import type { Accounts } from '../../accounts/accounts.js';
import { SievecastError, type ErrorCode } from '../../protocol/errors.js';
import type { Limits } from '../../protocol/limits.js';
import type { Log } from '../../runtime/log.js';
import type { Gate } from '../gate.js';
import { Reply } from '../http/reply.js';
import type { RequestHead, SocketEndpoint, UpgradeResponse } from '../transport/transport.js';
import type { Connections, SizeLimit, SocketListener } from './connections.js';
import type { Socket } from './socket.js';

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

  // Past this, a transport ends the connection by itself. Up to it, the refusal can name the limit.
  const mostReadBytes = Math.min(Math.max(limits[sizeLimit] * 2, 2 ** 22), 2 ** 31 - 1);
  return { path, mostReadBytes, onUpgrade: (head, response) => void upgrade(head, response) };
}
