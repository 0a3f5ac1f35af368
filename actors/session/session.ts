/**
 * A Session speaks to one client. It takes that client's requests in order, each to its end.
 * Crash policy: it closes that one socket and stops.
 */
import { dispatch, spawn, stop, type Ref } from 'nact';
import type { ClientRequest } from '../../protocol/client-messages.js';
import { CLOSE_CODE, type SievecastError } from '../../protocol/errors.js';
import type { RequestId } from '../../protocol/server-messages.js';
import { Inbox, isKeepAlive } from './inbox.js';
import { RequestHandlers, type Caller, type SessionServices } from './request-handlers.js';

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
/** A keep-alive ping waits no longer for a view that is being computed, or its client would give up and reconnect. */
const KEEP_ALIVE_PATIENCE_MS = 250;

/** nact copies an actor's children for each of its messages, so `parent` must be one that gets none. */
export function spawnSession(parent: Ref<never>, name: string, services: SessionServices, caller: Caller): Session {
  const { limits, log } = services;
  const { subscriber } = caller;
  const lease = services.budget.lease('requests');
  const inbox = new Inbox(
    limits.maxMessagesPerSecond * INBOX_SECONDS,
    limits.maxMessageBytes * INBOX_LARGEST_MESSAGES,
    lease,
  );
  const handlers = new RequestHandlers(services, caller, inbox);
  let isTold = false;
  let keepAliveTimer: NodeJS.Timeout | undefined;
  let onStopped: () => void;

  function answerKeepAlives(): void {
    const mayOvertake = handlers.subscription.isComputing && !subscriber.socket.hasBacklog;
    if (mayOvertake) for (const ping of inbox.takeKeepAlives()) handlers.pong(ping);
    keepAliveTimer = inbox.hasKeepAlives ? keepAliveTimer?.refresh() : undefined;
  }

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
      clearTimeout(keepAliveTimer);
      handlers.end();
      lease.release();
      onStopped();
    },
  });
  dispatch(ref, { type: 'Opened' });

  return {
    ref,
    put(request, bytes) {
      if (!inbox.put(request, bytes)) return false;
      if (isKeepAlive(request)) keepAliveTimer ??= setTimeout(answerKeepAlives, KEEP_ALIVE_PATIENCE_MS).unref();
      if (!isTold) dispatch(ref, { type: 'Received' });
      isTold = true;
      return true;
    },
    refuse: (error, requestId) => handlers.refuse(error, requestId),
    close() {
      handlers.subscription.stopSending();
      dispatch(ref, { type: 'Closed' });
    },
    stopped: new Promise((resolve) => (onStopped = resolve)),
  };
}
