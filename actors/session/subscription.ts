/** One client's subscription: its rights, its filter, and the view that the two give. Nothing else keeps any of them. */
import type { Entitlement, Subscriber } from '../../broadcast/subscriber.js';
import { termsIn } from '../../graph/filter/condition.js';
import { resolveFilter, type ClientFilter, type FilterInput } from '../../graph/filter/filter.js';
import type { View } from '../../graph/filter/pipeline.js';
import { keyOfRule, type Scope, type ScopeRule } from '../../graph/filter/scope.js';
import { viewSpecOf, type ViewOptions, type ViewSpec, type ViewTotals } from '../../graph/filter/view.js';
import { heapBytesOf } from '../../graph/records.js';
import type { Lease, MemoryBudget } from '../../live/memory-budget.js';
import { CLOSE_CODE, errorReply, SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import { SerialQueue } from '../../runtime/serial-queue.js';
import type { ClientCoordinator } from '../coordinator/client-coordinator.js';
import type { FollowedView, ViewClient } from '../coordinator/view-registry.js';
import type { GraphReader } from '../graph-data/graph-data.js';
import { ActorRestarted } from '../supervisor.js';

type SubscriptionState =
  // The client may see nothing.
  | { phase: 'barred' }
  // It has not needed a view yet.
  | { phase: 'idle'; rights: Rights }
  // It has a filter, but its rights have changed or the coordinator has restarted, so its view must be asked for again.
  | { phase: 'renewing'; rights: Rights; input: FilterInput }
  | { phase: 'following'; rights: Rights; input: FilterInput; followed: FollowedView };

/** A new object at each change, so that an answer which was asked for before it is known to be void. */
interface Rights {
  rule: ScopeRule;
  key: string;
}

type ConnectionOptions = Omit<ViewOptions, 'rule'>;

export interface SubscriptionServices {
  coordinator: ClientCoordinator;
  reader: GraphReader;
  budget: MemoryBudget;
  defaultFilter: FilterInput;
  log: Log;
}

/** The budget counts smaller filters too, but refuses none, so that ordinary viewers are served while it is full. */
const LARGE_FILTER_BYTES = 8192;
/** What an operand takes in a parsed condition, and in the set that tests for it. */
const OPERAND_BYTES = 64;

function heapBytesOfFilter(input: FilterInput, { key, filter }: ViewSpec): number {
  const operands = [filter.nodes, filter.edges].flatMap(termsIn).reduce((sum, term) => sum + term.operands.length, 0);
  return heapBytesOf(input) + key.length * 2 + operands * OPERAND_BYTES;
}

export class Subscription implements Entitlement, ViewClient {
  /** The attributes and the viewport. They outlast every phase. */
  options: ConnectionOptions = {};
  /** A request waits for a measure or for its view, which may take minutes. */
  isComputing = false;
  private state: SubscriptionState = { phase: 'barred' };
  private readonly requests = new SerialQueue();
  private readonly filterLease: Lease;
  private onNextView: (() => void)[] = [];

  constructor(
    private readonly services: SubscriptionServices,
    readonly subscriber: Subscriber,
  ) {
    subscriber.entitlement = this;
    this.filterLease = services.budget.lease('filters');
    services.coordinator.restartListeners.add(this.onCoordinatorRestart);
  }

  /** Undefined while the client may see nothing. */
  get rule(): ScopeRule | undefined {
    return this.state.phase === 'barred' ? undefined : this.state.rights.rule;
  }

  get hasFilter(): boolean {
    return 'input' in this.state;
  }

  get maxNodes(): number {
    return this.subscriber.dialect.maxNodes;
  }

  /** Of the view that the client holds, or will once it has subscribed. */
  get counts(): ViewTotals {
    const { spec, counts } = this.following().followed.view;
    const { transferred, holding } = this.subscriber;
    return holding && transferred?.spec === spec ? holding.counts : counts;
  }

  view(): View | undefined {
    return this.state.phase === 'following' ? this.state.followed.view : undefined;
  }

  filterOf(view: View): ClientFilter {
    return resolveFilter('input' in this.state ? this.state.input : {}, view.hasQualityScores);
  }

  scope(): Scope | undefined {
    return this.state.phase === 'barred' ? undefined : this.services.reader.currentScope(this.state.rights.key);
  }

  onViewComputed(): void {
    this.subscriber.catchUp();
    for (const resolve of this.onNextView.splice(0)) resolve();
  }

  onViewFailed(): void {
    this.setRule(undefined);
    this.subscriber.socket.close(CLOSE_CODE.internalError, 'the view could not be computed');
  }

  /** From this moment, nothing is encoded under the old rule. Follow it with `apply` or `settled`. */
  setRule(rule: ScopeRule | undefined): void {
    if ((rule && keyOfRule(rule)) !== (this.rule && keyOfRule(this.rule))) this.startAgain(rule);
  }

  /** The filter in force, which is the server's default until there is another. */
  async ensure(): Promise<ClientFilter> {
    if (!this.hasFilter) return this.apply({});
    await this.settled();
    return this.filterOf(this.following().followed.view);
  }

  /** Changes the filter, the options or both. Resolves with the filter in force, once the view has gone out. */
  async apply(change: { input?: FilterInput; options?: ConnectionOptions }): Promise<ClientFilter> {
    const input = change.input ?? ('input' in this.state ? this.state.input : this.services.defaultFilter);
    const options = { ...this.options, ...change.options };
    await this.requests.run(() => this.follow(input, options, !change.input && !change.options));
    await this.subscriber.delivered();
    return this.ensure();
  }

  /** Resolves once the client holds nothing from outside its scope. */
  async settled(): Promise<void> {
    const { subscriber } = this;
    while (this.state.phase === 'renewing' || (this.state.phase === 'following' && !subscriber.isWithinScope)) {
      if (this.state.phase === 'renewing') await this.requests.run(() => this.renew());
      const nextView = new Promise<void>((resolve) => this.onNextView.push(resolve));
      await subscriber.delivered();
      if (this.state.phase === 'following' && !subscriber.isWithinScope) await nextView;
    }
  }

  /** Call when the socket has closed. Requests that still wait are then carried out without sending anything. */
  stopSending(): void {
    this.subscriber.leave();
    this.onViewComputed();
  }

  end(): void {
    this.setRule(undefined);
    this.stopSending();
    this.filterLease.release();
    this.services.coordinator.restartListeners.delete(this.onCoordinatorRestart);
  }

  private following(): SubscriptionState & { phase: 'following' } {
    if (this.state.phase === 'following') return this.state;
    throw new SievecastError('auth_required', 'the sign-in has ended');
  }

  private startAgain(rule: ScopeRule | undefined): void {
    const { state } = this;
    const rights = rule && { rule, key: keyOfRule(rule) };
    if (!rights) this.state = { phase: 'barred' };
    else this.state = 'input' in state ? { phase: 'renewing', rights, input: state.input } : { phase: 'idle', rights };
    if (state.phase !== 'barred')
      this.services.coordinator.tell({ type: rule ? 'AuthenticateClient' : 'UnregisterClient', client: this });
    this.onViewComputed();
  }

  /** Asks the coordinator until it has an answer for the rights that the client then has. */
  private async follow(input: FilterInput, options: ConnectionOptions, bypassesLimits: boolean): Promise<void> {
    const { coordinator, reader, budget } = this.services;
    const lease = budget.lease('filters');
    this.isComputing = true;
    try {
      for (;;) {
        if (this.state.phase === 'barred') throw new SievecastError('auth_required', 'the sign-in has ended');
        const { rights } = this.state;
        const spec = viewSpecOf(input, { ...options, rule: rights.rule });
        const heap = heapBytesOfFilter(input, spec);
        if (!bypassesLimits && heap > LARGE_FILTER_BYTES) lease.reserve({ heap });
        // The measures of the view in force are kept current in the background.
        const lacking = spec.measures.filter((name) => !this.view()?.spec.measures.includes(name));
        if (lacking.length > 0) await Promise.all(lacking.map((name) => reader.measures.current(name)));
        if (!this.has(rights)) continue;
        const followed = await coordinator
          .ask<FollowedView>((answer) => ({ type: 'UpdateClientFilter', client: this, spec, bypassesLimits, answer }))
          .catch((error: unknown) => (error instanceof ActorRestarted ? undefined : Promise.reject(error)));
        if (!followed || !this.has(rights)) continue;
        [this.state, this.options] = [{ phase: 'following', rights, input, followed }, options];
        this.filterLease.count({ heap });
        return this.onViewComputed();
      }
    } finally {
      this.isComputing = false;
      lease.release();
    }
  }

  private has(rights: Rights): boolean {
    return this.state.phase !== 'barred' && this.state.rights === rights;
  }

  private async renew(): Promise<void> {
    const { state, subscriber } = this;
    if (state.phase !== 'renewing') return;
    try {
      await this.follow(state.input, this.options, true);
    } catch (error) {
      if (error instanceof SievecastError) subscriber.send(errorReply(error));
      else this.services.log.error({ err: error }, 'a view could not be renewed');
      this.onViewFailed();
    }
  }

  private readonly onCoordinatorRestart = (): void => {
    this.startAgain(this.rule);
    void this.settled();
  };
}
