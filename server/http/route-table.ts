import { SievecastError } from '../../protocol/errors.js';
import { withFrontendRoutes } from '../visionflow/frontend-routes.js';
import { accountRoutes } from './account-routes.js';
import { Content } from './content.js';
import { graphReadRoutes } from './graph-routes.js';
import { openApiDocument } from './openapi.js';
import { REPLIES } from './reply-schemas.js';
import { route, type Route } from './route.js';
import type { HttpServices } from './services.js';
import { viewerRoutes } from './viewer-routes.js';
import { graphWriteRoutes } from './write-routes.js';

/** Every route that the server answers. */
export function routeTable(services: HttpServices, isForVisionFlow: boolean = false): Route[] {
  // New access rules can change who must sign in.
  const documents = new Map<boolean, Content>();
  const own: Route[] = [
    ...viewerRoutes(services),
    route({
      method: 'GET',
      path: '/healthz',
      name: 'getHealth',
      summary: 'Whether the server is alive',
      access: 'all',
      reply: REPLIES.Status,
      handle: () => ({ status: 'ok' }),
    }),
    route({
      method: 'GET',
      path: '/readyz',
      name: 'getReadiness',
      summary: 'Whether the server is able to serve in full',
      access: 'all',
      reply: REPLIES.Status,
      errors: ['unavailable'],
      handle() {
        const trouble = services.trouble();
        if (trouble !== undefined) throw new SievecastError('unavailable', trouble);
        return { status: 'ok' };
      },
    }),
    route({
      method: 'GET',
      path: '/metrics',
      name: 'getMetrics',
      summary: 'Metrics for Prometheus',
      access: 'all',
      reply: 'text/plain',
      handle: async () =>
        new Content('text/plain; version=0.0.4; charset=utf-8', [Buffer.from(await services.metrics())]),
    }),
    route({
      method: 'GET',
      path: '/openapi.json',
      name: 'getOpenApi',
      summary: 'This document',
      access: 'all',
      reply: REPLIES.Document,
      handle() {
        const { accounts } = services;
        const document = documents.get(accounts.requireAuth) ?? Content.json(openApiDocument(table, accounts));
        documents.set(accounts.requireAuth, document);
        return document;
      },
    }),
    ...accountRoutes(services),
    ...graphReadRoutes(services),
    ...graphWriteRoutes(services),
  ];
  const table: Route[] = isForVisionFlow ? withFrontendRoutes(own, services) : own;
  return table;
}
