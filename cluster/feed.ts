import { setImmediate } from 'node:timers/promises';
import type { PlacedGraph } from '../graph/graph.js';
import type { GraphChange } from '../graph/records.js';
import type { Log } from '../runtime/log.js';
import type { Bus } from './bus.js';
import { BEAT_MS, LEVEL, type AccessSettings, type FeedEvent, type Heartbeat, type OriginRank } from './messages.js';
import { OldRelays } from './old-relays.js';
import { piecesOf } from './pages.js';
import { MoveTracker } from './position-records.js';
import { TickEncoder } from './tick-encoder.js';

export interface MovingGraph extends PlacedGraph {
  /** These change whenever a position or a velocity may have changed. */
  readonly version: number;
  readonly velocityVersion: number;
  /** The longest side of the graph's bounding box. */
  longestSide(): number;
}

/** Changes queue up only while NATS is not reading. Beyond this many, a new snapshot is cheaper. */
const MAX_WAITING = 1000;

/** What an origin publishes, once for all its relays: changes, ticks, sign-outs, and a heartbeat. */
export class Feed {
  /** Counts the changes. Snapshots and forwarded writes say which they have reached. */
  revision = 0;
  readonly oldRelays: OldRelays;
  private seq = 0;
  private lineage: number;
  private readonly moves: MoveTracker;
  private readonly encoder: TickEncoder;
  private sentVersion = -1;
  private sendsExactTicks = false;
  private wantsWholeTick = false;
  private queue: Iterator<FeedEvent>[] = [];
  private isSending = false;
  private isClosed = false;
  private readonly timer = setInterval(() => this.beat(), BEAT_MS);

  constructor(
    private readonly bus: Bus,
    private readonly placed: MovingGraph,
    private readonly rank: OriginRank,
    private readonly access: () => AccessSettings,
    private readonly log: Log,
  ) {
    this.lineage = placed.graph.lineage;
    this.moves = new MoveTracker(placed);
    this.encoder = new TickEncoder(placed, this.moves);
    this.oldRelays = new OldRelays(placed, access().rules !== undefined, log);
    this.beat();
  }

  /** Call synchronously with each change. Call with no argument when the server has a new copy of the graph. */
  noteChange(change?: GraphChange): void {
    if (change) {
      if (this.oldRelays.areLeftBehind()) this.enqueue([{ kind: 'afresh' } as const].values());
      const words = this.moves.take(change.upsertNodes.map(({ id }) => id));
      return this.enqueue(eventsOf(change, ++this.revision, words));
    }
    this.moves.followCopy();
    if (this.lineage === this.placed.graph.lineage) return;
    this.lineage = this.placed.graph.lineage;
    this.revision++;
    this.enqueue([{ kind: 'afresh' } as const].values());
  }

  /** A tick that cannot be sent now is skipped. The next tick includes its moves. */
  noteTick(): void {
    const { placed, bus } = this;
    if (this.isSending || !bus.isConnected || bus.hasBacklog) return;
    const isWhole = this.wantsWholeTick || this.sendsExactTicks !== this.oldRelays.arePresent;
    const version = placed.version + placed.velocityVersion;
    const mayHaveMoved = isWhole || version !== this.sentVersion;
    this.sentVersion = version;
    this.wantsWholeTick = false;
    this.sendsExactTicks = this.oldRelays.arePresent;
    if (this.sendsExactTicks) {
      const words = mayHaveMoved && this.moves.takeMoved(isWhole);
      if (words && (words.length > 0 || isWhole)) this.announce({ kind: 'tick', isWhole, words });
    } else if (mayHaveMoved || this.encoder.hasMovingNodes) {
      const bytes = isWhole ? this.encoder.encodeWhole() : this.encoder.encode();
      if (bytes) this.announce({ kind: 'deltaTick', isWhole, words: paddedToWords(bytes) });
    }
  }

  sendWholeTick(): void {
    this.wantsWholeTick = true;
  }

  /** Sends at once, ahead of queued changes. While NATS is unreachable, the event still takes a sequence number. */
  announce(event: FeedEvent): void {
    this.seq++;
    this.send(event);
  }

  /** Also called when relays must have the current rules before any later message. */
  beat(): void {
    const { rank, bus } = this;
    this.send({ kind: 'beat', ...rank, level: LEVEL, access: this.access(), disconnections: bus.disconnections });
  }

  close(): void {
    clearInterval(this.timer);
    this.send({ kind: 'goodbye' });
    this.isClosed = true;
  }

  private send(message: FeedEvent | Heartbeat | { kind: 'goodbye' }): void {
    if (!this.isClosed) this.bus.send('feed', { ...message, origin: this.rank.origin, seq: this.seq });
  }

  private enqueue(events: Iterator<FeedEvent>): void {
    if (this.queue.push(events) > MAX_WAITING && this.bus.hasBacklog) this.dropQueue();
    if (!this.isSending) void this.sendQueue();
  }

  /** Skips a sequence number, so that relays notice the gap and fetch a snapshot. */
  private dropQueue(): void {
    this.queue = [];
    this.seq++;
  }

  private async sendQueue(): Promise<void> {
    this.isSending = true;
    try {
      while (this.queue.length > 0 && !this.isClosed) {
        if (this.bus.hasBacklog) {
          await this.bus.drained();
          continue;
        }
        const { done, value: event } = this.queue[0].next();
        if (done) this.queue.shift();
        else this.announce(event);
        // Yield between the pieces of a large change, so that frames are not delayed.
        if (!done && event.kind === 'change' && !event.words) await setImmediate();
      }
    } catch (error) {
      this.log.error({ err: error }, 'a change could not be published');
      this.dropQueue();
    }
    this.isSending = false;
  }
}

function paddedToWords(bytes: Uint8Array): Uint32Array {
  const words = new Uint32Array(Math.ceil(bytes.length / 4));
  new Uint8Array(words.buffer).set(bytes);
  return words;
}

function* eventsOf(change: GraphChange, revision: number, words: Uint32Array): Generator<FeedEvent> {
  for (const { piece, isLast } of piecesOf(change)) {
    yield { kind: 'change', revision, piece, words: isLast ? words : undefined };
  }
}
