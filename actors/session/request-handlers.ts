import { dispatch } from 'nact';
import { createHash, randomUUID } from 'node:crypto';
import type { Identity } from '../../accounts/accounts.js';
import type { Drags } from '../../live/pins.js';
import type { Subscriber } from '../../broadcast/subscriber.js';
import { NO_SLOT } from '../../graph/columns.js';
import type { Authenticate, Request } from '../../protocol/client-messages.js';
import { CLOSE_CODE, errorReply, SievecastError, type ErrorCode } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { Log } from '../../runtime/log.js';
import type { RequestId } from '../../protocol/server-messages.js';
import type { Inbox } from './inbox.js';
import { SessionFilter, type FilterServices } from './session-filter.js';
import { watchToken } from './token-watch.js';

export interface SessionServices extends FilterServices {
  drags: Drags;
  limits: Limits;
  log: Log;
  onRefusal(code: ErrorCode): void;
}

/** What the socket knows of its client. */
export interface Caller {
  subscriber: Subscriber;
  /** Every URL for which a sign-in event may be signed. */
  signedUrls(): string[];
  /** Throws if this client's address has tried too many. */
  countSignIn(): void;
}

const EMPTY_BODY_HASH = createHash('sha256').digest('hex');
const OPEN_TO_ALL = new Set<Request['type']>(['authenticate', 'ping', 'bare ping', 'refused']);

/** A Session's state, and what it does on each request. */
export class RequestHandlers {
  private readonly subscriber: Subscriber;
  private readonly filter: SessionFilter;
  private identity?: Identity;
  private stopWatchingToken?: () => void;
  private signInTimer?: NodeJS.Timeout;
  /** Names this connection among those that drag, on every server. */
  private dragger?: string;

  constructor(
    private readonly services: SessionServices,
    private readonly caller: Caller,
    private readonly inbox: Inbox,
  ) {
    this.subscriber = caller.subscriber;
    this.filter = new SessionFilter(services, caller.subscriber, (error, id) => this.refuse(error, id));
  }

  async begin(): Promise<void> {
    const { subscriber } = this;
    const { accounts, limits } = this.services;
    if (subscriber.startsUnasked) subscriber.send({ type: 'connection_established', timestamp: Date.now() });
    if (accounts.requireAuth) {
      const reason = `no sign-in within ${theLimit(limits, 'maxSignInSeconds')}`;
      const close = (): void => subscriber.socket.close(CLOSE_CODE.signInTimeout, reason);
      this.signInTimer = setTimeout(close, limits.maxSignInSeconds * 1000);
    } else if (subscriber.startsUnasked) {
      await this.filter.ensure();
    }
  }

  async answerAll(): Promise<void> {
    for (let request = this.inbox.take(); request; request = this.inbox.take()) {
      try {
        await this.answer(request);
      } catch (error) {
        if (!(error instanceof SievecastError)) throw error;
        this.refuse(error, request.request_id);
      }
      // A client that does not read its answers gets no more of them.
      if (this.subscriber.socket.hasBacklog) await this.subscriber.socket.drained();
    }
  }

  end(): void {
    clearTimeout(this.signInTimer);
    this.dropIdentity();
    this.filter.settle();
  }

  refuse(error: SievecastError, request_id?: RequestId): void {
    this.services.onRefusal(error.code);
    this.subscriber.send({ ...errorReply(error), request_id });
  }

