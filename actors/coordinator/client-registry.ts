import type { Identity } from '../../accounts/accounts.js';
import { viewTooLarge } from '../../broadcast/plain-subscriber.js';
import type { LiveGraph } from '../../live/live-graph.js';
import { countsOf, type Subscriber } from '../../broadcast/subscriber.js';
import { resolveFilter, type ClientFilter, type FilterInput } from '../../graph/filter/filter.js';
import { CLOSE_CODE, SievecastError } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { Log } from '../../runtime/log.js';
import type { ViewCounts } from '../../protocol/server-messages.js';
import type { Answer } from '../ask.js';
import { ViewRegistry, type Computed, type SharedView } from './view-registry.js';

export interface FilterInForce {
  filter: ClientFilter;
  counts: ViewCounts;
}

export interface FilterRequest {
  input: FilterInput;
  /** Limits do not refuse it: the server's own default, or a filter that was already in force. */
  isGranted: boolean;
}

export interface Client {
  subscriber: Subscriber;
  identity?: Identity;
  inForce?: { input: FilterInput; filter: ClientFilter; shared: SharedView<Client> };
  asked?: FilterRequest & {
    filter: ClientFilter;
    shared: SharedView<Client>;
    revision: number;
    answer?: Answer<FilterInForce>;
  };
}

export interface CoordinatorServices {
  live: LiveGraph;
  requireAuth: boolean;
  limits: Limits;
  log: Log;
}

/** Each client's key, rights and filter, and the view that it shares. */
export class ClientRegistry {
  views: ViewRegistry<Client>;
  private readonly clients = new Map<Subscriber, Client>();
  private hadQualityScores: boolean;

  constructor(
    private readonly services: CoordinatorServices,
    private readonly onComputed: (computed: Computed<Client>) => void,
  ) {
    this.views = new ViewRegistry(services.live, onComputed);
    this.hadQualityScores = services.live.graph.hasQualityScores;
  }

  authenticate(subscriber: Subscriber, identity: Identity | undefined): void {
    this.clientOf(subscriber).identity = identity;
  }

  followGraph(): void {
    // The first or the last quality score changes what a filter that names no quality field means.
    if (this.hadQualityScores !== this.services.live.graph.hasQualityScores) this.askAgainForAll();
    for (const shared of this.views.all()) this.views.refresh(shared);
  }

  recheckAges(): void {
    for (const shared of this.views.all()) {
      shared.hasAged = shared.filter.enabled && shared.filter.max_age_days !== null;
      this.views.refresh(shared);
    }
  }

  /** Throws the views away, and makes them again. What `suspect` asked for may have caused the crash, and is dropped. */
  restart(suspect?: Subscriber): void {
    const client = suspect && this.clients.get(suspect);
    if (client) client.asked = undefined;
    this.views = new ViewRegistry(this.services.live, this.onComputed);
    this.askAgainForAll();
  }

  updateFilter(subscriber: Subscriber, { input, isGranted }: FilterRequest, answer?: Answer<FilterInForce>): void {
    const client = this.clientOf(subscriber);
    const { live, requireAuth, limits } = this.services;
    if (requireAuth && !client.identity) return answer?.reject(new SievecastError('auth_required', 'sign in first'));
    const filter = resolveFilter(input, live.graph.hasQualityScores);
    this.stopWaiting(client);
    const shared = this.views.open(filter);
    client.asked = { input, isGranted, filter, shared, revision: live.revision, answer };
    const isNew = shared.waiting.add(client).size === 1 && shared.followers.size === 0;
    const freesOne = client.inForce?.shared.followers.size === 1;
    if (isNew && !isGranted && this.views.size - Number(freesOne) > limits.maxViews) {
      const limit = theLimit(limits, 'maxViews');
      return this.refuse(client, new SievecastError('limit_reached', `distinct views have reached ${limit}`));
    }
    if (shared.revision === live.revision) this.putInForce(client);
    else this.views.refresh(shared);
  }

  takeComputed(computed: Computed<Client>): void {
    const { shared } = computed;
    if (!this.views.has(shared)) return;
    if ('error' in computed) return this.giveUp(shared, computed.error);
    const hasChanged = computed.view !== shared.view;
    this.views.update(shared, computed.view, computed.revision);
    if (hasChanged)
      for (const client of shared.followers) client.subscriber.show(computed.view, client.inForce!.filter);
    for (const client of shared.waiting) if (client.asked!.revision <= shared.revision) this.putInForce(client);
    if (this.views.has(shared)) this.views.refresh(shared);
  }

  unregister(subscriber: Subscriber): void {
    const client = this.clientOf(subscriber);
    this.refuse(client, new SievecastError('unavailable', 'the connection has closed'));
    this.stopFollowing(client);
    this.clients.delete(subscriber);
    subscriber.leave();
  }

  private clientOf(subscriber: Subscriber): Client {
    if (!this.clients.has(subscriber)) this.clients.set(subscriber, { subscriber });
    return this.clients.get(subscriber)!;
  }

  private putInForce(client: Client): void {
    const { input, isGranted, filter, shared, answer } = client.asked!;
    const { limits } = this.services;
    const view = shared.view!;
    if (!isGranted && view.nodes.length > client.subscriber.maxNodes) {
      return this.refuse(client, viewTooLarge(view.nodes.length, limits));
    }
    if (!isGranted && shared.followers.size === 0 && this.views.bytes > limits.maxViewBytes) {
      const limit = theLimit(limits, 'maxViewBytes');
      return this.refuse(client, new SievecastError('limit_reached', `views would take more than ${limit}`));
    }
    this.stopFollowing(client);
    shared.followers.add(client);
    client.inForce = { input, filter, shared };
    this.stopWaiting(client);
    client.subscriber.show(view, filter);
    answer?.resolve({ filter, counts: countsOf(view) });
  }

  private refuse(client: Client, error: unknown): void {
    client.asked?.answer?.reject(error);
    this.stopWaiting(client);
  }

  /** Trying again would fail again, so this costs the view's own clients their sockets, and no one else. */
  private giveUp(shared: SharedView<Client>, error: unknown): void {
    this.services.log.error({ err: error }, 'a view could not be computed');
    for (const client of [...shared.waiting, ...shared.followers]) {
      this.refuse(client, error);
      this.stopFollowing(client);
      client.subscriber.socket.close(CLOSE_CODE.internalError, 'the view could not be computed');
    }
  }

  private askAgainForAll(): void {
    this.hadQualityScores = this.services.live.graph.hasQualityScores;
    for (const client of this.clients.values()) {
      const { asked, inForce } = client;
      // The filter in force must be followed again first, in case the one asked for is refused.
      if (inForce) {
        this.stopFollowing(client);
        const filter = resolveFilter(inForce.input, this.hadQualityScores);
        const shared = this.views.open(filter);
        shared.followers.add(client);
        client.inForce = { input: inForce.input, filter, shared };
        if (shared.view) client.subscriber.show(shared.view, filter);
        this.views.refresh(shared);
      }
      if (asked) this.updateFilter(client.subscriber, asked, asked.answer);
    }
  }

  private stopWaiting(client: Client): void {
    if (!client.asked) return;
    client.asked.shared.waiting.delete(client);
    this.views.closeIfUnused(client.asked.shared);
    client.asked = undefined;
  }

  private stopFollowing(client: Client): void {
    if (!client.inForce) return;
    client.inForce.shared.followers.delete(client);
    this.views.closeIfUnused(client.inForce.shared);
    client.inForce = undefined;
  }
}
