import { setImmediate } from 'node:timers/promises';
import { GraphError } from '../../graph/records.js';
import { SievecastError } from '../../protocol/errors.js';
import { parseJson } from '../../protocol/json.js';
import type { LimitName } from '../../protocol/limits.js';
import type { HttpRequest, HttpResponse } from '../transport/uws.js';
import { Content } from './content.js';
import { credentialsFor, identify } from './credentials.js';
import type { Downloads } from './downloads.js';
import { Reply } from './reply.js';
import { RequestBody, type BodyPool } from './request-body.js';
import { routesAt, validated, type Call, type Route } from './route.js';
import type { HttpServices } from './services.js';
import type { AddressQueues } from './address-queues.js';

/** What all requests share. */
export interface Traffic {
  downloads: Downloads;
  bodyPool: BodyPool;
  largeBodies: AddressQueues;
}

/** A smaller reply fits a packet or two as it is. */
const GZIP_FROM_BYTES = 2048;
/** Machines ask for these every few seconds, so they are logged at debug level. */
const PROBES = new Set(['/healthz', '/readyz', '/metrics']);

function decoded(parameter: string): string {
  try {
    return decodeURIComponent(parameter);
  } catch {
    throw new SievecastError('invalid_request', 'the path is not percent-encoded UTF-8: write a percent sign as %25');
  }
}

function textOf(bytes: Buffer): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    throw new SievecastError('invalid_request', 'the body is not UTF-8');
  }
}

function acceptsGzip(req: HttpRequest): boolean {
  return /(^|,)\s*gzip\s*(,|$|;\s*q=(1|0\.0*[1-9]))/i.test(req.getHeader('accept-encoding'));
}

/** One request, from its first check to its line in the log. */
export class Exchange {
  private readonly method: string;
  private readonly path: string;
  private readonly query: string;
  private readonly address: string;
  private readonly reply: Reply;

  constructor(
    private readonly services: HttpServices,
    private readonly traffic: Traffic,
    res: HttpResponse,
    req: HttpRequest,
  ) {
    this.method = req.getMethod().toUpperCase();
    this.path = req.getUrl();
    this.query = req.getQuery() ?? '';
    this.address = services.gate.addressOf(res, req);
    this.reply = new Reply(res, this.method === 'HEAD');
  }

  /** `req` is valid only until the first `await`, here and in all that this calls. */
  async answer(table: Route[], req: HttpRequest): Promise<void> {
    const startedAt = performance.now();
    const { method, path, address, reply } = this;
    try {
      await this.dispatch(table, req);
    } catch (error) {
      this.refuse(error);
    }
    const line = (await reply.ended) ? 'request' : 'request cut short';
    // No query, header or body is logged: any of them may hold a secret.
    const ms = Math.round(performance.now() - startedAt);
    const level = PROBES.has(path) || reply.status === 429 ? 'debug' : 'info';
    this.services.log[level]({ method, path: path.slice(0, 256), status: reply.status, ms, address }, line);
  }

  private async dispatch(table: Route[], req: HttpRequest): Promise<void> {
    const { method, path, reply } = this;
    this.admit(req);
    const { routes, parameter } = routesAt(table, path);
    if (routes.length === 0) throw new SievecastError('not_found', 'there is no such route: /openapi.json lists them');
    const route = routes.find((route) => route.method === (method === 'HEAD' ? 'GET' : method));
    if (!route) return this.answerOtherMethod(routes, req);

    const wantsGzip = acceptsGzip(req);
    const heldVersions = req.getHeader('if-none-match');
    const result = await route.handle(await this.callOf(route, parameter, req));
    let content = result instanceof Content ? result : Content.json(result);
    if (content.etag !== undefined) {
      reply.headers['ETag'] = content.etag;
      // What only some may read must stay out of shared caches.
      reply.headers['Cache-Control'] = route.access === 'all' ? 'no-cache' : 'private, no-cache';
      if (heldVersions.includes(content.etag)) return reply.send(304);
    }
    if (wantsGzip && content.length >= GZIP_FROM_BYTES && reply.isOpen) {
      content = await content.gzipped();
      reply.headers['Content-Encoding'] = 'gzip';
    }
    reply.send(200, content, this.services.scheduler);
    if (reply.isOpen) this.traffic.downloads.add(content, reply);
  }

