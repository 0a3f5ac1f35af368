import type { Identity } from '../accounts/accounts.js';
import { BEAT_MS, type FeedEvent } from './messages.js';
import type { FeedListener, Uplink } from './uplink.js';

const HASHES_A_CALL = 500;
const SWEEP_EVERY_MS = 60_000;

/** Brings sign-outs to a relay's open connections. After a gap in the feed, it asks about every token that it let in. */
export class RemoteTokens implements FeedListener {
  readonly endListeners = new Set<(hash: string) => void>();
  /** When each expires, by hash. */
  private readonly admitted = new Map<string, number>();
  private readonly unchecked = new Set<string>();
  private isAsking = false;
  private readonly timers = [
    setInterval(() => void this.checkWithOrigin(), BEAT_MS),
    setInterval(() => this.sweep(), SWEEP_EVERY_MS),
  ];

  constructor(private readonly uplink: Uplink) {
    uplink.listeners.add(this);
  }

  admit({ token }: Identity): void {
    if (token) this.admitted.set(token.hash, token.expiresAt);
  }

  // Both wait a turn: a sign-in whose answer came in the same packet has yet to watch its token.
  onEvent(event: FeedEvent): void {
    if (event.kind === 'signOut') setImmediate(() => this.end(event.tokenHash));
  }

  onGap(): void {
    setImmediate(() => {
      for (const hash of this.admitted.keys()) this.unchecked.add(hash);
      void this.checkWithOrigin();
    });
  }

  close(): void {
    this.timers.forEach(clearInterval);
  }

  private end(hash: string): void {
    this.admitted.delete(hash);
    for (const listener of this.endListeners) listener(hash);
  }

  private async checkWithOrigin(): Promise<void> {
    if (this.isAsking) return;
    this.isAsking = true;
    while (this.unchecked.size > 0) {
      const hashes: string[] = [];
      for (const hash of this.unchecked) if (this.unchecked.delete(hash) && hashes.push(hash) === HASHES_A_CALL) break;
      const ended = await this.uplink.call('endedTokens', hashes).catch(() => undefined);
      if (!ended) {
        for (const hash of hashes) this.unchecked.add(hash);
        break;
      }
      for (const hash of ended) this.end(hash);
    }
    this.isAsking = false;
  }

  private sweep(): void {
    if (this.endListeners.size === 0) this.admitted.clear();
    const now = Date.now();
    for (const [hash, expiresAt] of this.admitted) if (expiresAt <= now) this.admitted.delete(hash);
  }
}
