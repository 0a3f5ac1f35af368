import { hostname } from 'node:os';
import { SievecastError } from '../protocol/errors.js';
import type { Bus } from './bus.js';
import { BEAT_MS, outranks, type OriginRank } from './messages.js';

interface ClaimMessage extends OriginRank {
  isHeld: boolean;
  /** For error messages. */
  who: string;
}

/** Beats to wait if NATS reports no subscriber. It lets a live origin reconnect to a restarted NATS. */
const BEATS_IF_NO_RESPONDER = 3;
/** Beats to wait if a subscriber does not answer. That is a busy origin, or one whose machine has died. */
const BEATS_IF_SILENT = 10;

/** The exclusive right to be a cluster's origin. Origins negotiate it among themselves, so NATS stores nothing. */
export class OriginClaim {
  private readonly own: ClaimMessage;
  private readonly timer = setInterval(() => this.beat(), BEAT_MS);
  private readonly stopListening: () => void;
  private silentBeats = 0;
  private noResponderBeats = 0;

  /** Rejects if another origin is alive. `onLost` is called if a higher-ranking one appears later. */
  static take(bus: Bus, onLost: (error: SievecastError) => void): Promise<OriginClaim> {
    return new Promise((resolve, reject) => new OriginClaim(bus, resolve, reject, onLost));
  }

  private constructor(
    private readonly bus: Bus,
    private readonly onTaken: (claim: OriginClaim) => void,
    private readonly onRefused: (error: SievecastError) => void,
    private readonly onLost: (error: SievecastError) => void,
  ) {
    this.own = { origin: bus.id, since: Date.now(), isHeld: false, who: `pid ${process.pid} on ${hostname()}` };
    this.stopListening = bus.listen<ClaimMessage>('claims', (other) => this.onClaimMessage(other));
    bus.noResponderListeners.add((topic) => topic === 'claims' && this.noResponderBeats++);
    bus.ask('claims', this.own);
  }

  get rank(): OriginRank {
    return { origin: this.own.origin, since: this.own.since };
  }

  release(): void {
    clearInterval(this.timer);
    this.stopListening();
  }

  private beat(): void {
    const { own, bus } = this;
    if (own.isHeld) return bus.send('claims', own);
    if (bus.disconnections > 0) {
      this.release();
      return this.onRefused(new SievecastError('unavailable', 'NATS went away during the start: start again'));
    }
    if (++this.silentBeats < BEATS_IF_SILENT && this.noResponderBeats < BEATS_IF_NO_RESPONDER)
      return bus.ask('claims', own);
    Object.assign(own, { isHeld: true, since: Date.now() });
    bus.send('claims', own);
    this.onTaken(this);
  }

  private onClaimMessage(other: ClaimMessage): void {
    const { own, bus } = this;
    const losesToOther = own.isHeld === other.isHeld ? outranks(other, own) : other.isHeld;
    if (!losesToOther) return bus.send('claims', own);
    this.release();
    const cluster = `the cluster "${bus.cluster}"`;
    if (own.isHeld) {
      const cause = `another origin (${other.who}) took over ${cluster} while this one was out of reach`;
      this.onLost(new SievecastError('conflict', `${cause}: start this one again with --relay`));
    } else {
      const advice = 'stop that one first, start this one with --relay, or give it another --cluster';
      this.onRefused(new SievecastError('conflict', `${cluster} already has an origin (${other.who}): ${advice}`));
    }
  }
}
