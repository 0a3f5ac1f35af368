/**
 * The ClientCoordinator owns the shared views, and knows who follows each. It never waits: not for a database, and not
 * for a view. Crash policy: it starts empty, and each Session asks for its view again.
 */
import { SupervisedActor, type Supervision } from '../supervisor.js';
import { Throttle } from './throttle.js';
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
