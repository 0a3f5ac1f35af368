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
  /** No position of the built-in layout's is left. */
  endsLayout: boolean;
}

/** What differs between the stores' graphs. Its methods other than the claim's are called one at a time. */
export interface GraphBackend extends ClaimRegister {
  /** Marks an older store as of today's format, so that an older sievecast refuses it. */
  raiseFormat(): Promise<void>;
  /** Moves an older format's graph to where today's has it. */
  migrate?(holder: string): Promise<void>;
  load(holder: string | undefined): Promise<StoredGraph>;
  write(write: GraphWrite): Promise<void>;
  writePositions(holder: string, batch: PositionBatch): Promise<void>;
}

interface Doubt {
  change: GraphChange;
  /** Resolves once it is known whether the change landed. */
  settled: Promise<boolean>;
  landed?: boolean;
}

const ASK_EVERY_MS = 250;
const WAIT_FOR_OUTCOME_MS = 2000;

/** Keeps a stored graph and its one copy in memory in step: one writer, one write at a time, no commit left in doubt. */
class GuardedGraph {
  private readonly claim: Claim;
  private readonly queue = new SerialQueue();
  private nodeCount = 0;
  private nextId = 0;
  private doubt?: Doubt;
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
      // A load waits for any commit under way, so what it read is the outcome.
      this.doubt = undefined;
      this.nodeCount = stored.graph.nodes.count;
      this.nextId = stored.graph.nextId;
      return stored;
    });
  }

  applyChange(change: GraphChange): Promise<void> {
    return this.asHolder(async (holder) => {
      if (this.doubt) throw new SievecastError('unavailable', 'an earlier change is still being settled: try again');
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
      this.follow(change);
    });
  }

  takeLateChange(): GraphChange | undefined {
    if (!this.doubt?.landed) return undefined;
    const { change } = this.doubt;
    this.doubt = undefined;
    this.follow(change);
    return change;
  }

  savePositions({ ids, positions, ...layout }: PositionBatch): Promise<void> {
    // The caller's nodes move on while this waits for its turn.
    const batch = { ids: ids.slice(), positions: positions.slice(), ...layout };
    return this.asHolder((holder) => this.backend.writePositions(holder, batch));
  }

  trouble(): string | undefined {
    if (this.claim.state === 'lost') return new ClaimLost().message;
    return this.doubt && 'a change is still being settled after a broken commit';
  }

  close(): Promise<void> {
    return this.queue.run(async () => {
      this.closed = true;
      // A claim that cannot be handed back is taken over like a dead holder's.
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

  private follow(change: GraphChange): void {
    this.nodeCount = this.countAfter(change);
    this.nextId = change.nextId;
  }

  /** Resolves if the change soon proves to have landed. If that takes longer, the doubt outlives the call. */
  private async awaitOutcome(change: GraphChange, commit: CommitInDoubt): Promise<void> {
    const doubt: Doubt = { change, settled: this.keepAsking(commit) };
    const landed = await waitAtMost(WAIT_FOR_OUTCOME_MS, doubt.settled);
    if (landed) return;
    if (landed === false) throw new SievecastError('unavailable', 'the connection to the store broke: nothing changed');
    this.doubt = doubt;
    void doubt.settled.then((outcome) => {
      doubt.landed = outcome;
      if (!outcome && this.doubt === doubt) this.doubt = undefined;
    });
    throw commit;
  }

  private async keepAsking(commit: CommitInDoubt): Promise<boolean> {
    while (!this.closed) {
      try {
        return await commit.landed();
      } catch {
        await sleep(ASK_EVERY_MS, undefined, { ref: false });
      }
    }
    return false;
  }
}

/** Makes a whole store of one kind's parts. */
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
    // Reading leaves an older store as it is. These may write what an older sievecast would misread.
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