  private admit(req: HttpRequest): void {
    const { gate } = this.services;
    const { headers } = this.reply;
    headers['Cache-Control'] = 'no-store';
    headers['X-Content-Type-Options'] = 'nosniff';
    headers['Vary'] = 'Origin, Accept-Encoding';
    if (req.getHeader('origin') !== '' && gate.allowsOrigin(req)) {
      headers['Access-Control-Allow-Origin'] = req.getHeader('origin');
      headers['Access-Control-Expose-Headers'] = 'Retry-After';
    }
    gate.countRequest(this.address);
    gate.checkHost(req);
    // A foreign page may ask to read: with no CORS header, its browser keeps the reply from it.
    if (this.method !== 'GET' && this.method !== 'HEAD') gate.checkOrigin(req);
  }

  private answerOtherMethod(routes: Route[], req: HttpRequest): void {
    const { headers } = this.reply;
    const methods = routes.flatMap(({ method }) => (method === 'GET' ? ['GET', 'HEAD'] : [method])).join(', ');
    headers['Allow'] = `${methods}, OPTIONS`;
    if (this.method !== 'OPTIONS') throw new SievecastError('method_not_allowed', `this route takes only ${methods}`);
    headers['Access-Control-Allow-Methods'] = methods;
    headers['Access-Control-Allow-Headers'] =
      req.getHeader('access-control-request-headers') || 'Authorization, Content-Type';
    headers['Access-Control-Max-Age'] = '600';
    this.reply.send(204);
  }

  private async callOf(route: Route, parameter: string, req: HttpRequest): Promise<Call> {
    const { services, address, method, reply } = this;
    const { limits, accounts } = services;
    const call: Call = { address, reply, parameter: '', query: undefined, body: undefined };
    const credentials = credentialsFor(route.access, req.getHeader('authorization'), accounts.requireAuth);
    if (credentials || route.body) {
      const body = new RequestBody(req, reply, limits, this.bodyLimitOf(route));
      const target = this.query === '' ? this.path : `${this.path}?${this.query}`;
      if (credentials) call.identity = await identify(services, credentials, { address, method, target });
      if (route.access === 'power' && !call.identity?.isPowerUser) {
        throw new SievecastError('forbidden', 'only power users may do this: see --power-users');
      }
      const { bytes, hash } = await body.read(call.identity?.isPowerUser ? undefined : this.traffic.bodyPool);
      if ((credentials?.payload ?? hash) !== hash) {
        throw new SievecastError('auth_failed', "the event's payload tag is not the SHA-256 of this body");
      }
      // Parsing cannot pause, so frames get their turn between one large body and the next.
      if (!body.isSmall) await this.traffic.largeBodies.run(call, () => setImmediate());
      if (route.body) call.body = await route.body.parse(parseJson(textOf(bytes), limits, 'invalid_request'));
    }
    call.parameter = decoded(parameter);
    if (route.query) {
      const given = [...new URLSearchParams(this.query)].filter(([, value]) => value !== '');
      call.query = validated(route.query, Object.fromEntries(given));
    }
    return call;
  }

  /** A body that the route has no use for is held to the smaller limit too. */
  private bodyLimitOf({ body }: Route): LimitName {
    const { limits } = this.services;
    const own = body ? (body.limit ?? 'maxBodyBytes') : 'maxMessageBytes';
    return limits[own] < limits.maxBodyBytes ? own : 'maxBodyBytes';
  }

  private refuse(error: unknown): void {
    let refusal: SievecastError;
    if (error instanceof SievecastError) {
      refusal = error;
    } else if (error instanceof GraphError) {
      refusal = new SievecastError('invalid_request', error.message, error.field);
    } else {
      this.services.log.error({ err: error, method: this.method, path: this.path }, 'a request failed');
      refusal = new SievecastError('internal_error', 'the server failed to answer: its log says why');
    }
    if (this.reply.isOpen) this.services.onRefusal(refusal.code);
    this.reply.refuse(refusal);
  }
}
