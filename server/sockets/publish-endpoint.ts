import type { Accounts, Identity } from '../../accounts/accounts.js';
import { watchToken } from '../../actors/session/token-watch.js';
import { CLOSE_CODE, errorReply, SievecastError } from '../../protocol/errors.js';
import { Publisher } from '../publisher.js';
import type { Socket, SocketListener } from './socket.js';
import { socketEndpoint, type SocketServices } from './connections.js';
import type { SocketEndpoint } from '../transport/transport.js';

/** `refusal` turns every publisher away, as a relay must. */
export function publishEndpoint(services: SocketServices, refusal?: SievecastError): SocketEndpoint {
  const { accounts } = services;
  return socketEndpoint('/publish', 'maxPublishBytes', services, async ({ headers }) => {
    if (refusal) throw refusal;
    const secret = /^Bearer +(.+)$/i.exec(headers.get('authorization') ?? '')?.[1];
    if (!secret) {
      throw new SievecastError(
        'auth_required',
        'send "Authorization: Bearer" with the API key or a power user\'s token',
      );
    }
    const identity = await accounts.checkBearer(secret);
    if (!mayPublish(accounts, identity))
      throw new SievecastError('forbidden', 'only power users may publish positions');
    return { listenTo: (socket) => listenTo(socket, identity, services) };
  });
}

function mayPublish(accounts: Accounts, identity: Identity): boolean {
  try {
    return accounts.grantFor(identity).isPowerUser;
  } catch {
    // No rule admits this user.
    return false;
  }
}

function listenTo(socket: Socket, identity: Identity, { engine, accounts, onRefusal }: SocketServices): SocketListener {
  const publisher = new Publisher(engine.pins);
  const stopWatching = watchToken(accounts, identity, (cause) => socket.close(CLOSE_CODE.signedOut, cause));
  const stopFollowingRules = accounts.onRulesChanged(() => {
    if (!mayPublish(accounts, identity))
      socket.close(CLOSE_CODE.signedOut, 'the rules no longer let this user publish');
  });

  return {
    onMessage(message, isBinary) {
      try {
        if (!isBinary)
          throw new SievecastError('invalid_message', 'send positions as binary messages of 28-byte records');
        publisher.publish(message);
      } catch (error) {
        if (!(error instanceof SievecastError)) throw error;
        onRefusal(error.code);
        if (!socket.hasBacklog) socket.send(JSON.stringify(errorReply(error)));
      }
    },
    onClose() {
      stopWatching();
      stopFollowingRules();
      publisher.close();
    },
  };
}
