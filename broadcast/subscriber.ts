import type { ClientFilter } from '../graph/filter/filter.js';
import type { View } from '../graph/filter/pipeline.js';
import { isIntact, isWithin } from '../graph/filter/scope-guard.js';
import type { Scope } from '../graph/filter/scope.js';
import type { Outline } from '../graph/filter/view.js';
import type { LiveGraph } from '../live/live-graph.js';
import { CLOSE_CODE } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import type { ServerMessage } from '../protocol/server-messages.js';
import type { Log } from '../runtime/log.js';
import type { Work } from '../runtime/work.js';
import type { CompactFrames } from './compact-frames.js';
import type { PlainFrames } from './plain-frames.js';
import type { ClientSocket } from './socket.js';
import type { Holding, TransferCaches } from './transfers.js';

/** What a subscriber needs of the broadcast loop. */
export interface Broadcaster {
  readonly live: LiveGraph;
  readonly rate: number;
  readonly tickMs: number;
  readonly limits: Limits;
  readonly log: Log;
  readonly compactFrames: CompactFrames;
  readonly plainFrames: PlainFrames;
  readonly caches: TransferCaches;
  framesSent: number;
  framesSkipped: number;
}

/** What a client is due, as its Session's subscription has it. A subscriber asks, and keeps no copy. */
export interface Entitlement {
  /** The newest view for the filter in force. Undefined while there is none for the client's present rights. */
  view(): View | undefined;
  filterOf(view: View): ClientFilter;
  /** The client's scope in the served version of the graph. Undefined if it has none, or none is known yet. */
  scope(): Scope | undefined;
}

/** How one client's messages, views and frames are written. */
export interface Dialect {
  /** The most nodes that it can carry in a view. */
  readonly maxNodes: number;
  /** Whether the client gets a view before it has subscribed. */
  readonly startsUnasked: boolean;
  /** The client must get its view again before a reply that follows the view. */
  readonly owesView: boolean;
  encode(message: ServerMessage): Uint8Array | string;
  /** Sends what a client that has `from` lacks of the view, and sets the subscriber's `holding`. It yields after each piece. */
  transfer(from: Outline | undefined, view: View): Work<void>;
  /** Ends the client's frames. */
  leave(): void;
}

const NOTHING_DUE: Entitlement = {
  view: () => undefined,
  scope: () => undefined,
  filterOf() {
    throw new Error('a client with no subscription has no filter');
  },
};

/**
 * The sending end of one client: what it holds, and the transfers that bring it to the view that it is due. A client
 * that reads slowly goes straight to the latest view, so nothing queues.
 */
export class Subscriber {
  readonly dialect: Dialect;
  entitlement = NOTHING_DUE;
  holding?: Holding;
  ticksAFrame = 1;
  lastFrameAt = -Infinity;
  /** Whether the client reads views as columns. Fixed by its first subscription. */
  takesColumns = false;
  /** The view of the last transfer, without its attributes. A dialect may have sent less of it. */
  transferred?: Pick<View, 'outline' | 'counts' | 'spec'>;
  private hasSubscribed = false;
  private wantsWhole = false;
  private isTransferWaiting = false;
  private lastTransfer = Promise.resolve();

  constructor(
    readonly socket: ClientSocket,
    readonly loop: Broadcaster,
    dialectFor: (subscriber: Subscriber) => Dialect,
  ) {
    this.dialect = dialectFor(this);
  }

  /** False while the client holds something that it may no longer see. Until the next view, it gets no frames. */
  get isWithinScope(): boolean {
    return !this.holding || isWithin(this.holding.outline, this.entitlement.scope());
  }

  readonly scopeNow = (): Scope | undefined => this.entitlement.scope();

  send(message: ServerMessage): void {
    this.socket.send(this.dialect.encode(message));
  }

  /** Returns the interval in force. */
  subscribe(interval = 0, columns = false): number {
    if (!this.hasSubscribed) this.takesColumns = columns;
    this.ticksAFrame = Math.max(1, Math.ceil(interval / this.loop.tickMs - 1e-9));
    this.hasSubscribed = true;
    this.catchUp();
    return Math.max(interval, Math.floor(this.loop.tickMs));
  }

  sendWhole(): void {
    this.wantsWhole = this.hasSubscribed = true;
    this.catchUp();
  }

  /** Call whenever the view that the client is due may have changed. */
  catchUp(): void {
    if (this.isTransferWaiting || !(this.hasSubscribed || this.dialect.startsUnasked)) return;
    this.isTransferWaiting = true;
    this.lastTransfer = this.lastTransfer.then(() =>
      this.transferLatest().catch((error: unknown) => {
        this.loop.log.error({ err: error }, 'a view could not be sent');
        this.socket.close(CLOSE_CODE.internalError, 'the view could not be sent');
      }),
    );
  }

  /** Resolves once the view that the client is now due, or a later one, has gone out. */
  async delivered(): Promise<void> {
    await this.lastTransfer;
    if (!this.dialect.owesView) return;
    this.sendWhole();
    await this.lastTransfer;
  }

  leave(): void {
    this.entitlement = NOTHING_DUE;
    this.holding = this.transferred = undefined;
    this.dialect.leave();
  }

  isDue(tick: number): boolean {
    return tick - this.lastFrameAt >= this.ticksAFrame && this.isWithinScope;
  }

  sendFrame(frame: Uint8Array, tick: number): void {
    this.socket.sendFrame(frame);
    this.lastFrameAt = tick;
    this.loop.framesSent++;
  }

  private lacks(view: View): boolean {
    const { transferred, holding } = this;
    if (this.wantsWhole || transferred?.outline !== view.outline || transferred.counts !== view.counts) return true;
    return holding!.isPartial && isIntact(view.outline, this.entitlement.scope());
  }

  private async transferLatest(): Promise<void> {
    const { socket } = this;
    const { live } = this.loop;
    await socket.drained();
    this.isTransferWaiting = false;
    const view = this.entitlement.view();
    if (!view || !this.lacks(view)) return;
    const transfer = this.dialect.transfer(this.wantsWhole ? undefined : this.holding?.outline, view);
    this.wantsWhole = false;
    this.transferred = { outline: view.outline, counts: view.counts, spec: view.spec };
    const drop = (): void => socket.close(CLOSE_CODE.stalled, 'memory ran short while a view was left unread');
    const release = live.holdVersion(view.scope.graph, drop);
    try {
      while (!(await live.scheduler.run(this.whileWritable(transfer)))) await socket.drained();
    } finally {
      release();
    }
  }

  /** True when there is no more to do. */
  private *whileWritable(transfer: Work<void>): Work<boolean> {
    while (this.entitlement !== NOTHING_DUE && this.socket.isOpen && !transfer.next().done) {
      if (this.socket.hasBacklog) return false;
      yield;
    }
    return true;
  }
}
