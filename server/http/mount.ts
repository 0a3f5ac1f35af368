import type { TemplatedApp } from '../transport/uws.js';
import { Downloads } from './downloads.js';
import { Exchange } from './exchange.js';
import { routeTable } from './route-table.js';
import type { HttpServices } from './services.js';
import { AddressQueues } from './address-queues.js';

export type { HttpServices } from './services.js';

/** Answers every request that is not a WebSocket upgrade. */
export function mountHttp(app: TemplatedApp, services: HttpServices): void {
  const table = routeTable(services);
  const traffic = {
    downloads: new Downloads(),
    bodyPool: { heldBytes: 0 },
    largeBodies: new AddressQueues(services.limits),
  };
  app.any('/*', (res, req) => void new Exchange(services, traffic, res, req).answer(table, req));
}
