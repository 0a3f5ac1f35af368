import type { Subscriber } from '../../broadcast/subscriber.js';
import { resolveFilter, type ClientFilter, type FilterInput } from '../../graph/filter/filter.js';
import { keyOfRule, type ScopeRule } from '../../graph/filter/scope-rule.js';
import { viewSpecOf, type View, type ViewTotals } from '../../graph/filter/view.js';
import { CLOSE_CODE, SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import { SerialQueue } from '../../runtime/serial-queue.js';
import type { ClientCoordinator } from '../coordinator/client-coordinator.js';
import type { FilterInForce, FilterRequest, ViewReceiver } from '../coordinator/client-registry.js';
import type { GraphReader } from '../graph-data/graph-reader.js';
import { ActorRestarted } from '../supervisor.js';

export interface ViewServices {
  coordinator: ClientCoordinator;
  reader: GraphReader;
  defaultFilter: FilterInput;
  log: Log;
}

type ViewRequest = Omit<FilterRequest, 'hasQualityScores'>;

/**
 * What one Session has asked of the coordinator. It also keeps the client within its scope: once a view holds
 * something that the client may no longer see, no frame or reply goes out until the next view is in place.
 */
export class SessionView implements ViewReceiver {
  /** Undefined while the client may see nothing. */
  rule?: ScopeRule;
  options: FilterRequest['options'] = {};
  private input?: FilterInput;
  private shown?: FilterInForce;
  private readonly requests = new SerialQueue();
  /** The coordinator must be asked for a view again. */
  private isOwedView = false;
  private askingAgain?: Promise<void>;

  constructor(
    private readonly services: ViewServices,
    readonly subscriber: Subscriber,
  ) {
    services.coordinator.restartListeners.add(this.onCoordinatorRestart);
  }

  get hasView(): boolean {
    return this.shown !== undefined;
  }

  /** Of the view that the client holds, or will once it has subscribed. */
  get counts(): ViewTotals {
    const { view } = this.shown!;
    const held = this.subscriber.view;
    return (held?.spec.key === view.spec.key ? held : view).counts;
  }

  /** Follow it with `apply` or `settled`. */
  setRule(rule: ScopeRule | undefined): void {
    if ((rule && keyOfRule(rule)) === (this.rule && keyOfRule(this.rule))) return;
    const { coordinator, reader } = this.services;
    this.rule = rule;
    this.suspend();
    if (rule && keyOfRule(rule) !== '') reader.listeners.add(this.onGraphChange);
    else reader.listeners.delete(this.onGraphChange);
    coordinator.tell(
      rule ? { type: 'AuthenticateClient', receiver: this, rule } : { type: 'UnregisterClient', receiver: this },
    );
  }

  show(view: View, filter: ClientFilter): boolean {
    if (!this.rule || view.scope.key !== keyOfRule(this.rule) || this.services.reader.hasLeftScope(view)) return false;
    this.shown = { view, filter };
    this.subscriber.show(view, filter);
    return true;
  }

  /** The filter in force, which is the server's default until there is another. */
  async ensure(): Promise<ClientFilter> {
    if (!this.input) await this.apply({});
    await this.settled();
    return this.shown!.filter;
  }

  /** Changes the filter, the options or both. Resolves once the view has gone out. */
  async apply(change: { input?: FilterInput; options?: FilterRequest['options'] }): Promise<FilterInForce> {
    const input = change.input ?? this.input ?? this.services.defaultFilter;
    const options = { ...this.options, ...change.options };
    const { measures } = viewSpecOf(resolveFilter(input, true), options);
    // Those of the view in force are kept current in the background.
    const lacking = measures.filter((name) => !this.shown?.view.spec.measures.includes(name));
    await Promise.all(lacking.map((name) => this.services.reader.measures.current(name)));
    await this.requests.run(() => this.request({ input, options, isGranted: !change.input && !change.options }));
    await this.settled();
    return this.shown!;
  }

  /** Resolves once the client holds nothing from outside its scope. */
  async settled(): Promise<void> {
    while (this.askingAgain || (this.isOwedView && this.rule)) {
      await (this.askingAgain ??= this.requests
        .run(() => this.askAgain())
        .finally(() => (this.askingAgain = undefined)));
    }
  }

  end(): void {
    this.setRule(undefined);
    this.services.coordinator.restartListeners.delete(this.onCoordinatorRestart);
  }

  private async request(request: ViewRequest): Promise<void> {
    const { coordinator, reader } = this.services;
    const { input, options } = request;
    const { rule } = this;
    if (!rule) throw new SievecastError('auth_required', 'the sign-in has ended');
    const dependsOnScores =
      resolveFilter(input, true).filter_by_quality !== resolveFilter(input, false).filter_by_quality;
    const hasQualityScores = dependsOnScores && (await reader.look(rule, (scope) => scope.hasQualityScores));
    const { isOwedView } = this;
    this.isOwedView = false;
    try {
      await coordinator.ask<FilterInForce>((answer) => ({
        type: 'UpdateClientFilter',
        receiver: this,
        request: { ...request, hasQualityScores },
        answer,
      }));
    } catch (error) {
      this.isOwedView ||= isOwedView;
      if (error instanceof ActorRestarted) return this.request(request);
      throw error;
    }
    Object.assign(this, { input, options });
    await this.subscriber.delivered();
  }

  private async askAgain(): Promise<void> {
    const { input, options } = this;
    if (!this.isOwedView || !this.rule || !input) return void (this.isOwedView = false);
    try {
      await this.request({ input, options, isGranted: true });
    } catch (error) {
      if (this.subscriber.socket.isOpen) this.services.log.error({ err: error }, 'a view could not be renewed');
      this.setRule(undefined);
      this.subscriber.socket.close(CLOSE_CODE.internalError, 'the view could not be computed');
    }
  }

  private suspend(): void {
    if (!this.shown) return;
    this.subscriber.suspend();
    this.isOwedView = true;
  }

  private readonly onGraphChange = (): void => {
    const views = new Set([this.subscriber.view, this.shown?.view]);
    if (![...views].some((view) => view && this.services.reader.hasLeftScope(view))) return;
    this.suspend();
    void this.settled();
  };

  private readonly onCoordinatorRestart = (): void => {
    if (this.rule) this.services.coordinator.tell({ type: 'AuthenticateClient', receiver: this, rule: this.rule });
    this.isOwedView = true;
    void this.settled();
  };
}
