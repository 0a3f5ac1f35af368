import { z } from 'zod';
import type { Accounts } from '../../accounts/accounts.js';
import { ERROR_STATUS, type ErrorCode } from '../../protocol/errors.js';
import { REPLIES } from './reply-schemas.js';
import { parameterOf, type RouteAccess, type Route } from './route.js';

type SignInRules = Pick<Accounts, 'requireAuth' | 'hasRules'>;

/** The version of the API, which changes only if a route does. */
const API_VERSION = '1.0.0';

const WHO: Record<RouteAccess, string> = {
  all: 'Open to all.',
  readers: 'Open to all, or under --require-auth to signed-in users. Under --access, each gets their own scope.',
  event: 'Needs a NIP-98 event.',
  user: 'For signed-in users.',
  power: 'For power users and the API key.',
};

const SECURITY_SCHEMES = {
  bearer: { type: 'http', scheme: 'bearer', description: 'A token from POST /api/auth/nostr, a JWT, or the API key.' },
  nostr: {
    type: 'apiKey',
    in: 'header',
    name: 'Authorization',
    description: '"Nostr " and a base64 NIP-98 event for this URL and method. Each works once.',
  },
};

/** Input mode lets an object have more fields than are listed, as a later version's replies may. */
function jsonSchemaOf(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  const { $schema, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}

function jsonContent(schema: z.ZodType): object {
  const name = Object.entries(REPLIES).find(([, named]) => named === schema)?.[0];
  return { 'application/json': { schema: name ? { $ref: `#/components/schemas/${name}` } : jsonSchemaOf(schema) } };
}

function parametersOf(route: Route): object[] {
  const name = parameterOf(route);
  const query = Object.entries((route.query && jsonSchemaOf(route.query).properties) ?? {});
  return [
    ...(name ? [{ name, in: 'path', required: true, schema: { type: 'string' } }] : []),
    ...query.map(([name, schema]) => ({ name, in: 'query', schema })),
  ];
}

function responsesOf(route: Route, needsCredentials: boolean): object {
  const codes = new Set<ErrorCode>([
    'forbidden',
    'rate_limited',
    'headers_too_large',
    'internal_error',
    ...(route.errors ?? []),
  ]);
  if (route.access !== 'all') codes.add('unavailable');
  if (route.query || parameterOf(route)) codes.add('invalid_request');
  if (needsCredentials) codes.add('auth_required').add('auth_failed');
  if (needsCredentials || route.body) codes.add('too_large').add('invalid_request');
  const content = typeof route.reply === 'string' ? { [route.reply]: {} } : jsonContent(route.reply);
  const otherTypes = Object.fromEntries((route.otherTypes ?? []).map((type) => [type.split(';')[0], {}]));
  const responses: Record<number, object> = { 200: { description: 'OK', content: { ...otherTypes, ...content } } };
  for (const status of new Set([...codes].map((code) => ERROR_STATUS[code]))) {
    const description = [...codes].filter((code) => ERROR_STATUS[code] === status).join(', ');
    responses[status] = { description, content: jsonContent(REPLIES.Error) };
  }
  return responses;
}

function operationOf(route: Route, { requireAuth, hasRules }: SignInRules): object {
  const isOpen = route.access === 'all' || (route.access === 'readers' && !requireAuth);
  const isOptional = isOpen && route.access === 'readers' && hasRules;
  const security = route.access === 'event' ? [{ nostr: [] }] : [{ bearer: [] }, { nostr: [] }];
  return {
    operationId: route.name,
    summary: route.summary,
    description: WHO[route.access],
    security: isOptional ? [{}, ...security] : isOpen ? [] : security,
    parameters: parametersOf(route),
    requestBody: route.body && { required: true, content: jsonContent(route.body.schema) },
    responses: responsesOf(route, !isOpen || isOptional),
  };
}

export function openApiDocument(table: Route[], rules: SignInRules): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of table) (paths[route.path] ??= {})[route.method.toLowerCase()] = operationOf(route, rules);
  const schemas = Object.entries(REPLIES).map(([name, schema]) => [name, jsonSchemaOf(schema)]);
  return {
    openapi: '3.1.0',
    info: {
      title: 'sievecast',
      version: API_VERSION,
      description: 'Reads and changes the graph, and keeps filters. The graph itself streams over the WebSocket /wss.',
      license: { name: 'MIT', identifier: 'MIT' },
    },
    // Relative to this document, so that it holds under a proxy's path prefix.
    servers: [{ url: '.' }],
    paths,
    components: { schemas: Object.fromEntries(schemas), securitySchemes: SECURITY_SCHEMES },
  };
}
