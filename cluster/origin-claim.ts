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

/**
 * Takes the exclusive right to be a cluster's origin. Origins negotiate it among themselves, so NATS stores nothing.
 * Rejects if another origin is alive. `onLost` is called if a higher-ranking one appears later.
 */
export function claimOrigin(bus: Bus, onLost: (error: Error) => void): Promise<{ rank: OriginRank; release(): void }> {
  const own = { origin: bus.id, since: Date.now(), isHeld: false, who: `pid ${process.pid} on ${hostname()}` };
  let silentBeats = 0;
  let noResponderBeats = 0;

  return new Promise((resolve, reject) => {
    const timer = setInterval(beat, BEAT_MS);
    const stopListening = bus.listen('claims', onClaimMessage);
    bus.noResponderListeners.add((topic) => topic === 'claims' && noResponderBeats++);
    bus.ask('claims', own);

    function release(): void {
      clearInterval(timer);
      stopListening();
    }

    function beat(): void {
      if (own.isHeld) return bus.send('claims', own);
      if (bus.disconnections > 0) {
        release();
        return reject(new SievecastError('unavailable', 'NATS went away during the start: start again'));
      }
      if (++silentBeats < BEATS_IF_SILENT && noResponderBeats < BEATS_IF_NO_RESPONDER) return bus.ask('claims', own);
      Object.assign(own, { isHeld: true, since: Date.now() });
      bus.send('claims', own);
      resolve({ rank: { origin: own.origin, since: own.since }, release });
    }

    function onClaimMessage(other: ClaimMessage): void {
      const losesToOther = own.isHeld === other.isHeld ? outranks(other, own) : other.isHeld;
      if (!losesToOther) return bus.send('claims', own);
      release();
      const cluster = `the cluster "${bus.cluster}"`;
      if (own.isHeld) {
        const cause = `another origin (${other.who}) took over ${cluster} while this one was out of reach`;
        onLost(new SievecastError('conflict', `${cause}: start this one again with --relay`));
      } else {
        const advice = 'stop that one first, start this one with --relay, or give it another --cluster';
        reject(new SievecastError('conflict', `${cluster} already has an origin (${other.who}): ${advice}`));
      }
    }
  });
}
