import { setTimeout as sleep } from 'node:timers/promises';
import { compact, needsCompaction } from '../../graph/edit/compaction.js';
import { planCopy, planImport } from '../../graph/edit/diff.js';
import { planGroup, type EditSummary, type GraphEdit } from '../../graph/edit/edit.js';
import { growthOf, withWholeRecords } from '../../graph/edit/plan.js';
import type { Graph } from '../../graph/graph.js';
import { isEmptyChange, type GraphChange } from '../../graph/records.js';
import type { LiveGraph, Succession } from '../../live/live-graph.js';
import { CommitInDoubt, type GraphStore } from '../../persistence/store.js';
import { SievecastError } from '../../protocol/errors.js';
import type { Limits } from '../../protocol/limits.js';
import type { Log } from '../../runtime/log.js';
import { SerialQueue } from '../../runtime/serial-queue.js';
import type { Work } from '../../runtime/work.js';
import { PositionSaver } from './write-positions.js';

export interface GraphHome {
  /** Present where the graph is the stored one. */
  store?: GraphStore;
  /** A graph that is not the stored one takes writes, in memory only. */
  writable?: boolean;
  /** Reads the files or runs the queries again. */
  readSource?: () => Promise<Graph>;
}

export interface WriterServices {
  live: LiveGraph;
  home: GraphHome;
  /** Whether changes are passed on, as an origin passes them to its relays. */
  hasFollowers(): boolean;
  limits: Limits;
  log: Log;
}

/** A change failed half way. The served version is whole, but no later one can be made from it. */
export class BrokenGraph extends Error {}

interface WaitingEdit {
  edit: GraphEdit;
  resolve(summary: EditSummary): void;
  reject(error: unknown): void;
}

const MOST_WAITING_WRITES = 1000;
const RECOVERY_PAUSE_MS = 1000;

/** Makes every change to the served graph, one at a time and in the order asked. Edits that wait share one commit. */
export class GraphWriter {
  /** Resolves if a change fails half way. From then on this writer refuses everything. */
  readonly broken: Promise<BrokenGraph>;
  /** A write failed, but the store may have committed it. */
  private isInDoubt = false;
  private onBroken!: (error: BrokenGraph) => void;
  private readonly store?: GraphStore;
  private readonly positions?: PositionSaver;
  private readonly queue = new SerialQueue();
  private waitingWrites = 0;
  /** The edits at the end of the queue, which further edits may join. */
  private openGroup?: WaitingEdit[];
  /** A source is read outside the queue, so that a slow one holds up no write. */
  private readonly reloads = new SerialQueue();
  /** A reload that has not begun, which later askers share. */
  private nextReload?: Promise<EditSummary>;
  private isRefusing = false;
  private isMaintaining = false;

  private readonly live: LiveGraph;

  constructor(
    private readonly services: WriterServices,
    private readonly onServed: (succession: Succession) => void,
  ) {
    const { live, home } = services;
    this.live = live;
    this.broken = new Promise((resolve) => (this.onBroken = resolve));
    this.store = home.store?.isDurable === false ? undefined : home.store;
    this.positions = this.store && new PositionSaver(live, this.store);
  }

  async edit(edit: GraphEdit): Promise<EditSummary> {
    if (!this.services.home.store && !this.services.home.writable) {
      const advice = 'import it and serve the stored graph, or serve it with --writable';
      throw new SievecastError('read_only', `this graph is read-only: ${advice}`);
    }
    return this.admit(
      () =>
        new Promise((resolve, reject) => {
          if (this.openGroup) return void this.openGroup.push({ edit, resolve, reject });
          const group = [{ edit, resolve, reject }];
          void this.queue.run(() => this.commitAll(group));
          this.openGroup = group;
        }),
    );
  }

  reload(): Promise<EditSummary> {
    return (this.nextReload ??= this.reloads.run(async () => {
      this.nextReload = undefined;
      const source = await this.services.home.readSource?.();
      return this.enqueue(() => this.follow(source));
    }));
  }

  /** For a relay, which follows its origin through this and `replace`. */
  apply(change: GraphChange): Promise<void> {
    return this.enqueue(() => this.applyNow(change).then(() => this.compactIfDue()));
  }

  replace(graph: Graph): Promise<void> {
    return this.enqueue(() => this.replaceNow(graph));
  }

  /** Stores the positions that the store lacks. */
  async savePositions(): Promise<void> {
    await this.enqueue(async () => this.positions?.save());
  }

  /** Call several times a second. Stores positions when that is due, and looks for a late commit. */
  maintain(): void {
    const savesPositions = this.positions?.isDue() === true;
    if (this.isMaintaining || this.isRefusing || !(savesPositions || this.isInDoubt)) return;
    this.isMaintaining = true;
    void this.enqueue(async () => {
      await this.catchUpNow();
      if (savesPositions) await this.positions!.save();
    })
      .catch(
        (error: Error) =>
          savesPositions && this.services.log.warn({ reason: error.message }, 'positions could not be stored'),
      )
      .finally(() => (this.isMaintaining = false));
  }

  /** Refuses all that waits. Resolves once the write under way has ended. */
  close(): Promise<void> {
    this.isRefusing = true;
    return this.queue.run(() => {});
  }