  private async answer(request: Request): Promise<void> {
    const { subscriber } = this;
    const { request_id } = request;
    if (this.services.accounts.requireAuth && !this.identity && !OPEN_TO_ALL.has(request.type)) {
      throw new SievecastError('auth_required', 'sign in first: this server runs with --require-auth');
    }
    switch (request.type) {
      case 'authenticate':
        return this.authenticate(request);
      case 'filter_update':
        return this.filter.update([request, ...this.inbox.takeFilterUpdates()], () => this.identity?.pubkey);
      case 'subscribe_position_updates': {
        const interval = subscriber.subscribe(request.interval);
        await this.filter.ensure();
        await subscriber.delivered();
        return subscriber.send({ type: 'subscription_confirmed', interval, request_id });
      }
      case 'request_full_snapshot':
        await this.filter.ensure();
        subscriber.sendWhole();
        return subscriber.delivered();
      case 'nodeDragStart':
      case 'nodeDragUpdate':
      case 'nodeDragEnd': {
        const { nodeId, position } = request;
        const { drags } = this.services;
        const dragger = this.draggerOf([nodeId]);
        await drags.drag(dragger, nodeId, position);
        if (request.type === 'nodeDragEnd') drags.release(dragger, nodeId);
        if (request.type === 'nodeDragUpdate') return;
        return subscriber.send({ type: `${request.type}Ack`, data: { nodeId }, request_id });
      }
      case 'drag frame': {
        const dragger = this.draggerOf(request.moves.map(({ nodeId }) => nodeId));
        await Promise.all(
          request.moves.map(({ nodeId, position }) => this.services.drags.drag(dragger, nodeId, position)),
        );
        return;
      }
      case 'ping':
        return subscriber.send({ type: 'pong', timestamp: request.timestamp ?? Date.now(), request_id });
      case 'bare ping':
        return subscriber.socket.send('pong');
      case 'refused':
        throw request.error;
    }
  }

  private async authenticate(request: Authenticate): Promise<void> {
    const { accounts, coordinator } = this.services;
    const { subscriber } = this;
    this.caller.countSignIn();
    const identity = await ('event' in request
      ? accounts.redeemEvent(request.event, {
          urls: this.caller.signedUrls(),
          method: 'GET',
          bodyHash: EMPTY_BODY_HASH,
        })
      : accounts.checkBearer(request.token, request.pubkey));

    let endedBy: string | undefined;
    const stopWatching = watchToken(accounts, identity, (cause) => {
      endedBy = cause;
      if (this.identity === identity) this.signOut(cause);
    });
    // Going on without the saved filter would let the next update overwrite it unseen, so a failed load refuses.
    const saved = await (identity.pubkey ? accounts.loadFilter(identity.pubkey) : Promise.resolve(undefined)).catch(
      (error: unknown) => {
        stopWatching();
        throw error;
      },
    );
    if (endedBy) throw new SievecastError('auth_failed', endedBy);

    this.dropIdentity();
    this.identity = identity;
    this.stopWatchingToken = stopWatching;
    clearTimeout(this.signInTimer);
    dispatch(coordinator, { type: 'AuthenticateClient', subscriber, identity });
    try {
      if (saved) await this.filter.apply(saved);
    } catch (error) {
      if (!(error instanceof SievecastError)) throw error;
      this.refuse(new SievecastError(error.code, `the saved filter is not in force: ${error.message}`, error.field));
    }
    subscriber.send({
      type: 'authenticate_success',
      pubkey: identity.pubkey ?? '',
      is_power_user: identity.isPowerUser,
      filter: await this.filter.ensure(),
      timestamp: Date.now(),
      request_id: request.request_id,
    });
  }

  private signOut(cause: string): void {
    const { subscriber } = this;
    this.dropIdentity();
    dispatch(this.services.coordinator, { type: 'AuthenticateClient', subscriber, identity: undefined });
    this.refuse(new SievecastError('auth_required', cause));
    if (this.services.accounts.requireAuth) subscriber.socket.close(CLOSE_CODE.signedOut, cause);
  }

  private dropIdentity(): void {
    this.stopWatchingToken?.();
    if (this.dragger) this.services.drags.release(this.dragger);
    this.identity = this.stopWatchingToken = this.dragger = undefined;
  }

  /** Throws unless this client may drag those nodes. */
  private draggerOf(nodeIds: number[]): string {
    if (!this.identity) throw new SievecastError('auth_required', 'sign in to drag nodes');
    if (!this.identity.isListed) throw new SievecastError('forbidden', 'only listed users may drag: see --users');
    const unknown = nodeIds.find((id) => this.services.live.graph.nodes.slotOfId(id) === NO_SLOT);
    if (unknown !== undefined) throw new SievecastError('unknown_node', `no node has the id ${unknown}`, 'data.nodeId');
    return (this.dragger ??= randomUUID());
  }
}
