import type { LiveGraph } from '../live/live-graph.js';
import type { Limits } from '../protocol/limits.js';
import type { Log } from '../runtime/log.js';
import { CompactFrames } from './compact-frames.js';
import { PlainFrames } from './plain-frames.js';
import type { Broadcaster } from './subscriber.js';
import { TransferCaches } from './transfers.js';

/** Timers count whole milliseconds, so a tick may start this long after it is due. */
const TIMER_SLACK_MS = 2;

/** Writes frames straight to sockets. No actor stands between a tick and a client. */
export class BroadcastLoop implements Broadcaster {
  framesSent = 0;
  framesSkipped = 0;
  /** Each is told of every tick, and of how long it took. */
  readonly tickListeners = new Set<(seconds: number) => void>();
  readonly tickMs: number;
  readonly compactFrames: CompactFrames;
  readonly plainFrames: PlainFrames;
  readonly caches: TransferCaches;
  private timer?: NodeJS.Timeout;

  constructor(
    readonly live: LiveGraph,
    readonly rate: number,
    readonly limits: Limits,
    readonly log: Log,
  ) {
    this.tickMs = 1000 / rate;
    this.compactFrames = new CompactFrames(live.positionStore, () => this.framesSkipped++);
    this.plainFrames = new PlainFrames(live.positionStore);
    this.caches = new TransferCaches(live.budget);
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
      if (this.framesSent > framesBefore) this.live.scheduler.keepFree(due + TIMER_SLACK_MS);
      this.timer = setTimeout(tick, Math.ceil(due - performance.now()));
    };
    this.timer = setTimeout(tick);
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** One tick. */
  broadcastWithFilter(): void {
    const { positionStore } = this.live;
    positionStore.step();
    const tick = positionStore.tick++;
    this.compactFrames.send(tick);
    this.plainFrames.send(tick);
  }
}
