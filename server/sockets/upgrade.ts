import type { Engine } from '../../actors/engine.js';
import type { Accounts } from '../../accounts/accounts.js';
import { SievecastError, type ErrorCode } from '../../protocol/errors.js';
import type { Limits } from '../../protocol/limits.js';
import type { Log } from '../../runtime/log.js';
import type { Admission, Connections } from './connections.js';
import type { Gate } from '../gate.js';
import { Reply } from '../http/reply.js';
import type { HttpRequest, WebSocketBehavior } from '../transport/uws.js';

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
  open: Admission['open'];
}

/** An upgrade handler that makes the checks that both endpoints share. `welcome` must read `req` before it awaits. */
export function upgradeWith(
  { gate, connections, log, onRefusal }: SocketServices,
  welcome: (req: HttpRequest, address: string) => Welcome | Promise<Welcome>,
): WebSocketBehavior<Admission>['upgrade'] {
  return (res, req, context) => {
    const reply = new Reply(res);
    const key = req.getHeader('sec-websocket-key');
    const refuse = (error: unknown): void => {
      if (!(error instanceof SievecastError)) log.error({ err: error }, 'an upgrade failed');
      const refusal = error instanceof SievecastError ? error : new SievecastError('internal_error', 'internal error');
      onRefusal(refusal.code);
      reply.refuse(refusal);
    };
    try {
      const address = gate.admitUpgrade(res, req);
      const accept = ({ subprotocol = '', open }: Welcome): void => {
        connections.checkRoomFor(address);
        reply.upgrade({ address, open } satisfies Admission, key, subprotocol, '', context);
      };
      const welcomed = welcome(req, address);
      if (welcomed instanceof Promise) welcomed.then(accept).catch(refuse);
      else accept(welcomed);
    } catch (error) {
      refuse(error);
    }
  };
}
