import { viewTooLarge } from '../../broadcast/plain-subscriber.js';
import type { Subscriber } from '../../broadcast/subscriber.js';
import { resolveFilter, type ClientFilter, type FilterInput } from '../../graph/filter/filter.js';
import { keyOfRule, type ScopeRule } from '../../graph/filter/scope-rule.js';
import { viewSpecOf, type View, type ViewOptions } from '../../graph/filter/view.js';
import { CLOSE_CODE, SievecastError } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { Log } from '../../runtime/log.js';
import type { GraphReader } from '../graph-data/graph-reader.js';
import { ActorRestarted, type Answer } from '../supervisor.js';
import { ViewRegistry, type Computed, type SharedView } from './view-registry.js';

/** A client's end of the coordinator. */
export interface ViewReceiver {
  readonly subscriber: Subscriber;
  /** False if the view holds something that the client may no longer see. */
  show(view: View, filter: ClientFilter): boolean;
}

export interface FilterRequest {
  input: FilterInput;
  /** In the client's scope. It decides what a filter that names no quality field means. */
  hasQualityScores: boolean;
  options: Omit<ViewOptions, 'rule'>;
  /** Limits do not refuse it: the server's own default, or a filter that was already in force. */
  isGranted: boolean;
}

export interface FilterInForce {
  filter: ClientFilter;
  view: View;
}

type OpenRequest = FilterRequest & { filter: ClientFilter; shared: SharedView<ClientEntry> };

export interface ClientEntry {
  receiver: ViewReceiver;
  rule: ScopeRule;
  inForce?: OpenRequest;
  asked?: OpenRequest & { revision: number; answer: Answer<FilterInForce> };
}

export interface CoordinatorServices {
  reader: GraphReader;
  limits: Limits;
  log: Log;
}

/** Each client's scope and filter, and the view that it shares. */
export class ClientRegistry {
  readonly views: ViewRegistry<ClientEntry>;
  private readonly clients = new Map<ViewReceiver, ClientEntry>();

  constructor(
    private readonly services: CoordinatorServices,
    onComputed: (computed: Computed<ClientEntry>) => void,
  ) {
    this.views = new ViewRegistry(services.reader, onComputed);
  }

  /** With another scope, the view in force ends. The Session asks for the next. */
  authenticate(receiver: ViewReceiver, rule: ScopeRule): void {
    const client = this.clients.get(receiver);
    if (!client) return void this.clients.set(receiver, { receiver, rule });
    if (keyOfRule(client.rule) === keyOfRule(rule)) return;
    client.rule = rule;
    this.stopFollowing(client);
    if (client.asked) this.updateFilter(receiver, client.asked, client.asked.answer);
  }

  updateFilter(receiver: ViewReceiver, request: FilterRequest, answer: Answer<FilterInForce>): void {
    const { reader, limits } = this.services;
    const client = this.clients.get(receiver);
    if (!client) return answer.reject(new ActorRestarted());
    this.stopWaiting(client);
    client.asked = { ...this.open(client, request), revision: reader.revision, answer };
    const { shared } = client.asked;
    const isNew = shared.waiting.add(client).size === 1 && shared.followers.size === 0;
    const freesOne = client.inForce?.shared.followers.size === 1;
    if (isNew && !request.isGranted && this.views.byKey.size - Number(freesOne) > limits.maxViews) {
      const limit = theLimit(limits, 'maxViews');
      return this.refuse(client, new SievecastError('limit_reached', `distinct views have reached ${limit}`));
    }
    if (shared.latest?.revision === reader.revision) this.putInForce(client);
    else this.views.refresh(shared);
  }

  followGraph(): void {
    for (const shared of this.views.byKey.values()) {
      this.views.refresh(shared);
      for (const name of shared.spec.measures) this.services.reader.measures.refresh(name);
    }
  }

