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
  STORE_FORMAT,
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

/** What each kind of store implements beside its accounts. Except for the claim's, its graph calls never overlap. */
export interface GraphBackend extends ClaimRegister, Pick<Store, 'trouble' | 'close'> {
  /** The format in which the store was found. */
  format: unknown;
  /** Marks an older store with the current format, so that an older sievecast refuses to open it. */
  raiseFormat(): Promise<void>;
  /** Converts a graph in an older format to the current one. */
  migrate?(holder: string): Promise<void>;
  load(holder: string | undefined): Promise<StoredGraph>;
  write(write: GraphWrite): Promise<void>;
  writePositions(holder: string, batch: PositionBatch): Promise<void>;
}

const POLL_EVERY_MS = 250;
const WAIT_FOR_OUTCOME_MS = 2000;

/** Keeps the stored graph and its copy in memory consistent: one writer, one write at a time, every outcome known. */
export function guardedStore(backend: GraphBackend, accounts: AccountStore, log: Log): Store {
  const claim = new Claim(backend, () => log.error({}, new ClaimLost().message));
  const queue = new SerialQueue();
  let { format } = backend;
  let nodeCount = 0;
  let nextId = 0;
  /** A change whose commit broke, until it has proved lost or has been taken as a late change. */
  let uncertain: { change: GraphChange; wasCommitted?: boolean } | undefined;
  let isClosed = false;
  let closing: Promise<void> | undefined;

  async function raiseFormat(): Promise<void> {
    if (format !== STORE_FORMAT) await backend.raiseFormat();
    format = STORE_FORMAT;
  }

  function asHolder(write: (holder: string) => Promise<void>): Promise<void> {
    return queue.run(async () => {
      if (isClosed) throw new SievecastError('unavailable', 'the store is closed');
      if (claim.state === 'lost') throw new ClaimLost();
      if (claim.state === 'free') throw new SievecastError('read_only', 'the stored graph has not been claimed');
      try {
        await write(claim.holder);
      } catch (error) {
        if (error instanceof ClaimLost) claim.lose();
        throw error;
      }
    });
  }

  function countAfter(change: GraphChange): number {
    const added = change.upsertNodes.reduce((count, node) => count + Number(node.id >= nextId), 0);
    return nodeCount + added + (change.reusedIds?.length ?? 0) - change.removeNodes.length;
  }

  function updateCounts(change: GraphChange): void {
    nodeCount = countAfter(change);
    nextId = change.nextId;
  }

  async function pollOutcome(commit: CommitInDoubt): Promise<boolean> {
    while (!isClosed) {
      try {
        return await commit.wasCommitted();
      } catch {
        await sleep(POLL_EVERY_MS, undefined, { ref: false });
      }
    }
    return false;
  }

  /** Resolves if the change soon proves to be committed. If that takes longer, it rejects and keeps checking. */
  async function awaitOutcome(change: GraphChange, commit: CommitInDoubt): Promise<void> {
    const outcome = pollOutcome(commit);
    const wasCommitted = await waitAtMost(WAIT_FOR_OUTCOME_MS, outcome);
    if (wasCommitted) return;
    if (wasCommitted === false)
      throw new SievecastError('unavailable', 'the connection to the store broke: nothing changed');
    uncertain = { change };
    void outcome.then((wasCommitted) => {
      if (uncertain?.change === change) uncertain = wasCommitted ? { change, wasCommitted } : undefined;
    });
    throw commit;
  }

  return {
    ...accounts,
    // Reads leave an older store unchanged. These writes raise its format, as an older sievecast could misread them.
    saveFilter: (...parameters) => raiseFormat().then(() => accounts.saveFilter(...parameters)),
    putEntry: (...parameters) => raiseFormat().then(() => accounts.putEntry(...parameters)),
    isDurable: true,

    claimGraph: () =>
      queue.run(async () => {
        await claim.take();
        await raiseFormat();
        await backend.migrate?.(claim.holder);
      }),

    loadGraph: () =>
      queue.run(async () => {
        const stored = await backend.load(claim.state === 'held' ? claim.holder : undefined);
        // A load waits for any commit in progress, so its result already reflects that commit's outcome.
        uncertain = undefined;
        nodeCount = stored.graph.nodes.count;
        nextId = stored.graph.nextId;
        return stored;
      }),

    applyChange: (change) =>
      asHolder(async (holder) => {
        if (uncertain) throw new SievecastError('unavailable', 'an earlier change is still being settled: try again');
        const { upsertNodes } = change;
        const endsLayout = upsertNodes.length === countAfter(change) && upsertNodes.every(isPlaced);
        const [firstNewId, reused] = [nextId, new Set(change.reusedIds)];
        const isNew = (id: number): boolean => id >= firstNewId || reused.has(id);
        try {
          await backend.write({ holder, change, isNew, endsLayout });
        } catch (error) {
          if (!(error instanceof CommitInDoubt)) throw error;
          await awaitOutcome(change, error);
        }
        updateCounts(change);
      }),

    takeLateChange() {
      if (!uncertain?.wasCommitted) return undefined;
      const { change } = uncertain;
      uncertain = undefined;
      updateCounts(change);
      return change;
    },

    savePositions({ ids, positions, ...layout }) {
      // Copied, because the caller's positions keep changing while this waits in the queue.
      const batch = { ids: ids.slice(), positions: positions.slice(), ...layout };
      return asHolder((holder) => backend.writePositions(holder, batch));
    },

    trouble() {
      const unsettled = uncertain && 'a change is still being settled after a broken commit';
      return backend.trouble() ?? (claim.state === 'lost' ? new ClaimLost().message : unsettled);
    },

    close: () =>
      (closing ??= queue.run(async () => {
        isClosed = true;
        // If releasing fails, the next process takes the claim over as it would from a dead holder.
        await claim.release().catch(() => undefined);
        await backend.close();
      })),
  };
}
