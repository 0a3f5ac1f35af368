import { watchToken } from '../../actors/session/token-watch.js';
import { keyOfRule } from '../../graph/filter/scope.js';
import { GraphError } from '../../graph/records.js';
import { SievecastError } from '../../protocol/errors.js';
import { theLimit, type LimitName } from '../../protocol/limits.js';
import { finish } from '../../runtime/work.js';
import { AddressQuota } from '../quotas.js';
import type { Handlers, RequestHead, TransportResponse } from '../transport/transport.js';
import { Content, ContentStream } from './content.js';
import { authorize, credentialsOf, identify } from './credentials.js';
import { Downloads } from './downloads.js';
import { Reply } from './reply.js';
import { parseJsonBody, RequestBody, type BodyPool } from './request-body.js';
import { routesAt, validated, type BodyRule, type Call, type Route } from './route.js';
import type { HttpServices } from './services.js';

interface SharedState {
  /** Requests whose reply has not ended. The transport limits idle connections. */
  openRequests: AddressQuota;
  downloads: Downloads;
  bodyPool: BodyPool;
  largeBodies: AddressQuota;
}

/** A smaller reply fits a packet or two uncompressed. */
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

function acceptsGzip({ headers }: RequestHead): boolean {
  return /(^|,)\s*gzip\s*(,|$|;\s*q=(1|0\.0*[1-9]))/i.test(headers.get('accept-encoding') ?? '');
}

function levelOf(path: string, status: number | undefined): 'debug' | 'info' | 'warn' {
  if (status === 431) return 'warn';
  return PROBES.has(path) || status === 429 ? 'debug' : 'info';
}

/** Answers every request that is not a WebSocket upgrade. */
export function requestHandler(services: HttpServices, table: Route[]): Handlers['onRequest'] {
  const shared: SharedState = {
    openRequests: new AddressQuota(services.limits, 'maxHttpConnectionsPerAddress'),
    downloads: new Downloads(services.engine.live.budget),
    bodyPool: { heldBytes: 0 },
    largeBodies: new AddressQuota(services.limits),
  };
  return (head, response) => void new Exchange(services, shared, head, response).answer(table);
}

/** One request, from its first check to its line in the log. */
class Exchange {
  private readonly address: string;
  private readonly reply: Reply;

  constructor(
    private readonly services: HttpServices,
    private readonly shared: SharedState,
    private readonly head: RequestHead,
    response: TransportResponse,
  ) {
    this.address = services.gate.addressOf(head);
    this.reply = new Reply(response, head.method === 'HEAD');
  }

  async answer(table: Route[]): Promise<void> {
    const startedAt = performance.now();
    const { address, reply } = this;
    const { method, path } = this.head;
    try {
      await this.dispatch(table);
    } catch (error) {
      this.refuse(error);
    }
    const line = (await reply.ended) ? 'request' : 'request cut short';
    // No query, header or body is logged: any of them may hold a secret.
    const ms = Math.round(performance.now() - startedAt);
    const { status } = reply;
    this.services.log[levelOf(path, status)]({ method, path: path.slice(0, 256), status, ms, address }, line);
  }

  private async dispatch(table: Route[]): Promise<void> {
    const { head, reply } = this;
    this.admit();
    const { routes, parameter } = routesAt(table, head.path);
    if (routes.length === 0) throw new SievecastError('not_found', 'there is no such route: /openapi.json lists them');
    const route = routes.find(({ method }) => method === (head.method === 'HEAD' ? 'GET' : head.method));
    if (!route) return this.answerOtherMethod(routes);

    const call = await this.callOf(route, parameter);
    let result = await route.handle(call);
    if (route.access === 'readers') {
      // A read may take a while. It changes nothing, so it can be made again under the rights that now hold.
      while (!this.keepsScope(call)) result = await route.handle(Object.assign(call, { grant: this.grantOf(call) }));
      if (result instanceof Content || result instanceof ContentStream) this.endWithRights(call);
    }
    const content = result instanceof ContentStream ? await result.readAhead(reply.ended) : result;
    if (!(content instanceof ContentStream)) {
      return this.send(route, content instanceof Content ? content : Content.json(content));
    }
    if (acceptsGzip(head)) reply.headers['Content-Encoding'] = 'gzip';
    await reply.stream(acceptsGzip(head) ? content.gzipped() : content);
  }

  private grantOf({ identity }: Call): Call['grant'] {
    if ((identity?.token?.expiresAt ?? Infinity) <= Date.now())
      throw new SievecastError('auth_required', 'the token has expired');
    return this.services.accounts.grantFor(identity);
  }

  private keepsScope(call: Call): boolean {
    return keyOfRule(this.grantOf(call).scope) === keyOfRule(call.grant.scope);
  }

  /** A client may take long to read a reply. The connection is dropped if its sign-in ends or its scope changes. */
  private endWithRights(call: Call): void {
    const { reply } = this;
    const { accounts } = this.services;
    const stopWatchingToken = call.identity && watchToken(accounts, call.identity, () => reply.abort());
    const stopWatchingRules = accounts.onRulesChanged(() => {
      try {
        if (!this.keepsScope(call)) reply.abort();
      } catch {
        reply.abort();
      }
    });
    void reply.ended.then(() => [stopWatchingToken?.(), stopWatchingRules()]);
  }