  takeComputed(computed: Computed<ClientEntry>): void {
    const { shared } = computed;
    if (!this.views.has(shared)) return;
    if ('error' in computed) return this.giveUp(shared, computed.error);
    const { view, revision, hasQualityScores } = computed.result;
    const hasChanged = view !== shared.latest?.view || hasQualityScores !== shared.latest.hasQualityScores;
    this.views.update(shared, computed.result);
    if (hasChanged) for (const client of [...shared.followers]) this.showLatest(client);
    for (const client of [...shared.waiting]) if (client.asked!.revision <= revision) this.putInForce(client);
    // Followers catch up at the next GraphChanged, which is paced. So a feed cannot keep a view computing all the time.
    if (shared.waiting.size > 0) this.views.refresh(shared);
  }

  unregister(receiver: ViewReceiver): void {
    const client = this.clients.get(receiver);
    this.clients.delete(receiver);
    receiver.subscriber.leave();
    if (!client) return;
    this.refuse(client, new SievecastError('unavailable', 'the connection has closed'));
    this.stopFollowing(client);
  }

  private open({ rule }: ClientEntry, { input, hasQualityScores, options, isGranted }: FilterRequest): OpenRequest {
    const filter = resolveFilter(input, hasQualityScores);
    const shared = this.views.open(viewSpecOf(filter, { ...options, rule }));
    return { input, hasQualityScores, options, isGranted, filter, shared };
  }

  /** The first or the last quality score can change what a request means. If it has, this is the request as it now is. */
  private reread(request: OpenRequest): FilterRequest | undefined {
    const { hasQualityScores } = request.shared.latest!;
    const meansTheSame =
      resolveFilter(request.input, hasQualityScores).filter_by_quality === request.filter.filter_by_quality;
    return meansTheSame ? undefined : { ...request, hasQualityScores };
  }

  private showLatest(client: ClientEntry): void {
    const { shared, filter } = client.inForce!;
    const reread = this.reread(client.inForce!);
    if (!reread) return void client.receiver.show(shared.latest!.view, filter);
    this.stopFollowing(client);
    const next = (client.inForce = this.open(client, reread));
    next.shared.followers.add(client);
    if (next.shared.latest?.revision === this.services.reader.revision) this.showLatest(client);
    else this.views.refresh(next.shared);
  }

  private putInForce(client: ClientEntry): void {
    const asked = client.asked!;
    const { isGranted, filter, shared, answer } = asked;
    const { limits } = this.services;
    const { view } = shared.latest!;
    const reread = this.reread(asked);
    if (reread) return this.updateFilter(client.receiver, reread, answer);
    if (!isGranted && view.nodes.length > client.receiver.subscriber.maxNodes) {
      return this.refuse(client, viewTooLarge(view.nodes.length, limits));
    }
    if (!isGranted && shared.followers.size === 0 && this.views.bytes > limits.maxViewBytes) {
      const limit = theLimit(limits, 'maxViewBytes');
      return this.refuse(client, new SievecastError('limit_reached', `views would take more than ${limit}`));
    }
    // A view that is turned down is stale, or of a scope that the next AuthenticateClient replaces: the client waits on.
    if (!client.receiver.show(view, filter)) return;
    this.stopFollowing(client);
    shared.followers.add(client);
    client.inForce = asked;
    this.stopWaiting(client);
    answer.resolve({ filter, view });
  }

  private refuse(client: ClientEntry, error: unknown): void {
    client.asked?.answer.reject(error);
    this.stopWaiting(client);
  }

  /** Trying again would fail again, so this costs the view's own clients their sockets, and no one else. */
  private giveUp(shared: SharedView<ClientEntry>, error: unknown): void {
    this.services.log.error({ err: error }, 'a view could not be computed');
    for (const client of [...shared.waiting, ...shared.followers]) {
      this.refuse(client, error);
      this.stopFollowing(client);
      client.receiver.subscriber.socket.close(CLOSE_CODE.internalError, 'the view could not be computed');
    }
  }

  private stopWaiting(client: ClientEntry): void {
    if (!client.asked) return;
    client.asked.shared.waiting.delete(client);
    this.views.closeIfUnused(client.asked.shared);
    client.asked = undefined;
  }

  private stopFollowing(client: ClientEntry): void {
    if (!client.inForce) return;
    client.inForce.shared.followers.delete(client);
    this.views.closeIfUnused(client.inForce.shared);
    client.inForce = undefined;
  }
}