  /** Starts again from the store, or else from a rebuilt copy. Tries each second, and refuses other writes meanwhile. */
  async recover(signal?: AbortSignal, previous?: GraphWriter): Promise<void> {
    await Promise.all([this.close(), previous?.close()]);
    while (!signal?.aborted) {
      try {
        const graph = (await this.store?.loadGraph())?.graph ?? (await this.run(compact(this.live.graph)));
        graph.startLineage();
        await this.replaceNow(graph);
        this.isRefusing = false;
        return;
      } catch (error) {
        this.services.log.error({ err: error }, 'the graph could not be read again');
        await sleep(RECOVERY_PAUSE_MS, undefined, { ref: false });
      }
    }
  }

  private async admit<Result>(write: () => Promise<Result>): Promise<Result> {
    this.checkOpen();
    if (this.waitingWrites >= MOST_WAITING_WRITES) {
      throw new SievecastError('unavailable', `${MOST_WAITING_WRITES} writes are already waiting`);
    }
    this.waitingWrites++;
    try {
      return await write();
    } finally {
      this.waitingWrites--;
    }
  }

  private checkOpen(): void {
    if (this.isRefusing) throw new SievecastError('unavailable', 'the graph is being read again');
  }

  private enqueue<Result>(write: () => Promise<Result>): Promise<Result> {
    return this.admit(() => {
      this.openGroup = undefined;
      return this.queue.run(() => {
        this.checkOpen();
        return write();
      });
    });
  }

  private async commitAll(waiting: WaitingEdit[]): Promise<void> {
    while (waiting.length > 0) {
      await this.commitSome(waiting).catch((error: unknown) =>
        waiting.splice(0).forEach(({ reject }) => reject(error)),
      );
      await this.compactIfDue().catch((err: unknown) =>
        this.services.log.error({ err }, 'the graph could not be compacted'),
      );
    }
    if (this.openGroup === waiting) this.openGroup = undefined;
  }

  /** Takes the first edits off the list, and answers them once they are durable and served. */
  private async commitSome(waiting: WaitingEdit[]): Promise<void> {
    this.checkOpen();
    await this.catchUpNow();
    const { graph, positions } = this.live;
    const { maxAttributes } = this.services.limits;
    const { change, outcomes } = await this.run(planGroup(graph, waiting, { positions, maxAttributes }));
    const group = waiting.splice(0, outcomes.length);
    try {
      if (outcomes.some((outcome) => !(outcome instanceof Error))) await this.commit(change);
    } catch (error) {
      const isOfAll = group.length === 1 || error instanceof CommitInDoubt || error instanceof BrokenGraph;
      // One edit may be the cause, as when another program has locked its node: the others must not fail with it.
      for (const one of group) {
        if (isOfAll) one.reject(error);
        else await this.commitSome([one]).catch(one.reject);
      }
      return;
    }
    outcomes.forEach((outcome, at) =>
      outcome instanceof Error ? group[at].reject(outcome) : group[at].resolve(outcome),
    );
  }

  private async commit(change: GraphChange): Promise<void> {
    // While memory may lag behind the store, only the store can say that a change is not needed.
    if (isEmptyChange(change) && !this.isInDoubt) return;
    const refusal = this.live.budget.graphRefusal();
    if (refusal || this.store || this.services.hasFollowers())
      change = await this.run(withWholeRecords(this.live.graph, change));
    if (refusal && (await this.run(growthOf(this.live.graph, change))) > 0) throw refusal;
    this.isInDoubt = true;
    await this.store?.applyChange(change);
    this.isInDoubt = false;
    if (!isEmptyChange(change)) await this.applyNow(change);
  }

  /** Applies a change that the store committed after the write had been given up. */
  private async catchUpNow(): Promise<void> {
    const change = this.store?.takeLateChange();
    if (!change) return;
    this.isInDoubt = false;
    await this.applyNow(change);
  }

  /** Makes the graph equal to the store's, or else to the source's. */
  private async follow(source: Graph | undefined): Promise<EditSummary> {
    const { store, live } = this;
    await this.catchUpNow();
    const incoming = (await store?.loadGraph())?.graph ?? source ?? live.graph;
    // Another program may have written ids of its own choosing, and later writes name nodes by the store's ids.
    const copied = store && (await this.run(planCopy(live.graph, incoming, true)));
    const { change, summary } = copied ?? (await this.run(planImport(live.graph, incoming, 'replace')));
    if (store && !copied) await this.replaceNow(incoming);
    else if (!isEmptyChange(change)) await this.applyNow(change);
    await this.compactIfDue();
    return summary;
  }

  private async applyNow(change: GraphChange): Promise<void> {
    const { live } = this;
    try {
      if (!(await this.run(live.graph.hasRowsFor(change)))) await this.compactNow(change);
      await this.run(live.apply(change, this.onServed));
    } catch (cause) {
      const error = new BrokenGraph('a change failed half way', { cause });
      this.isRefusing = true;
      this.onBroken(error);
      throw error;
    }
  }

  private replaceNow(graph: Graph): Promise<void> {
    return this.run(this.live.serve(graph, this.onServed));
  }

  private async compactIfDue(): Promise<void> {
    if (!this.isRefusing && needsCompaction(this.live.graph)) await this.compactNow();
  }

  private async compactNow(change?: GraphChange): Promise<void> {
    await this.replaceNow(await this.run(compact(this.live.graph, change)));
  }

  private run<Result>(work: Work<Result>): Promise<Result> {
    return this.live.scheduler.runWrite(work);
  }
}
