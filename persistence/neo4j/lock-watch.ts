/**
 * Neo4j waits for a lock without limit. A time limit on the transaction would also end long imports, so this asks Neo4j
 * which transaction blocks which, and ends a wait only if the blocker is foreign or stalled.
 */
import { randomUUID } from 'node:crypto';
import type { Record as Row } from 'neo4j-driver';
import { SievecastError } from '../../protocol/errors.js';
import { waitAtMost } from '../../runtime/wait-at-most.js';

const CHECK_EVERY_MS = 100;
/** A transaction is first checked at this age, or almost at once while a blocker is known. */
const SUSPECT_AFTER_MS = 500;
/** How long another program's transaction may block ours. */
const FOREIGN_WAIT_MS = 3000;
/** Another sievecast's transaction that makes no progress for this long has lost its client. */
const STALLED_MS = 4000;
const FORGET_AFTER_MS = 30_000;

const TRANSACTIONS = `
  SHOW TRANSACTIONS YIELD transactionId, metaData, status, currentQueryId, pageHits
  RETURN transactionId AS id, metaData.sievecast AS tag, status, [currentQueryId, pageHits] AS progress`;

interface Watched {
  checkAt: number;
  giveUp(error: SievecastError): void;
}

interface Blocker {
  /** Changes while a sievecast's transaction makes progress. Undefined for other programs. */
  progress: string | undefined;
  since: number;
  lastSeen: number;
}

export class LockWatch {
  /** By the tag in the transaction's metadata. */
  private readonly watched = new Map<string, Watched>();
  private readonly blockers = new Map<string, Blocker>();
  private readonly timer = setInterval(() => void this.tick(), CHECK_EVERY_MS).unref();
  private isChecking = false;

  constructor(private readonly query: (cypher: string, parameters?: object) => Promise<Row[]>) {}

  /** Returns the metadata for the transaction, and a function to call when it has ended. */
  watch(giveUp: Watched['giveUp']): { metadata: { sievecast: string }; unwatch(): void } {
    const tag = randomUUID();
    this.watched.set(tag, { checkAt: this.nextCheck(), giveUp });
    return { metadata: { sievecast: tag }, unwatch: () => void this.watched.delete(tag) };
  }

  close(): void {
    clearInterval(this.timer);
  }

  private nextCheck(): number {
    return performance.now() + (this.blockers.size > 0 ? CHECK_EVERY_MS / 2 : SUSPECT_AFTER_MS);
  }

  private async tick(): Promise<void> {
    const now = performance.now();
    for (const [id, { lastSeen }] of this.blockers) if (now - lastSeen > FORGET_AFTER_MS) this.blockers.delete(id);
    if (this.isChecking || ![...this.watched.values()].some(({ checkAt }) => checkAt <= now)) return;
    this.isChecking = true;
    // The link reports outages. The time limit keeps one hanging check from stopping all later ones.
    await waitAtMost(STALLED_MS, this.checkBlockers()).catch(() => undefined);
    for (const watched of this.watched.values()) watched.checkAt = this.nextCheck();
    this.isChecking = false;
  }

  private async checkBlockers(): Promise<void> {
    const rows = await this.query(TRANSACTIONS);
    for (const row of rows) {
      const watched = this.watched.get(row.get('tag'));
      const blockedBy = /^Blocked by: \[(.+)\]/.exec(row.get('status'))?.[1].split(', ');
      if (!watched || !blockedBy) continue;
      for (const id of blockedBy) {
        const blocker = rows.find((other) => other.get('id') === id);
        const progress = blocker?.get('tag') ? String(blocker.get('progress')) : undefined;
        const stuckMs = this.stuckFor(id, progress);
        if (progress === undefined && stuckMs >= FOREIGN_WAIT_MS) {
          const reason = `another program's open transaction (${id}) holds a lock in Neo4j that this needs: nothing changed`;
          watched.giveUp(new SievecastError('unavailable', reason));
        } else if (progress !== undefined && stuckMs >= STALLED_MS && blocker!.get('status') !== 'Closing') {
          await this.query('TERMINATE TRANSACTIONS $id', { id });
        }
      }
    }
  }

  private stuckFor(id: string, progress: string | undefined): number {
    const now = performance.now();
    const known = this.blockers.get(id);
    const since = known && known.progress === progress ? known.since : now;
    this.blockers.set(id, { progress, since, lastSeen: now });
    return now - since;
  }
}
