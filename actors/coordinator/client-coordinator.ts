/**
 * The ClientCoordinator owns the registry of clients and their views. It never waits: not for a database, and not for
 * a view. Crash policy: the views are thrown away, and made again from each client's filter.
 */
import { dispatch, spawn, type Ref } from 'nact';
import type { Identity } from '../../accounts/accounts.js';
import type { Subscriber } from '../../broadcast/subscriber.js';
import type { Answer } from '../ask.js';
import {
  ClientRegistry,
  type Client,
  type CoordinatorServices,
  type FilterInForce,
  type FilterRequest,
} from './client-registry.js';
import type { Computed } from './view-registry.js';

export type CoordinatorMessage =
  | { type: 'AuthenticateClient'; subscriber: Subscriber; identity: Identity | undefined }
  | ({ type: 'UpdateClientFilter'; subscriber: Subscriber; answer: Answer<FilterInForce> } & FilterRequest)
  | { type: 'UnregisterClient'; subscriber: Subscriber }
  | { type: 'GraphChanged' }
  | { type: 'ViewsComputed'; results: Computed<Client>[] }
  | { type: 'TimePassed' };

export interface Coordinator {
  ref: Ref<CoordinatorMessage>;
  viewCount(): number;
}

function receive(registry: ClientRegistry, message: CoordinatorMessage): ClientRegistry {
  switch (message.type) {
    case 'AuthenticateClient':
      registry.authenticate(message.subscriber, message.identity);
      break;
    case 'UpdateClientFilter':
      registry.updateFilter(message.subscriber, message, message.answer);
      break;
    case 'UnregisterClient':
      registry.unregister(message.subscriber);
      break;
    case 'GraphChanged':
      registry.followGraph();
      break;
    case 'ViewsComputed':
      for (const computed of message.results.splice(0)) registry.takeComputed(computed);
      break;
    case 'TimePassed':
      registry.recheckAges();
      break;
    default:
      throw new Error(`the ClientCoordinator has no message ${JSON.stringify(message satisfies never)}`);
  }
  return registry;
}

export function spawnCoordinator(system: Ref<never>, services: CoordinatorServices): Coordinator {
  // An actor takes one message a turn of the event loop, so a thousand results travel as one.
  const results: Computed<Client>[] = [];
  const registry = new ClientRegistry(services, (computed) => {
    if (results.push(computed) === 1) dispatch(ref, { type: 'ViewsComputed', results });
  });
  const ref: Ref<CoordinatorMessage> = spawn(system, receive, 'client-coordinator', {
    initialState: registry,
    onCrash(message, error, context) {
      services.log.error({ err: error }, 'the ClientCoordinator crashed, and starts again');
      const update = message?.type === 'UpdateClientFilter' ? message : undefined;
      update?.answer.reject(error);
      registry.restart(update?.subscriber);
      return context.reset;
    },
  });
  return { ref, viewCount: () => registry.views.size };
}
