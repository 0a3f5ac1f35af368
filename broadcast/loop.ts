import type { View } from '../graph/filter/view.js';
import type { Limits } from '../protocol/limits.js';
import type { Log } from '../runtime/log.js';
import { PlainFrameWriter } from '../protocol/plain-dialect.js';
import { CompactSubscriber } from './compact-subscriber.js';
import type { PositionStore } from '../live/position-store.js';
import type { PlainSubscriber } from './plain-subscriber.js';
import type { Scheduler } from '../runtime/scheduler.js';
import type { Broadcaster, Subscriber } from './subscriber.js';
import { Baseline } from './baseline.js';
import { Transfers } from './transfers.js';

/** The clients that hold one view. */
interface Audience {
  compact: Set<CompactSubscriber>;
  plain: Set<PlainSubscriber>;
  /** The last tick in which a node of the view moved, kept only while it has plain clients. */
  movedAt: number;
}

/** After a slow tick many clients may need a key frame at once. Sending them all would make the next tick slow too. */
const KEY_FRAME_NODES_A_TICK = 100_000;

/** Writes frames straight to sockets. No actor stands between a tick and a client. */
export class BroadcastLoop implements Broadcaster {
  framesSent = 0;
  framesSkipped = 0;
  /** Each is told of every tick, and of how long it took. */
  readonly tickListeners = new Set<(seconds: number) => void>();
  readonly tickMs: number;
  readonly baseline: Baseline;
  readonly transfers: Transfers;
  private readonly audiences = new Map<View, Audience>();
  private readonly plainFrames = new PlainFrameWriter();
  private keyFrameNodesLeft = 0;
  private timer?: NodeJS.Timeout;

  constructor(
    readonly motion: PositionStore,
    readonly scheduler: Scheduler,
    readonly rate: number,
    readonly limits: Limits,
    readonly log: Log,
  ) {
    this.tickMs = 1000 / rate;
    this.baseline = new Baseline(motion);
    this.transfers = new Transfers(motion);
  }

  get positionStore(): PositionStore {
    return this.motion;
  }

  start(): void {
    let due = performance.now();
    const tick = (): void => {
      const started = performance.now();
      try {
        this.broadcastWithFilter();
        for (const listener of this.tickListeners) listener((performance.now() - started) / 1000);
      } catch (error) {
        this.log.error({ err: error }, 'a tick failed');
        // Some clients got the frame and some did not.
        this.baseline.restart();
      }
      // Ticks keep to a grid, but one that came far too late is not made up for.
      due = Math.max(due + this.tickMs, started + this.tickMs / 2);
      this.timer = setTimeout(tick, Math.ceil(due - performance.now()));
    };
    this.timer = setTimeout(tick);
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** One tick. */
  broadcastWithFilter(): void {
    const { motion } = this;
    motion.step();
    const tick = motion.tick++;
    this.keyFrameNodesLeft = KEY_FRAME_NODES_A_TICK;
    if (this.baseline.hasNews()) this.sendSharedFrames(tick);
    for (const [view, audience] of this.audiences) {
      if (view.graph !== motion.graph || view.nodes.length === 0) continue;
      for (const client of audience.compact) if (!client.isInStep) client.takeOwnFrame(tick);
      if (audience.plain.size > 0) this.sendPlainFrames(view, audience, tick);
    }
    if (tick % Math.ceil(this.rate) === 0) this.transfers.forgetOld();
  }

  move(client: Subscriber, from: View | undefined, to: View | undefined): void {
    const side = client instanceof CompactSubscriber ? 'compact' : 'plain';
    const old = from && this.audiences.get(from);
    if (from && old) {
      (old[side] as Set<Subscriber>).delete(client);
      if (old.compact.size + old.plain.size === 0) this.audiences.delete(from);
    }
    if (!to) return;
    const audience = this.audiences.get(to) ?? { compact: new Set(), plain: new Set(), movedAt: -Infinity };
    (audience[side] as Set<Subscriber>).add(client);
    audience.movedAt = Math.max(audience.movedAt, old?.movedAt ?? -Infinity);
    this.audiences.set(to, audience);
  }

  allowsKeyFrame(nodes: number): boolean {
    if (this.keyFrameNodesLeft <= 0) return false;
    this.keyFrameNodesLeft -= nodes;
    return true;
  }

  plainFrame(view: View): Uint8Array {
    return this.plainFrames.write(this.motion, view.nodes);
  }

  private sendSharedFrames(tick: number): void {
    const watched: [View, Audience][] = [];
    for (const entry of this.audiences) {
      let anyInStep = false;
      for (const client of entry[1].compact) if (client.keepsStep()) anyInStep = true;
      if (anyInStep) watched.push(entry);
    }
    if (watched.length === 0) return this.baseline.abandon();
    this.baseline.advance();
    for (const [view, audience] of watched) {
      const frame = this.baseline.deltaFrame(view.nodes);
      if (frame) for (const client of audience.compact) if (client.isInStep) client.takeSharedFrame(frame, tick);
    }
  }

  private sendPlainFrames(view: View, audience: Audience, tick: number): void {
    const { movedAt, lastMovedAt } = this.motion;
    if (lastMovedAt === tick && view.nodes.some((slot) => movedAt[slot] === tick)) audience.movedAt = tick;
    let frame: Uint8Array | undefined;
    const sharedFrame = (): Uint8Array => (frame ??= this.plainFrame(view));
    for (const client of audience.plain) client.takeFrame(tick, audience.movedAt, sharedFrame);
  }
}
