import type { z } from 'zod';
import type { Grant, Identity } from '../../accounts/accounts.js';
import { SievecastError, type ErrorCode } from '../../protocol/errors.js';
import type { LimitName } from '../../protocol/limits.js';
import type { Reply } from './reply.js';

export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** `readers` are everyone, or signed-in users under `--require-auth`. `event` takes a NIP-98 event and no token. */
export type RouteAccess = 'all' | 'readers' | 'event' | 'user' | 'power';

/** A request that has passed every check. */
export interface Call<Body = unknown, Query = unknown> {
  address: string;
  /** Absent where the route needs none. */
  identity?: Identity;
  /** What the caller may see and do. */
  grant: Grant;
  /** The path's `{…}` part, decoded. */
  parameter: string;
  query: Query;
  body: Body;
  reply: Reply;
}

export interface BodyRule<Body> {
  schema: z.ZodType;
  /** Validates the value against `schema`. */
  parse(value: unknown): Body | Promise<Body>;
  /** A limit on its bytes, beside the one on every body. */
  limit?: LimitName;
}

/** One row of the route table, which both serves requests and makes the OpenAPI document. */
export interface Route<Body = unknown, Query = unknown> {
  method: Method;
  /** May end in one `{parameter}`. */
  path: string;
  name: string;
  summary: string;
  access: RouteAccess;
  query?: z.ZodType<Query>;
  body?: BodyRule<Body>;
  /** The schema of a JSON reply, or the media type of another. */
  reply: z.ZodType | string;
  /** Media types that a query can ask for in place of JSON. */
  otherTypes?: string[];
  /** Error codes beside those that every route can give. */
  errors?: ErrorCode[];
  /** Returns a `Content`, a `ContentStream`, or a value to send as JSON. */
  handle(call: Call<Body, Query>): unknown;
}

/** Lets a route's handler take its types from its own schemas. */
export function route<Body, Query>(row: Route<Body, Query>): Route {
  return row as Route;
}

/** The parsed value, or a refusal that names the item and the field. `place` is the value's path in the body. */
export function validated<Value>(schema: z.ZodType<Value>, value: unknown, place: string = ''): Value {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const path = issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : issue.path;
  const field = [place, ...path.map(String)].filter(Boolean).join('.');
  throw new SievecastError('invalid_request', `${field || 'the body'} ${issue.message}`, field || undefined);
}

export function parameterOf(route: Route): string | undefined {
  return /\{(\w+)\}$/.exec(route.path)?.[1];
}

/** The routes at a path, and the still encoded parameter, which may hold slashes. */
export function routesAt(table: Route[], path: string): { routes: Route[]; parameter: string } {
  const routes = table.filter((route) => {
    const start = route.path.indexOf('{');
    return start === -1 ? route.path === path : path.length > start && path.startsWith(route.path.slice(0, start));
  });
  const start = routes[0]?.path.indexOf('{') ?? -1;
  return { routes, parameter: start === -1 ? '' : path.slice(start) };
}
