import { createHash } from 'node:crypto';
import type { Accounts, Grant, Identity } from '../../accounts/accounts.js';
import type { Subscriber } from '../../broadcast/subscriber.js';
import type { Drags } from '../../live/pins.js';
import type { Authenticate, ClientRequest } from '../../protocol/client-messages.js';
import { CLOSE_CODE, errorReply, SievecastError, type ErrorCode } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { RequestId } from '../../protocol/server-messages.js';
import type { Inbox, Ping } from './inbox.js';
import { SessionDrags } from './session-drags.js';
import { SessionFilter } from './session-filter.js';
import { Subscription, type SubscriptionServices } from './subscription.js';
import { watchToken } from './token-watch.js';

export interface SessionServices extends SubscriptionServices {
  accounts: Accounts;
  drags: Drags;
  limits: Limits;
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
const OPEN_TO_ALL = new Set<ClientRequest['type']>(['authenticate', 'ping', 'bare ping', 'refused']);

/** A Session's state, and what it does on each request. */
export class RequestHandlers {
  private readonly subscriber: Subscriber;
  readonly subscription: Subscription;
  private readonly filter: SessionFilter;
  private readonly drags: SessionDrags;
  private readonly stopWatchingRules: () => void;
  private identity?: Identity;
  private stopWatchingToken?: () => void;
  private signInTimer?: NodeJS.Timeout;

  constructor(
    private readonly services: SessionServices,
    private readonly caller: Caller,
    private readonly inbox: Inbox,
  ) {
    this.subscriber = caller.subscriber;
    this.subscription = new Subscription(services, caller.subscriber);
    const signIn = { pubkey: () => this.identity?.pubkey, grant: () => this.grant() };
    this.filter = new SessionFilter(services, this.subscription, signIn, (error, id) => this.refuse(error, id));
    this.drags = new SessionDrags(services);
    this.stopWatchingRules = services.accounts.onRulesChanged(() => void this.followGrant());
  }

  async begin(): Promise<void> {
    const { subscriber } = this;
    const { limits } = this.services;
    if (subscriber.dialect.startsUnasked) subscriber.send({ type: 'connection_established', timestamp: Date.now() });
    if (this.takeGrant()) {
      const reason = `no sign-in within ${theLimit(limits, 'maxSignInSeconds')}`;
      const close = (): void => subscriber.socket.close(CLOSE_CODE.signInTimeout, reason);
      this.signInTimer = setTimeout(close, limits.maxSignInSeconds * 1000);
    } else if (subscriber.dialect.startsUnasked) {
      await this.subscription.ensure().catch((error: unknown) => this.refuseOrCrash(error));
    }
  }

  async answerAll(): Promise<void> {
    for (let request = this.inbox.take(); request; request = this.inbox.take()) {
      try {
        await this.subscription.settled();
        await this.answer(request);
      } catch (error) {
        this.refuseOrCrash(error, request.request_id);
      }
      // A client that does not read its answers gets no more of them.
      if (this.subscriber.socket.hasBacklog) await this.subscriber.socket.drained();
    }
  }

  end(): void {
    clearTimeout(this.signInTimer);
    this.stopWatchingRules();
    this.setIdentity(undefined);
    this.drags.setRule(undefined);
    this.subscription.end();
    this.filter.settle();
  }

  pong(ping: Ping): void {
    if (ping.type === 'bare ping') return this.subscriber.socket.send('pong');
    this.subscriber.send({ type: 'pong', timestamp: ping.timestamp ?? Date.now(), request_id: ping.request_id });
  }

  refuse(error: SievecastError, request_id?: RequestId): void {
    this.services.onRefusal(error.code);
    this.subscriber.send({ ...errorReply(error), request_id });
  }

  private async answer(request: ClientRequest): Promise<void> {
    const { subscriber, subscription } = this;
    const { request_id } = request;
    if (!subscription.rule && !OPEN_TO_ALL.has(request.type)) this.grant();
    switch (request.type) {
      case 'authenticate':
        return this.authenticate(request);
      case 'filter_update':
        return this.filter.update([request, ...this.inbox.takeRun('filter_update')]);
      case 'select_attributes': {
        const options = { attributes: request.attributes };
        if (subscription.hasFilter) await subscription.apply({ options });
        else Object.assign(subscription.options, options);
        return subscriber.send({ type: 'select_attributes_success', request_id });
      }
      case 'viewport':
        return this.moveViewport([request, ...this.inbox.takeRun('viewport')]);
      case 'subscribe_position_updates': {
        const interval = subscriber.subscribe(request.interval, request.columns);
        await subscription.ensure();
        await subscriber.delivered();
        await subscription.settled();
        return subscriber.send({ type: 'subscription_confirmed', interval, request_id });
      }
      case 'request_full_snapshot':
        await subscription.ensure();
        subscriber.sendWhole();
        return subscriber.delivered();
      case 'nodeDragStart':
      case 'nodeDragUpdate':
      case 'nodeDragEnd':
        await this.drag([request]);
        if (request.type === 'nodeDragEnd') this.drags.release(request.nodeId);
        if (request.type === 'nodeDragUpdate') return;
        return subscriber.send({ type: `${request.type}Ack`, data: { nodeId: request.nodeId }, request_id });
      case 'drag frame':
        return this.drag(request.moves);
      case 'ping':
      case 'bare ping':
        return this.pong(request);
      case 'refused':
        throw request.error;
    }
  }

