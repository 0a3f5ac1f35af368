/**
 * The ClientCoordinator owns the shared views, and knows who follows each. It never waits: not for a database, and not
 * for a view. Crash policy: it starts empty, and each Session asks for its view again.
 */
import { SupervisedActor, type Supervision } from '../supervisor.js';
import {
  ViewRegistry,
  type Computed,
  type CoordinatorServices,
  type ViewClient,
  type ViewRequest,
} from './view-registry.js';

export type CoordinatorMessage =
  | ({ type: 'UpdateClientFilter'; client: ViewClient } & ViewRequest)
  // The client has other rights now, or has gone. Either way, the views that it had are no longer its own.
  | { type: 'AuthenticateClient' | 'UnregisterClient'; client: ViewClient }
  | { type: 'GraphChanged' }
  | { type: 'ScopeNarrowed' }
  | { type: 'ViewsComputed'; results: Computed[] }
  | { type: 'TimePassed' };

export class ClientCoordinator extends SupervisedActor<ViewRegistry, CoordinatorMessage> {
  readonly restartListeners: Set<() => void>;

  constructor(services: CoordinatorServices & Supervision) {
    const { reader } = services;
    const restartListeners = new Set<() => void>();
    // An actor takes one message a turn of the event loop, so a thousand results travel as one.
    const results: Computed[] = [];
    const onComputed = (computed: Computed): void => {
      if (results.push(computed) === 1) this.tell({ type: 'ViewsComputed', results });
      if (computed.shared.followers.size > 0) graphChanges.noteWork();
      if ('revision' in computed && computed.revision < reader.revision) graphChanges.request();
    };
    const start = (crashed?: ViewRegistry): ViewRegistry => {
      crashed?.close();
      for (const listener of restartListeners) listener();
      return new ViewRegistry(services, onComputed);
    };
    const graphChanges = new Throttle(() => this.tell({ type: 'GraphChanged' }));
    super({ name: 'ClientCoordinator', start, receive, losesAnswers: true }, services);
    this.restartListeners = restartListeners;
    reader.listeners.add((hasNarrowed) => {
      if (hasNarrowed) this.tell({ type: 'ScopeNarrowed' });
      graphChanges.request();
    });
  }

  viewCount(): number {
    return this.state.byKey.size;
  }
}

function receive(views: ViewRegistry, message: CoordinatorMessage): void {
  switch (message.type) {
    case 'UpdateClientFilter':
      return views.request(message.client, message);
    case 'AuthenticateClient':
    case 'UnregisterClient':
      return views.remove(message.client);
    case 'GraphChanged':
      return views.refreshAll();
    case 'ScopeNarrowed':
      return views.refreshNarrowed();
    case 'ViewsComputed':
      return message.results.splice(0).forEach((computed) => views.take(computed));
    case 'TimePassed':
      return views.retestStale();
    default:
      throw new Error(`the ClientCoordinator has no message ${JSON.stringify(message satisfies never)}`);
  }
}

/** The shortest is less than a tick, so a few changes a second show in the next frame. */
const SHORTEST_PERIOD_MS = 25;
const LONGEST_PERIOD_MS = 500;
/** A period is this many times the work that it set off. Sending the views about doubles that work. */
const PERIODS_PER_WORK = 8;

/** Acts at once, and then at most once a period, so that a fast feed is followed in batches. No request is lost. */
class Throttle {
  private actedAt?: number;
  private workMs = 0;
  private isWanted = false;

  constructor(private readonly act: () => void) {}

  request(): void {
    this.isWanted = this.actedAt !== undefined;
    if (this.isWanted) return;
    [this.actedAt, this.workMs] = [performance.now(), 0];
    this.act();
    this.waitOutPeriod(0);
  }

  /** Records how long the work that the last action set off has run. */
  noteWork(): void {
    if (this.actedAt !== undefined) this.workMs = performance.now() - this.actedAt;
  }

  private waitOutPeriod(waited: number): void {
    const period = Math.min(LONGEST_PERIOD_MS, Math.max(SHORTEST_PERIOD_MS, this.workMs * PERIODS_PER_WORK));
    if (waited < period) return void setTimeout(() => this.waitOutPeriod(period), period - waited).unref();
    this.actedAt = undefined;
    if (this.isWanted) this.request();
  }
}
