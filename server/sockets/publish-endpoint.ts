import type { Identity } from '../../accounts/accounts.js';
import { watchToken } from '../../actors/session/token-watch.js';
import { CLOSE_CODE, errorReply, SievecastError } from '../../protocol/errors.js';
import { readPublishedRecords } from '../../protocol/published-records.js';
import type { Admission, Listener } from './connections.js';
import type { Socket } from './socket.js';
import { upgradeWith, type SocketServices } from './upgrade.js';
import type { TemplatedApp } from '../transport/uws.js';

const IDS_IN_AN_ERROR = 10;

/** `refusal` turns every publisher away, as a relay must. */
export function mountPublish(app: TemplatedApp, services: SocketServices, refusal?: SievecastError): void {
  app.ws<Admission>('/publish', {
    ...services.connections.behaviour('maxPublishBytes'),
    upgrade: upgradeWith(services, async (req) => {
      if (refusal) throw refusal;
      const secret = /^Bearer +(.+)$/i.exec(req.getHeader('authorization'))?.[1];
      if (!secret) {
        throw new SievecastError(
          'auth_required',
          'send "Authorization: Bearer" with the API key or a power user\'s token',
        );
      }
      const identity = await services.accounts.checkBearer(secret);
      if (!identity.isPowerUser) throw new SievecastError('forbidden', 'only power users may publish positions');
      return { open: (socket) => listenTo(socket, identity, services) };
    }),
  });
}

function listenTo(socket: Socket, identity: Identity, { engine, accounts, onRefusal }: SocketServices): Listener {
  const { pins } = engine;
  const publisher = pins.newPublisher();
  const stopWatching = watchToken(accounts, identity, (cause) => socket.close(CLOSE_CODE.signedOut, cause));

  function publish(message: ArrayBuffer, isBinary: boolean): void {
    if (!isBinary) throw new SievecastError('invalid_message', 'send positions as binary messages of 28-byte records');
    const unknown = pins.publish(publisher, readPublishedRecords(message));
    if (unknown.length === 0) return;
    const more = unknown.length > IDS_IN_AN_ERROR ? ` and ${unknown.length - IDS_IN_AN_ERROR} more` : '';
    const ids = unknown.slice(0, IDS_IN_AN_ERROR).join(', ') + more;
    throw new SievecastError('unknown_node', `skipped unknown ids: ${ids}; the other records count`, 'id');
  }

  return {
    onMessage(message, isBinary) {
      try {
        publish(message, isBinary);
      } catch (error) {
        if (!(error instanceof SievecastError)) throw error;
        onRefusal(error.code);
        if (!socket.hasBacklog) socket.send(JSON.stringify(errorReply(error)));
      }
    },
    onClose() {
      stopWatching();
      pins.dropPublisher(publisher);
    },
  };
}