  /** A moving camera sends many viewports, so only the last of a burst is computed. */
  private async moveViewport(burst: (ClientRequest & { type: 'viewport' })[]): Promise<void> {
    const { subscription, subscriber } = this;
    try {
      await subscription.apply({ options: { viewport: burst.at(-1)!.planes } });
      for (const { request_id } of burst)
        subscriber.send({ type: 'viewport_success', data: subscription.counts, request_id });
    } catch (error) {
      for (const { request_id } of burst) this.refuseOrCrash(error, request_id);
    }
  }

  private drag(moves: Parameters<SessionDrags['drag']>[0]): Promise<void> {
    if (!this.identity) throw new SievecastError('auth_required', 'sign in to drag nodes');
    return this.drags.drag(moves);
  }

  private async authenticate(request: Authenticate): Promise<void> {
    const { accounts } = this.services;
    this.caller.countSignIn();
    const identity = await ('event' in request
      ? accounts.redeemEvent(request.event, {
          urls: this.caller.signedUrls(),
          method: 'GET',
          bodyHash: EMPTY_BODY_HASH,
        })
      : accounts.checkBearer(request.token, request.pubkey));
    // A newer JWT only prolongs the sign-in.
    const isRenewal = identity.claims !== undefined && identity.pubkey === this.identity?.pubkey;

    let endedBy: string | undefined;
    const stopWatching = watchToken(accounts, identity, (cause) => {
      endedBy = cause;
      if (this.identity === identity) void this.signOut(cause);
    });
    let saved;
    try {
      // Going on without the saved filter would let the next update overwrite it unseen, so a failed load refuses.
      saved = identity.pubkey && !isRenewal ? await accounts.loadFilter(identity.pubkey) : undefined;
      if (endedBy) throw new SievecastError('auth_failed', endedBy);
      accounts.grantFor(identity);
    } catch (error) {
      stopWatching();
      throw error;
    }

    if (!isRenewal) this.drags.setRule(undefined);
    this.setIdentity(identity, stopWatching);
    this.takeGrant();
    try {
      if (saved) await this.subscription.apply({ input: saved });
    } catch (error) {
      if (!(error instanceof SievecastError)) throw error;
      await this.subscription.settled();
      this.refuse(new SievecastError(error.code, `the saved filter is not in force: ${error.message}`, error.field));
    }
    const filter = await this.subscription.ensure();
    this.subscriber.send({
      type: 'authenticate_success',
      pubkey: identity.pubkey ?? '',
      is_power_user: this.grant().isPowerUser,
      filter,
      timestamp: Date.now(),
      request_id: request.request_id,
    });
  }

  private signOut(cause: string): Promise<void> {
    this.setIdentity(undefined);
    return this.followGrant(new SievecastError('auth_required', cause));
  }

  /** After a sign-out or a change of rules. A client that is left with nothing to see is closed. */
  private async followGrant(notice?: SievecastError): Promise<void> {
    const hadGrant = this.subscription.rule !== undefined;
    const refusal = this.takeGrant();
    if (refusal && hadGrant) {
      this.refuse(notice ?? refusal);
      return this.subscriber.socket.close(CLOSE_CODE.signedOut, (notice ?? refusal).message);
    }
    await this.subscription.settled();
    if (notice) this.refuse(notice);
  }

  /** Puts the client's grant in force, or returns why it has none. */
  private takeGrant(): SievecastError | undefined {
    try {
      const { scope, mayDrag } = this.grant();
      clearTimeout(this.signInTimer);
      this.subscription.setRule(scope);
      this.drags.setRule(mayDrag ? scope : undefined);
      return undefined;
    } catch (error) {
      this.subscription.setRule(undefined);
      this.drags.setRule(undefined);
      if (error instanceof SievecastError) return error;
      throw error;
    }
  }

  private grant(): Grant {
    return this.services.accounts.grantFor(this.identity);
  }

  private setIdentity(identity: Identity | undefined, stopWatchingToken?: () => void): void {
    this.stopWatchingToken?.();
    Object.assign(this, { identity, stopWatchingToken });
  }

  private refuseOrCrash(error: unknown, request_id?: RequestId): void {
    if (!(error instanceof SievecastError)) throw error;
    this.refuse(error, request_id);
  }
}
