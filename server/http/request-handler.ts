import type { Handlers } from '../transport/transport.js';
import { AddressQueues } from './address-queues.js';
import { Downloads } from './downloads.js';
import { Exchange } from './exchange.js';
import { OpenRequests } from './open-requests.js';
import type { Route } from './route.js';
import type { HttpServices } from './services.js';

/** Answers every request that is not a WebSocket upgrade. */
export function requestHandler(services: HttpServices, table: Route[]): Handlers['onRequest'] {
  const traffic = {
    openRequests: new OpenRequests(services.limits),
    downloads: new Downloads(),
    bodyPool: { heldBytes: 0 },
    largeBodies: new AddressQueues(services.limits),
  };
  return (head, response) => void new Exchange(services, traffic, head, response).answer(table);
}
