/**
 * A Session speaks to one client. It takes that client's requests in order, each to its end.
 * Crash policy: it closes that one socket and stops.
 */
import { dispatch, spawn, stop, type Ref } from 'nact';
import type { ClientRequest } from '../../protocol/client-messages.js';
import { CLOSE_CODE, type SievecastError } from '../../protocol/errors.js';
import type { RequestId } from '../../protocol/server-messages.js';
import { RequestHandlers, type Caller, type SessionServices } from './request-handlers.js';
import { Inbox } from './inbox.js';

export type SessionMessage = { type: 'Opened' } | { type: 'Received' } | { type: 'Closed' };

/** The socket's handle on its Session. */
export interface Session {
  ref: Ref<SessionMessage>;
  /** False if too much is waiting already. */
  put(request: ClientRequest, bytes: number): boolean;
  /** Refuses at once, ahead of the requests that wait. */
  refuse(error: SievecastError, requestId?: RequestId): void;
  /** What was received still takes effect, so that a last filter is saved. */
  close(): void;
  stopped: Promise<void>;
}

/** The inbox holds this many seconds of messages at the highest rate, and this many of the largest. */
const INBOX_SECONDS = 5;
const INBOX_LARGEST_MESSAGES = 4;

/** nact copies an actor's children for each of its messages, so `parent` must be one that gets none. */
export function spawnSession(parent: Ref<never>, name: string, services: SessionServices, caller: Caller): Session {
  const { limits, log } = services;
  const { subscriber } = caller;
  const inbox = new Inbox(limits.maxMessagesPerSecond * INBOX_SECONDS, limits.maxMessageBytes * INBOX_LARGEST_MESSAGES);
  const handlers = new RequestHandlers(services, caller, inbox);
  let isTold = false;
  let onStopped: () => void;

  async function receive(state: RequestHandlers, message: SessionMessage): Promise<RequestHandlers> {
    switch (message.type) {
      case 'Opened':
        await state.begin();
        break;
      case 'Received':
        isTold = false;
        await state.answerAll();
        break;
      case 'Closed':
        stop(ref);
        break;
      default:
        throw new Error(`a Session has no message ${JSON.stringify(message satisfies never)}`);
    }
    return state;
  }

  const ref: Ref<SessionMessage> = spawn(parent, receive, name, {
    initialState: handlers,
    onCrash(_message, error, context) {
      log.error({ err: error }, 'a Session crashed, and its socket closes');
      subscriber.socket.close(CLOSE_CODE.internalError, 'internal error');
      return context.stop;
    },
    afterStop() {
      handlers.end();
      onStopped();
    },
  });
  dispatch(ref, { type: 'Opened' });

  return {
    ref,
    put(request, bytes) {
      if (!inbox.put(request, bytes)) return false;
      if (!isTold) dispatch(ref, { type: 'Received' });
      isTold = true;
      return true;
    },
    refuse: (error, requestId) => handlers.refuse(error, requestId),
    close: () => dispatch(ref, { type: 'Closed' }),
    stopped: new Promise((resolve) => (onStopped = resolve)),
  };
}
