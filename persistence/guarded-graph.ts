import { setTimeout as sleep } from 'node:timers/promises';
import type { GraphChange } from '../graph/records.js';
import { SievecastError } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';
import { SerialQueue } from '../runtime/serial-queue.js';
import { waitAtMost } from '../runtime/wait-at-most.js';
import { Claim, type ClaimRegister } from './claim.js';
import {
  ClaimLost,
  CommitInDoubt,
  isPlaced,
  type AccountStore,
  type PositionBatch,
  type Store,
  type StoredGraph,
} from './store.js';

/** A change, with what a store needs to know to write it. */
export interface GraphWrite {
  /** The write fails with `ClaimLost` unless this holder has the claim. */
  holder: string;
  change: GraphChange;
  /** Whether the change adds the node with this id. */
  isNew(id: number): boolean;
  /** True if the change overwrites every position that the built-in layout stored. */
  endsLayout: boolean;
}

/** The graph operations that each kind of store implements. Except for the claim's, calls never overlap. */
export interface GraphBackend extends ClaimRegister {
  /** Marks an older store with the current format, so that an older sievecast refuses to open it. */
  raiseFormat(): Promise<void>;
  /** Converts a graph in an older format to the current one. */
  migrate?(holder: string): Promise<void>;
  load(holder: string | undefined): Promise<StoredGraph>;
  write(write: GraphWrite): Promise<void>;
  writePositions(holder: string, batch: PositionBatch): Promise<void>;
}

interface UncertainCommit {
  change: GraphChange;
  /** Resolves once it is known whether the change was committed. */
  settled: Promise<boolean>;
  wasCommitted?: boolean;
}

const POLL_EVERY_MS = 250;
const WAIT_FOR_OUTCOME_MS = 2000;

/** Keeps the stored graph and its copy in memory consistent: one writer, one write at a time, every outcome known. */
class GuardedGraph {
  private readonly claim: Claim;
  private readonly queue = new SerialQueue();
  private nodeCount = 0;
  private nextId = 0;
  private uncertain?: UncertainCommit;
  private closed = false;

  constructor(
    private readonly backend: GraphBackend,
    log: Log,
  ) {
    this.claim = new Claim(backend, () => log.error({}, new ClaimLost().message));
  }

  claimGraph(): Promise<void> {
    return this.queue.run(async () => {
      await this.claim.take();
      await this.backend.raiseFormat();
      await this.backend.migrate?.(this.claim.holder);
    });
  }

  loadGraph(): Promise<StoredGraph> {
    return this.queue.run(async () => {
      const stored = await this.backend.load(this.claim.state === 'held' ? this.claim.holder : undefined);
      // A load waits for any commit in progress, so its result already reflects that commit's outcome.
      this.uncertain = undefined;
      this.nodeCount = stored.graph.nodes.count;
      this.nextId = stored.graph.nextId;
      return stored;
    });
  }

  applyChange(change: GraphChange): Promise<void> {
    return this.asHolder(async (holder) => {
      if (this.uncertain)
        throw new SievecastError('unavailable', 'an earlier change is still being settled: try again');
      const { upsertNodes } = change;
      const endsLayout = upsertNodes.length === this.countAfter(change) && upsertNodes.every(isPlaced);
      const [{ nextId }, reused] = [this, new Set(change.reusedIds)];
      const isNew = (id: number): boolean => id >= nextId || reused.has(id);
      try {
        await this.backend.write({ holder, change, isNew, endsLayout });
      } catch (error) {
        if (!(error instanceof CommitInDoubt)) throw error;
        await this.awaitOutcome(change, error);
      }
      this.updateCounts(change);
    });
  }

  takeLateChange(): GraphChange | undefined {
    if (!this.uncertain?.wasCommitted) return undefined;
    const { change } = this.uncertain;
    this.uncertain = undefined;
    this.updateCounts(change);
    return change;
  }

  savePositions({ ids, positions, ...layout }: PositionBatch): Promise<void> {
    // Copied, because the caller's positions keep changing while this waits in the queue.
    const batch = { ids: ids.slice(), positions: positions.slice(), ...layout };
    return this.asHolder((holder) => this.backend.writePositions(holder, batch));
  }

  trouble(): string | undefined {
    if (this.claim.state === 'lost') return new ClaimLost().message;
    return this.uncertain && 'a change is still being settled after a broken commit';
  }

  close(): Promise<void> {
    return this.queue.run(async () => {
      this.closed = true;
      // If releasing fails, the next process takes the claim over as it would from a dead holder.
      await this.claim.release().catch(() => undefined);
    });
  }

  private asHolder(write: (holder: string) => Promise<void>): Promise<void> {
    return this.queue.run(async () => {
      if (this.closed) throw new SievecastError('unavailable', 'the store is closed');
      if (this.claim.state === 'lost') throw new ClaimLost();
      if (this.claim.state === 'free') throw new SievecastError('read_only', 'the stored graph has not been claimed');
      try {
        await write(this.claim.holder);
      } catch (error) {
        if (error instanceof ClaimLost) this.claim.lose();
        throw error;
      }
    });
  }

  private countAfter(change: GraphChange): number {
    const added = change.upsertNodes.reduce((count, node) => count + Number(node.id >= this.nextId), 0);
    return this.nodeCount + added + (change.reusedIds?.length ?? 0) - change.removeNodes.length;
  }

  private updateCounts(change: GraphChange): void {
    this.nodeCount = this.countAfter(change);
    this.nextId = change.nextId;
  }

  /** Resolves if the change soon proves to be committed. If that takes longer, it rejects and keeps checking. */
  private async awaitOutcome(change: GraphChange, commit: CommitInDoubt): Promise<void> {
    const uncertain: UncertainCommit = { change, settled: this.pollOutcome(commit) };
    const wasCommitted = await waitAtMost(WAIT_FOR_OUTCOME_MS, uncertain.settled);
    if (wasCommitted) return;
    if (wasCommitted === false)
      throw new SievecastError('unavailable', 'the connection to the store broke: nothing changed');
    this.uncertain = uncertain;
    void uncertain.settled.then((outcome) => {
      uncertain.wasCommitted = outcome;
      if (!outcome && this.uncertain === uncertain) this.uncertain = undefined;
    });
    throw commit;
  }

  private async pollOutcome(commit: CommitInDoubt): Promise<boolean> {
    while (!this.closed) {
      try {
        return await commit.wasCommitted();
      } catch {
        await sleep(POLL_EVERY_MS, undefined, { ref: false });
      }
    }
    return false;
  }
}

/** Combines a backend's graph, accounts and connection into a `Store`. */
export function assembleStore(
  backend: GraphBackend,
  accounts: AccountStore,
  connection: Pick<Store, 'trouble' | 'close'>,
  log: Log,
): Store {
  const graph = new GuardedGraph(backend, log);
  let closing: Promise<void> | undefined;
  return {
    ...accounts,
    // Reads leave an older store unchanged. These writes raise its format, as an older sievecast could misread them.
    saveFilter: (...parameters) => backend.raiseFormat().then(() => accounts.saveFilter(...parameters)),
    putEntry: (...parameters) => backend.raiseFormat().then(() => accounts.putEntry(...parameters)),
    isDurable: true,
    claimGraph: () => graph.claimGraph(),
    loadGraph: () => graph.loadGraph(),
    applyChange: (change) => graph.applyChange(change),
    takeLateChange: () => graph.takeLateChange(),
    savePositions: (batch) => graph.savePositions(batch),
    trouble: () => connection.trouble() ?? graph.trouble(),
    close: () => (closing ??= graph.close().then(() => connection.close())),
  };
}
