import { setTimeout as sleep } from 'node:timers/promises';
import { planCopy } from '../graph/edit/diff.js';
import type { EditSummary } from '../graph/edit/edit.js';
import type { Graph, ReadGraph } from '../graph/graph.js';
import { isEmptyChange, type GraphChange } from '../graph/records.js';
import { SievecastError } from '../protocol/errors.js';
import { TickDecoder } from '../protocol/tick-codec.js';
import type { Log } from '../runtime/log.js';
import type { Scheduler } from '../runtime/scheduler.js';
import { BEAT_MS, type FeedEvent, type WriteResult } from './messages.js';
import { addPiece, emptyChange } from './pages.js';
import { updateRecords } from './position-records.js';
import { fetchSnapshot, graphOfSnapshot } from './snapshot.js';
import type { FeedListener, Uplink } from './uplink.js';

/** The graph that a relay serves. */
export interface ServedGraph {
  read: ReadGraph;
  scheduler: Scheduler;
  /** Also moves the nodes as `words` says by then, in the same step as the change. */
  apply(change: GraphChange, words?: Uint32Array): Promise<void>;
  replace(graph: Graph): Promise<void>;
  /** Skips ids that name no node. */
  move(words: Uint32Array): void;
}

interface ReceivedChange {
  revision: number;
  change: GraphChange;
  bytes: number;
  /** Missing until the change's last piece has come. */
  words?: Uint32Array;
}

/** A run of the feed with nothing missing. It starts with a snapshot. */
interface Epoch {
  received: ReceivedChange[];
  bytes: number;
  /** The origin's revision that the target has, once the snapshot is in place. Ticks mean nothing before that. */
  revision?: number;
  /** From the first whole tick on, which later ones are coded against. */
  hasPositions: boolean;
}

/** Past this much of changes that wait, a new snapshot is the shorter way. */
const MOST_WAITING_BYTES = 128 * 2 ** 20;

/** Keeps a relay's graph equal to its origin's. */
export class Replica implements FeedListener {
  private epoch?: Epoch;
  private readonly decoder = new TickDecoder();
  private following = Promise.resolve();
  private waiters: (() => void)[] = [];

  constructor(
    private readonly uplink: Uplink,
    private readonly target: ServedGraph,
    private readonly log: Log,
  ) {
    uplink.listeners.add(this);
  }

  /** Why what the relay serves may be out of date, or undefined if it is not. */
  trouble(): string | undefined {
    const cause = this.uplink.trouble ?? (this.epoch?.hasPositions ? undefined : 'catching up with the origin');
    return cause && `${cause}: serving the last state`;
  }

  async untilCurrent(): Promise<void> {
    while (this.uplink.absence || !this.epoch?.hasPositions) await this.nextEvent();
  }

  /** Resolves once the write that the origin makes is in this relay's graph too. */
  async written(write: Promise<WriteResult>): Promise<EditSummary> {
    const origin = this.uplink.origin?.origin;
    const { summary, revision } = await write;
    for (; ; await this.nextEvent()) {
      const isSameOrigin = this.uplink.origin?.origin === origin;
      const { epoch } = this;
      if (isSameOrigin && epoch?.hasPositions && epoch.revision! >= revision) return summary;
      const isOnItsWay = epoch?.hasPositions && epoch.received.some((one) => one.words && one.revision >= revision);
      if (isSameOrigin && (!this.uplink.absence || isOnItsWay)) continue;
      throw new SievecastError('unavailable', 'the origin made the change, and went away before this relay had it');
    }
  }

  onGap(): void {
    const epoch = (this.epoch = { received: [], bytes: 0, hasPositions: false });
    this.following = this.following.then(() => this.follow(epoch));
    this.notify();
  }

  onAway(): void {
    this.notify();
  }

