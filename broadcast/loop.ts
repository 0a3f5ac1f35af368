import type { View } from '../graph/filter/view.js';
import type { Limits } from '../protocol/limits.js';
import type { Log } from '../runtime/log.js';
import { PlainFrameWriter } from '../protocol/plain-dialect.js';
import type { PositionStore } from '../live/position-store.js';
import { PlainSubscriber } from './plain-subscriber.js';
import type { Scheduler } from '../runtime/scheduler.js';
import type { Broadcaster, Subscriber } from './subscriber.js';
import { CompactFrames } from './compact-frames.js';
import { Transfers } from './transfers.js';

/** Timers count whole milliseconds, so a tick may start this long after it is due. */
const TIMER_SLACK_MS = 2;

/** The plain clients that hold one view. */
interface PlainAudience {
  members: Set<PlainSubscriber>;
  /** The last tick in which a node of the view moved. */
  movedAt: number;
}

/** Writes frames straight to sockets. No actor stands between a tick and a client. */
export class BroadcastLoop implements Broadcaster {
  framesSent = 0;
  framesSkipped = 0;
  /** Each is told of every tick, and of how long it took. */
  readonly tickListeners = new Set<(seconds: number) => void>();
  readonly tickMs: number;
  readonly compactFrames: CompactFrames;
  readonly transfers: Transfers;
  private readonly plainAudiences = new Map<View, PlainAudience>();
  private readonly plainFrames = new PlainFrameWriter();
  private timer?: NodeJS.Timeout;

  constructor(
    readonly positionStore: PositionStore,
    readonly scheduler: Scheduler,
    readonly rate: number,
    readonly limits: Limits,
    readonly log: Log,
  ) {
    this.tickMs = 1000 / rate;
    this.compactFrames = new CompactFrames(positionStore, () => this.framesSkipped++);
    this.transfers = new Transfers(positionStore);
  }

  start(): void {
    let due = performance.now();
    const tick = (): void => {
      const started = performance.now();
      const framesBefore = this.framesSent;
      try {
        this.broadcastWithFilter();
        for (const listener of this.tickListeners) listener((performance.now() - started) / 1000);
      } catch (error) {
        this.log.error({ err: error }, 'a tick failed');
      }
      // Ticks keep to a grid, but one that came far too late is not made up for.
      due = Math.max(due + this.tickMs, started + this.tickMs / 2);
      if (this.framesSent > framesBefore) this.scheduler.keepFree(due + TIMER_SLACK_MS);
      this.timer = setTimeout(tick, Math.ceil(due - performance.now()));
    };
    this.timer = setTimeout(tick);
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** One tick. */
  broadcastWithFilter(): void {
    const { positionStore } = this;
    positionStore.step();
    const tick = positionStore.tick++;
    this.compactFrames.send(tick);
    for (const [view, audience] of this.plainAudiences) {
      if (view.graph === positionStore.graph && view.nodes.length > 0) this.sendPlainFrames(view, audience, tick);
    }
    if (tick % Math.ceil(this.rate) === 0) this.transfers.forgetOld();
  }

  move(client: Subscriber, from: View | undefined, to: View | undefined): void {
    if (!(client instanceof PlainSubscriber)) return;
    const { plainAudiences } = this;
    const old = from && plainAudiences.get(from);
    if (from && old?.members.delete(client) && old.members.size === 0) plainAudiences.delete(from);
    if (!to) return;
    const audience = plainAudiences.get(to) ?? { members: new Set(), movedAt: -Infinity };
    audience.members.add(client);
    audience.movedAt = Math.max(audience.movedAt, old?.movedAt ?? -Infinity);
    plainAudiences.set(to, audience);
  }

  plainFrame(view: View): Uint8Array {
    return this.plainFrames.write(this.positionStore, view.nodes);
  }

  private sendPlainFrames(view: View, audience: PlainAudience, tick: number): void {
    const { movedAt, lastMovedAt } = this.positionStore;
    if (lastMovedAt === tick && view.nodes.some((slot) => movedAt[slot] === tick)) audience.movedAt = tick;
    let frame: Uint8Array | undefined;
    const sharedFrame = (): Uint8Array => (frame ??= this.plainFrame(view));
    for (const client of audience.members) client.takeFrame(tick, audience.movedAt, sharedFrame);
  }
}
