import type { Caller } from '../../actors/session/request-handlers.js';
import type { Session } from '../../actors/session/session.js';
import { PlainDialect } from '../../broadcast/plain-dialect.js';
import type { ClientSocket } from '../../broadcast/socket.js';
import { Subscriber } from '../../broadcast/subscriber.js';
import type { ClientRequest } from '../../protocol/client-messages.js';
import type { ServerMessage } from '../../protocol/server-messages.js';
import type { SocketServices } from '../sockets/connections.js';
import { withScores } from './scores.js';

/** The frontend sends eight. */
const MOST_WAITING = 32;

class FrontendDialect extends PlainDialect {
  constructor(
    subscriber: Subscriber,
    private readonly onSignIn: () => void,
  ) {
    super(subscriber, (node) => ({ ...node, metadata: withScores(node, node.metadata) }));
  }

  override encode(message: ServerMessage): string {
    if (message.type === 'authenticate_success') this.onSignIn();
    return super.encode(message);
  }
}

/**
 * The Session of VisionFlow's frontend, which sends its filter and its subscription before it signs in, and never
 * again. Where a sign-in is needed, they wait for it.
 */
export function openFrontendSession(
  socket: ClientSocket,
  caller: Omit<Caller, 'subscriber'>,
  { engine, accounts, limits }: SocketServices,
): Session {
  let dialect!: FrontendDialect;
  const subscriber = new Subscriber(
    socket,
    engine.loop,
    (client) => (dialect = new FrontendDialect(client, stopWaiting)),
  );
  const session = engine.openSession({ ...caller, subscriber });
  let waiting: { request: ClientRequest; bytes: number }[] | undefined = accounts.requireAuth ? [] : undefined;

  function pass(request: ClientRequest, bytes: number): boolean {
    // On a refresh the frontend empties its graph, sends its filter again, and draws nothing until a view comes.
    if (request.type === 'filter_update') dialect.owesView = true;
    return session.put(request, bytes);
  }

  function stopWaiting(): void {
    for (const { request, bytes } of waiting ?? []) pass(request, bytes);
    waiting = undefined;
  }

  function put(request: ClientRequest, bytes: number): boolean {
    if (waiting && !accounts.requireAuth) stopWaiting();
    if (!waiting || (request.type !== 'filter_update' && request.type !== 'subscribe_position_updates')) {
      return pass(request, bytes);
    }
    waiting.push({ request, bytes });
    // Past the bounds, an earlier request of the same type goes on to be refused. The last of each always waits.
    const isFull =
      waiting.length > MOST_WAITING || waiting.reduce((sum, one) => sum + one.bytes, 0) > limits.maxMessageBytes;
    const earlier = waiting.findIndex((one) => one.request.type === request.type);
    if (!isFull || earlier === waiting.length - 1) return true;
    const [surplus] = waiting.splice(earlier, 1);
    return session.put(surplus.request, surplus.bytes);
  }

  return { ...session, put };
}
