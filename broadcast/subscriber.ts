import type { ClientFilter } from '../graph/filter/filter.js';
import type { View } from '../graph/filter/view.js';
import type { PositionStore } from '../live/position-store.js';
import type { Limits } from '../protocol/limits.js';
import type { Log } from '../runtime/log.js';
import type { Scheduler } from '../runtime/scheduler.js';
import type { Work } from '../runtime/work.js';
import { CLOSE_CODE } from '../protocol/errors.js';
import type { ServerMessage } from '../protocol/server-messages.js';
import type { CompactFrames } from './compact-frames.js';
import type { ClientSocket } from './socket.js';
import type { Transfers } from './transfers.js';

/** What a subscriber needs of the broadcast loop. */
export interface Broadcaster {
  readonly positionStore: PositionStore;
  readonly scheduler: Scheduler;
  readonly rate: number;
  readonly tickMs: number;
  readonly limits: Limits;
  readonly log: Log;
  readonly compactFrames: CompactFrames;
  readonly transfers: Transfers;
  framesSent: number;
  framesSkipped: number;
  /** Told whenever the view that a client holds changes. */
  move(client: Subscriber, from: View | undefined, to: View | undefined): void;
  plainFrame(view: View): Uint8Array;
}

/** A view to bring the client to. */
interface Target {
  view: View;
  filter: ClientFilter;
  /** How often the client had been suspended when the view was shown. */
  suspensions: number;
}

/**
 * What one client holds, and how to bring it to the view that it should hold. A client that reads slowly goes
 * straight to the latest view, so nothing queues. A subclass for each dialect does the writing.
 */
export abstract class Subscriber {
  /** The view that the client holds, and that its frames are of. */
  view?: View;
  /** The most nodes that the dialect can carry in a view. */
  abstract readonly maxNodes: number;
  /** Whether the client gets a view before it has subscribed. */
  abstract readonly startsUnasked: boolean;
  ticksAFrame = 1;
  protected lastFrameAt = -Infinity;
  /** Whether the client reads views as columns. Fixed by its first subscription. */
  protected takesColumns = false;
  private target?: Target;
  private underWay?: Target;
  private suspensions = 0;
  private suspensionsEnded = 0;
  private subscribed = false;
  private wantsWhole = false;
  private transferIsWaiting = false;
  private lastTransfer = Promise.resolve();

  constructor(
    readonly socket: ClientSocket,
    protected readonly loop: Broadcaster,
  ) {}

  abstract send(message: ServerMessage): void;

  /** Sends what the client lacks of `to`, and then calls `hold`. It yields after each piece. */
  protected abstract transfer(from: View | undefined, to: View, filter: ClientFilter): Work<void>;

  show(view: View, filter: ClientFilter): void {
    this.target = { view, filter, suspensions: this.suspensions };
    this.startTransfer();
  }

  /** No frame goes out until the view that is next shown is in place. That may be the view that the client holds. */
  suspend(): void {
    this.suspensions++;
  }

  /** Returns the interval in force. */
  subscribe(interval = 0, columns = false): number {
    if (!this.subscribed) this.takesColumns = columns;
    this.ticksAFrame = Math.max(1, Math.ceil(interval / this.loop.tickMs - 1e-9));
    this.subscribed = true;
    if (!this.view) this.startTransfer();
    return Math.max(interval, Math.floor(this.loop.tickMs));
  }

  sendWhole(): void {
    this.wantsWhole = this.subscribed = true;
    this.startTransfer();
  }

  /** Resolves once the view last shown, or a later one, has gone out. */
  delivered(): Promise<void> {
    return this.lastTransfer;
  }

  leave(): void {
    this.target = undefined;
    this.hold(undefined);
  }

  protected get isSuspended(): boolean {
    return this.suspensionsEnded !== this.suspensions;
  }

  protected hold(view: View | undefined): void {
    this.loop.move(this, this.view, view);
    this.view = view;
    if (this.underWay) this.suspensionsEnded = this.underWay.suspensions;
    this.underWay = undefined;
  }

  isDue(tick: number): boolean {
    return !this.isSuspended && tick - this.lastFrameAt >= this.ticksAFrame;
  }

  sendFrame(frame: Uint8Array, tick: number): void {
    if (this.isSuspended) return;
    this.socket.sendFrame(frame);
    this.lastFrameAt = tick;
    this.loop.framesSent++;
  }

  private startTransfer(): void {
    if (this.transferIsWaiting || !(this.subscribed || this.startsUnasked)) return;
    this.transferIsWaiting = true;
    this.lastTransfer = this.lastTransfer.then(() =>
      this.transferLatest().catch((error: unknown) => {
        this.loop.log.error({ err: error }, 'a view could not be sent');
        this.socket.close(CLOSE_CODE.internalError, 'the view could not be sent');
      }),
    );
  }

  private async transferLatest(): Promise<void> {
    await this.socket.drained();
    this.transferIsWaiting = false;
    const from = this.wantsWhole ? undefined : this.view;
    if (!this.target) return;
    this.underWay = this.target;
    if (this.target.view === from) return this.hold(from);
    this.wantsWhole = false;
    const transfer = this.transfer(from, this.target.view, this.target.filter);
    while (!(await this.loop.scheduler.run(this.whileWritable(transfer)))) await this.socket.drained();
  }

  /** True when there is no more to do. */
  private *whileWritable(transfer: Work<void>): Work<boolean> {
    while (this.target && this.socket.isOpen && !transfer.next().done) {
      if (this.socket.hasBacklog) return false;
      yield;
    }
    return true;
  }
}