  onEvent(event: FeedEvent, bytes: number): void {
    const { epoch } = this;
    if (!epoch) return;
    if (event.kind === 'change') {
      const { received } = epoch;
      const { revision, piece, words } = event;
      if (received.at(-1)?.revision !== revision)
        received.push({ revision, change: emptyChange(piece.nextId), bytes: 0 });
      const last = received.at(-1)!;
      addPiece(last.change, piece);
      last.words = words;
      last.bytes += bytes;
      epoch.bytes += bytes;
      if (epoch.bytes > MOST_WAITING_BYTES) this.onGap();
      else if (words) this.notify();
    } else if ((event.kind === 'tick' || event.kind === 'deltaTick') && epoch.revision !== undefined) {
      if (!event.isWhole && !epoch.hasPositions) return;
      const records = event.kind === 'tick' ? event.words : this.decoded(event.words);
      if (!records) return this.onGap();
      // A tick never waits behind a change: the change is told where its nodes have gone meanwhile.
      this.target.move(records);
      for (const { words } of epoch.received) if (words) updateRecords(words, records);
      epoch.hasPositions = true;
      if (event.isWhole) this.notify();
    }
  }

  close(): void {
    this.uplink.listeners.delete(this);
    this.epoch = undefined;
    this.notify();
  }

  private decoded({ buffer, byteOffset, byteLength }: Uint32Array): Uint32Array | undefined {
    try {
      return this.decoder.decode(new Uint8Array(buffer, byteOffset, byteLength));
    } catch (error) {
      this.log.warn({ reason: (error as Error).message }, 'a tick could not be read: catching up');
      return undefined;
    }
  }

  private async follow(epoch: Epoch): Promise<void> {
    try {
      await this.catchUp(epoch);
      for (;;) {
        const { change, words, revision } = await this.nextChange(epoch, epoch.revision!);
        await this.target.apply(change, words);
        epoch.revision = revision;
        this.notify();
      }
    } catch (error) {
      if (this.epoch !== epoch) return;
      Object.assign(epoch, { revision: undefined, hasPositions: false });
      if (!this.uplink.absence) this.log.warn({ reason: (error as Error).message }, 'catching up failed: trying again');
      do await sleep(BEAT_MS, undefined, { ref: false });
      while (this.uplink.absence && this.epoch === epoch);
      if (this.epoch === epoch) this.onGap();
    }
  }

  private async catchUp(epoch: Epoch): Promise<void> {
    const { uplink, target } = this;
    const call: Uplink['call'] = (name, ...parameters) => {
      this.check(epoch);
      return uplink.call(name, ...parameters);
    };
    const startedAt = performance.now();
    const snapshot = await fetchSnapshot(await call('startSnapshot'), {
      nodePage: (first, end) => call('nodePage', first, end),
      edgePage: (first, end) => call('edgePage', first, end),
    });
    const changes: GraphChange[] = [];
    for (let { revision } = snapshot; revision < snapshot.lastRevision; revision++) {
      changes.push((await this.nextChange(epoch, revision)).change);
    }
    const graph = await target.scheduler.run(graphOfSnapshot(snapshot, changes));

    const plan = await target.read(function* ({ graph: served }) {
      // A graph's `nextId` only grows, so a lower one is that of another graph.
      return served.nodes.slotCount === 0 || graph.nextId < served.nextId ? undefined : yield* planCopy(served, graph);
    });
    this.check(epoch);
    if (!plan) await target.replace(graph);
    else if (!isEmptyChange(plan.change)) await target.apply(plan.change);
    epoch.revision = snapshot.lastRevision;
    await call('sendWholeTick');
    const ms = Math.round(performance.now() - startedAt);
    this.log.info({ nodes: graph.nodes.count, edges: graph.edges.count, ms }, 'caught up with the origin');
  }

  /** The change after that revision. It stays in `received` until the next is asked for, so that ticks reach it. */
  private async nextChange(epoch: Epoch, revision: number): Promise<ReceivedChange> {
    const { received } = epoch;
    for (; ; await this.nextEvent()) {
      this.check(epoch);
      while (received[0]?.revision <= revision) epoch.bytes -= received.shift()!.bytes;
      if (received[0]?.revision > revision + 1) throw new Error('a change is missing');
      if (received[0]?.words) return received[0];
    }
  }

  private check(epoch: Epoch): void {
    if (this.epoch !== epoch) throw new Error('a later epoch has begun');
  }

  private nextEvent(): Promise<void> {
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  private notify(): void {
    for (const resolve of this.waiters.splice(0)) resolve();
  }
}
