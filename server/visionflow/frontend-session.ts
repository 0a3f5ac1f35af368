import type { Caller } from '../../actors/session/request-handlers.js';
import type { Session } from '../../actors/session/session.js';
import type { ClientSocket } from '../../broadcast/socket.js';
import type { ClientRequest } from '../../protocol/client-messages.js';
import type { SocketServices } from '../sockets/connections.js';
import { FrontendSubscriber } from './frontend-subscriber.js';

/** The frontend sends eight. */
const MOST_WAITING = 32;

/**
 * The Session of VisionFlow's frontend, which sends its filter and its subscription before it signs in, and never
 * again. Where a sign-in is needed, they wait for it.
 */
export function openFrontendSession(
  socket: ClientSocket,
  caller: Omit<Caller, 'subscriber'>,
  { engine, accounts, limits }: SocketServices,
): Session {
  const subscriber = new FrontendSubscriber(socket, engine.loop);
  const session = engine.openSession({ ...caller, subscriber });
  let waiting: { request: ClientRequest; bytes: number }[] | undefined = accounts.requireAuth ? [] : undefined;

  function pass(request: ClientRequest, bytes: number): boolean {
    if (request.type === 'filter_update') subscriber.awaitsView = true;
    return session.put(request, bytes);
  }

  function stopWaiting(): void {
    for (const { request, bytes } of waiting ?? []) pass(request, bytes);
    waiting = undefined;
  }
  subscriber.onSignIn = stopWaiting;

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
