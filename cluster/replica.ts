import { setTimeout as sleep } from 'node:timers/promises';
import type { EditSummary } from '../graph/edit/edit.js';
import type { Graph } from '../graph/graph.js';
import { isEmptyChange, type GraphChange } from '../graph/records.js';
import type { ReadGraph } from '../graph/placed-graph.js';
import { SievecastError } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';
import { BEAT_MS, type News, type Written } from './messages.js';
import { updateRecords } from './motion-records.js';
import { addPiece, emptyChange } from './pages.js';
import { changeBetween, fetchSnapshot, replay } from './snapshot.js';
import type { FeedListener, Uplink } from './uplink.js';

/** The scene that a relay serves. */
export interface Mirror {
  read: ReadGraph;
  /** Also moves the nodes as `motion` says by then, in the same step as the change. */
  apply(change: GraphChange, motion?: Uint32Array): Promise<void>;
  replace(graph: Graph): Promise<void>;
  /** Skips ids that name no node. */
  move(motion: Uint32Array): void;
}

interface Arrival {
  revision: number;
  change: GraphChange;
  bytes: number;
  /** Missing until the change's last piece has come. */
  motion?: Uint32Array;
}

/** A stretch of the feed with nothing missing. It starts with a snapshot. */
interface Stretch {
  arrivals: Arrival[];
  bytes: number;
  /** The origin's revision that the mirror has, once the snapshot is in place. Ticks mean nothing before that. */
  revision?: number;
  hasPositions: boolean;
}

/** Past this much of changes that wait, a new snapshot is the shorter way. */
const MOST_WAITING_BYTES = 128 * 2 ** 20;

class Superseded extends Error {}

/** Keeps a relay's scene equal to its origin's. */
export class Replica implements FeedListener {
  private stretch?: Stretch;
  private following = Promise.resolve();
  private wakers: (() => void)[] = [];

  constructor(
    private readonly uplink: Uplink,
    private readonly mirror: Mirror,
    private readonly log: Log,
  ) {
    uplink.listeners.add(this);
  }

  /** Why what the relay serves may be out of date, or undefined if it is not. */
  trouble(): string | undefined {
    const cause = this.uplink.absence ?? (this.stretch?.hasPositions ? undefined : 'catching up with the origin');
    return cause && `${cause}: serving the last state`;
  }

  async untilCurrent(): Promise<void> {
    while (this.trouble()) await this.stirred();
  }

  /** Resolves once the write that the origin makes is in this relay's graph too. */
  async written(write: Promise<Written>): Promise<EditSummary> {
    const origin = this.uplink.origin?.origin;
    const { summary, revision } = await write;
    for (; ; await this.stirred()) {
      const isSameOrigin = this.uplink.origin?.origin === origin;
      const { stretch } = this;
      if (isSameOrigin && stretch?.hasPositions && stretch.revision! >= revision) return summary;
      const isOnItsWay =
        stretch?.hasPositions && stretch.arrivals.some((one) => one.motion && one.revision >= revision);
      if (isSameOrigin && (!this.uplink.absence || isOnItsWay)) continue;
      throw new SievecastError('unavailable', 'the origin made the change, and went away before this relay had it');
    }
  }

  onGap(): void {
    const stretch = (this.stretch = { arrivals: [], bytes: 0, hasPositions: false });
    this.following = this.following.then(() => this.follow(stretch));
    this.stir();
  }

  onAway(): void {
    this.stir();
  }

  onNews(news: News, bytes: number): void {
    const { stretch } = this;
    if (!stretch) return;
    if (news.kind === 'change') {
      const { arrivals } = stretch;
      const { revision, piece, motion } = news;
      if (arrivals.at(-1)?.revision !== revision)
        arrivals.push({ revision, change: emptyChange(piece.nextId), bytes: 0 });
      const arrival = arrivals.at(-1)!;
      addPiece(arrival.change, piece);
      arrival.motion = motion;
      arrival.bytes += bytes;
      stretch.bytes += bytes;
      if (stretch.bytes > MOST_WAITING_BYTES) this.onGap();
      else if (motion) this.stir();
    } else if (news.kind === 'tick' && stretch.revision !== undefined) {
      // A tick never waits behind a change: the change is told where its nodes have gone meanwhile.
      this.mirror.move(news.motion);
      for (const { motion } of stretch.arrivals) if (motion) updateRecords(motion, news.motion);
      stretch.hasPositions ||= news.isWhole;
      if (news.isWhole) this.stir();
    }
  }

  close(): void {
    this.uplink.listeners.delete(this);
    this.stretch = undefined;
    this.stir();
  }

  private async follow(stretch: Stretch): Promise<void> {
    try {
      await this.catchUp(stretch);
      for (;;) {
        const { change, motion, revision } = await this.nextArrival(stretch, stretch.revision!);
        await this.mirror.apply(change, motion);
        stretch.revision = revision;
        this.stir();
      }
    } catch (error) {
      if (this.stretch !== stretch) return;
      Object.assign(stretch, { revision: undefined, hasPositions: false });
      if (!this.uplink.absence) this.log.warn({ reason: (error as Error).message }, 'catching up failed: trying again');
      do await sleep(BEAT_MS, undefined, { ref: false });
      while (this.uplink.absence && this.stretch === stretch);
      if (this.stretch === stretch) this.onGap();
    }
  }

  private async catchUp(stretch: Stretch): Promise<void> {
    const { uplink, mirror } = this;
    const call: Uplink['call'] = (name, ...parameters) => {
      this.check(stretch);
      return uplink.call(name, ...parameters);
    };
    const startedAt = performance.now();
    const { graph, from, to } = await fetchSnapshot(await call('startSnapshot'), {
      nodePage: (first, end) => call('nodePage', first, end),
      edgePage: (first, end) => call('edgePage', first, end),
    });
    for (let revision = from; revision < to; revision++)
      replay(graph, (await this.nextArrival(stretch, revision)).change);

    const change = await mirror.read(function* ({ graph: served }) {
      return served.nodes.slotCount === 0 ? undefined : yield* changeBetween(served, graph);
    });
    this.check(stretch);
    if (!change) await mirror.replace(graph);
    else if (!isEmptyChange(change)) await mirror.apply(change);
    stretch.revision = to;
    await call('sendWholeTick');
    const ms = Math.round(performance.now() - startedAt);
    this.log.info({ nodes: graph.nodes.count, edges: graph.edges.count, ms }, 'caught up with the origin');
  }

  /** The change after that revision. It stays among the arrivals until the next is asked for, so that ticks reach it. */
  private async nextArrival(stretch: Stretch, revision: number): Promise<Arrival> {
    const { arrivals } = stretch;
    for (; ; await this.stirred()) {
      this.check(stretch);
      while (arrivals[0]?.revision <= revision) stretch.bytes -= arrivals.shift()!.bytes;
      if (arrivals[0]?.revision > revision + 1) throw new Error('a change is missing');
      if (arrivals[0]?.motion) return arrivals[0];
    }
  }

  private check(stretch: Stretch): void {
    if (this.stretch !== stretch) throw new Superseded();
  }

  private stirred(): Promise<void> {
    return new Promise((resolve) => this.wakers.push(resolve));
  }

  private stir(): void {
    for (const wake of this.wakers.splice(0)) wake();
  }
}