  private async send(route: Route, content: Content): Promise<void> {
    const { head, reply } = this;
    if (content.etag !== undefined) {
      reply.headers['ETag'] = content.etag;
      // A reply that depends on the caller's rights must stay out of shared caches.
      reply.headers['Cache-Control'] = route.access === 'all' ? 'no-cache' : 'private, no-cache';
      // A proxy that compresses a reply makes its tag weak.
      if (head.headers.get('if-none-match')?.includes(content.etag.replace(/^W\//, ''))) return reply.send(304);
    }
    if (acceptsGzip(head) && content.length >= GZIP_FROM_BYTES && reply.isOpen) {
      content = await content.gzipped();
      reply.headers['Content-Encoding'] = 'gzip';
    }
    reply.send(200, content, this.services.engine.live.scheduler);
    if (reply.isOpen) this.shared.downloads.add(content, reply);
  }

  private admit(): void {
    const { head, address, reply } = this;
    const { gate, limits } = this.services;
    const { openRequests } = this.shared;
    const { headers } = reply;
    headers['Cache-Control'] = 'no-store';
    headers['X-Content-Type-Options'] = 'nosniff';
    headers['Vary'] = 'Origin, Accept-Encoding, Authorization';
    const origin = head.headers.get('origin');
    if (origin && gate.allowsOrigin(head)) {
      headers['Access-Control-Allow-Origin'] = origin;
      headers['Access-Control-Expose-Headers'] = 'Retry-After, ETag';
    }
    gate.countRequest(address);
    try {
      if (openRequests.total >= limits.maxHttpConnections) {
        const limit = theLimit(limits, 'maxHttpConnections');
        throw new SievecastError('limit_reached', `requests under way have reached ${limit}`);
      }
      openRequests.check(address);
    } catch (error) {
      reply.closeAfterwards();
      throw error;
    }
    void reply.ended.then(openRequests.add(address));
    gate.checkSize(head);
    gate.checkHost(head);
    // A GET from a foreign origin is safe: without a CORS header, the browser hides the reply from the page.
    if (head.method !== 'GET' && head.method !== 'HEAD') gate.checkOrigin(head);
  }

  private answerOtherMethod(routes: Route[]): void {
    const { head } = this;
    const { headers } = this.reply;
    const methods = routes.flatMap(({ method }) => (method === 'GET' ? ['GET', 'HEAD'] : [method])).join(', ');
    headers['Allow'] = `${methods}, OPTIONS`;
    if (head.method !== 'OPTIONS') throw new SievecastError('method_not_allowed', `this route takes only ${methods}`);
    headers['Access-Control-Allow-Methods'] = methods;
    headers['Access-Control-Allow-Headers'] =
      head.headers.get('access-control-request-headers') || 'Authorization, Content-Type';
    headers['Access-Control-Max-Age'] = '600';
    this.reply.send(204);
  }

  private async callOf(route: Route, parameter: string): Promise<Call> {
    const { address, reply } = this;
    const { identity, body } = await this.receive(route);
    const given = [...new URLSearchParams(this.head.query)].filter(([, value]) => value !== '');
    // Checked again, since the rules may have changed while the body arrived.
    const grant = authorize(route, identity, this.services.accounts);
    const query = route.query && validated(route.query, Object.fromEntries(given));
    return { address, reply, identity, grant, parameter: decoded(parameter), query, body };
  }

  /** Identifies the caller, and reads the body only if they may use the route. */
  private async receive(route: Route): Promise<Pick<Call, 'identity' | 'body'>> {
    const { services, head, address } = this;
    const { limits, accounts } = services;
    const credentials = credentialsOf(route, head.headers.get('authorization') ?? '', accounts);
    if (!credentials && !route.body) return { body: undefined };
    const body = new RequestBody(head, this.reply, limits, this.bodyLimitOf(route), credentials?.payload);
    const target = head.query === '' ? head.path : `${head.path}?${head.query}`;
    const identity = credentials && (await identify(services, credentials, { address, method: head.method, target }));
    const { isPowerUser } = authorize(route, identity, accounts);
    const bytes = await body.read(isPowerUser ? undefined : this.shared.bodyPool);
    return { identity, body: route.body && (await this.parse(route.body, bytes, body.isSmall)) };
  }

  private async parse(rule: BodyRule<unknown>, bytes: Buffer, isSmall: boolean): Promise<unknown> {
    const { address, reply } = this;
    const { limits } = this.services;
    const { scheduler, budget } = this.services.engine.live;
    if (isSmall) return rule.parse(finish(parseJsonBody(bytes, limits)));
    const lease = budget.lease('requests');
    let heap = 0;
    void reply.ended.then(() => lease.release());
    const reserve = (more: number): void => void (reply.isOpen && lease.reserve({ heap: (heap += more) }));
    const work = parseJsonBody(bytes, limits, reserve);
    // One at a time, since a body takes many times its size until it has been checked.
    return this.shared.largeBodies.run({ address, reply }, async () => rule.parse(await scheduler.run(work)));
  }

  /** A route that takes no body gets the smaller limit, as a filter does. */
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
      this.services.log.error({ err: error, method: this.head.method, path: this.head.path }, 'a request failed');
      refusal = new SievecastError('internal_error', 'the server failed to answer: its log says why');
    }
    if (this.reply.isOpen) this.services.onRefusal(refusal.code);
    this.reply.refuse(refusal);
  }
}
