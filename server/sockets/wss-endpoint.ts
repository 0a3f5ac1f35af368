import type { Session } from '../../actors/session/session.js';
import { CompactDialect } from '../../broadcast/compact-dialect.js';
import { PlainDialect } from '../../broadcast/plain-dialect.js';
import { Subscriber } from '../../broadcast/subscriber.js';
import { readRequest, type DialectName } from '../../protocol/client-messages.js';
import { CLOSE_CODE, SievecastError } from '../../protocol/errors.js';
import { theLimit } from '../../protocol/limits.js';
import { isReceipt } from '../../protocol/plain-dialect.js';
import { COMPACT_SUBPROTOCOL } from '../../protocol/server-messages.js';
import { TokenBucket } from '../quotas.js';
import type { SocketEndpoint } from '../transport/transport.js';
import { openFrontendSession } from '../visionflow/frontend-session.js';
import { socketEndpoint, type SocketServices } from './connections.js';
import type { Socket, SocketListener } from './socket.js';

/** A long message counts as one for each this many bytes, which bounds the time that a client's parsing takes. */
const BYTES_A_MESSAGE = 32 * 1024;
/** A refused message is parsed for its request_id only if it is this short. */
const CHEAP_BYTES = 2048;

export function wssEndpoint(services: SocketServices, isForVisionFlow: boolean = false): SocketEndpoint {
  const { engine, gate } = services;
  return socketEndpoint('/wss', 'maxMessageBytes', services, ({ headers, query }, address) => {
    const isCompact = headers
      .get('sec-websocket-protocol')
      ?.split(/\s*,\s*/)
      .includes(COMPACT_SUBPROTOCOL);
    const caller = {
      signedUrls: () => [...gate.urlsOf('/wss'), ...(query ? gate.urlsOf(`/wss?${query}`) : [])],
      countSignIn: () => gate.countSignIn(address),
    };
    function openSession(socket: Socket): Session {
      if (isForVisionFlow && !isCompact) return openFrontendSession(socket, caller, services);
      const subscriber = new Subscriber(socket, engine.loop, (client) =>
        isCompact ? new CompactDialect(client) : new PlainDialect(client),
      );
      return engine.openSession({ ...caller, subscriber });
    }
    return {
      subprotocol: isCompact ? COMPACT_SUBPROTOCOL : undefined,
      listenTo: (socket) => listenTo(socket, openSession(socket), isCompact ? 'compact' : 'plain', services),
    };
  });
}

function listenTo(
  socket: Socket,
  session: Session,
  dialect: DialectName,
  { limits, log }: SocketServices,
): SocketListener {
  const allowance = new TokenBucket(limits.maxMessagesPerSecond);

  function receive(bytes: Uint8Array, isBinary: boolean): void {
    if (isBinary && dialect === 'plain' && isReceipt(bytes)) return;
    const cost = Math.min(Math.ceil(bytes.length / BYTES_A_MESSAGE) || 1, limits.maxMessagesPerSecond);
    const isAllowed = allowance.take(performance.now(), cost);
    // Refusals for a client that does not read them would pile up.
    if (!isAllowed && socket.isCongested) return;
    const request =
      isAllowed || bytes.length <= CHEAP_BYTES ? readRequest(bytes, isBinary, dialect, limits) : undefined;
    if ((isAllowed && session.put(request!, bytes.length)) || socket.isCongested) return;
    const limit = theLimit(limits, 'maxMessagesPerSecond');
    const cause = isAllowed
      ? `too many messages wait for their answers; see ${limit}`
      : `messages came faster than ${limit}`;
    session.refuse(new SievecastError('rate_limited', cause), request?.request_id);
  }

  return {
    onMessage(message, isBinary) {
      try {
        receive(new Uint8Array(message), isBinary);
      } catch (error) {
        log.error({ err: error }, 'a message could not be read');
        socket.close(CLOSE_CODE.internalError, 'internal error');
      }
    },
    onClose: session.close,
  };
}
