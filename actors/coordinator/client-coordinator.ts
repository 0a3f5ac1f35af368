/**
 * The ClientCoordinator owns each client's scope and filter, and the shared views. It never waits: not for a database,
 * and not for a view. Crash policy: it starts empty, and each Session tells it its scope and filter again.
 */
import type { ScopeRule } from '../../graph/filter/scope-rule.js';
import { SupervisedActor, type Answer, type Supervision } from '../supervisor.js';
import {
  ClientRegistry,
  type ClientEntry,
  type CoordinatorServices,
  type FilterInForce,
  type FilterRequest,
  type ViewReceiver,
} from './client-registry.js';
import { Throttle } from './throttle.js';
import type { Computed } from './view-registry.js';

export type CoordinatorMessage =
  | { type: 'AuthenticateClient'; receiver: ViewReceiver; rule: ScopeRule }
  | { type: 'UpdateClientFilter'; receiver: ViewReceiver; request: FilterRequest; answer: Answer<FilterInForce> }
  | { type: 'UnregisterClient'; receiver: ViewReceiver }
  | { type: 'GraphChanged' }
  | { type: 'ViewsComputed'; results: Computed<ClientEntry>[] }
  | { type: 'TimePassed' };

function receive(registry: ClientRegistry, message: CoordinatorMessage): void {
  switch (message.type) {
    case 'AuthenticateClient':
      return registry.authenticate(message.receiver, message.rule);
    case 'UpdateClientFilter':
      return registry.updateFilter(message.receiver, message.request, message.answer);
    case 'UnregisterClient':
      return registry.unregister(message.receiver);
    case 'GraphChanged':
      return registry.followGraph();
    case 'ViewsComputed':
      return message.results.splice(0).forEach((computed) => registry.takeComputed(computed));
    case 'TimePassed':
      return registry.views.retestStale();
    default:
      throw new Error(`the ClientCoordinator has no message ${JSON.stringify(message satisfies never)}`);
  }
}

export class ClientCoordinator extends SupervisedActor<ClientRegistry, CoordinatorMessage> {
  readonly restartListeners: Set<() => void>;

  constructor(services: CoordinatorServices & Supervision) {
    const { reader } = services;
    const restartListeners = new Set<() => void>();
    // An actor takes one message a turn of the event loop, so a thousand results travel as one.
    const results: Computed<ClientEntry>[] = [];
    const onComputed = (computed: Computed<ClientEntry>): void => {
      if (results.push(computed) === 1) this.tell({ type: 'ViewsComputed', results });
      if (computed.shared.followers.size > 0) following.noteWork();
      if ('result' in computed && computed.result.revision < reader.revision) following.request();
    };
    const start = (crashed?: ClientRegistry): ClientRegistry => {
      crashed?.views.byKey.clear();
      for (const listener of restartListeners) listener();
      return new ClientRegistry(services, onComputed);
    };
    const following = new Throttle(() => this.tell({ type: 'GraphChanged' }));
    super({ name: 'ClientCoordinator', start, receive, losesAnswers: true }, services);
    this.restartListeners = restartListeners;
    reader.listeners.add(() => following.request());
  }

  viewCount(): number {
    return this.state.views.byKey.size;
  }
}
