import type { Driver, Record as Row, Transaction } from 'neo4j-driver';
import { SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import { CommitInDoubt, reasonOf } from '../store.js';
import { codeOf, isOutage, type Neo4jAddress } from './connect.js';
import { LockWatch } from './lock-watch.js';

const PROBE_EVERY_MS = 500;
/** Counted in timer ticks instead of time, so that a stall of our own event loop is not blamed on Neo4j. */
const MAX_SILENT_TICKS = 16;
const MAX_TRIES = 5;
/** Neo4j ended the transaction to break a deadlock, or another sievecast ended it as stalled. */
const ROLLED_BACK = /\.(DeadlockDetected|Terminated|LockClientStopped)$/;

export interface TransactionOptions {
  /** For work that only reads and takes locks. */
  rollBack?: boolean;
  /** Checks whether the commit took effect, if its answer was lost. */
  wasCommitted?: () => Promise<boolean>;
}

/** Hands each row over as it arrives, so that a large result is never held whole. */
export async function eachRow(
  transaction: Transaction,
  query: string,
  parameters: object,
  onRow: (row: Row) => void,
): Promise<void> {
  for await (const row of transaction.run(query, parameters)) onRow(row);
}

/** The store's connection to Neo4j. It detects outages, and fails calls at once during one. */
export class Neo4jLink {
  trouble: string | undefined;
  /** A separate driver for health checks, so that they never queue behind other work. */
  private readonly prober: Driver;
  private readonly locks = new LockWatch(async (...query) => (await this.address.query(this.prober, ...query)).records);
  private readonly timer: NodeJS.Timeout;
  private readonly running = new Set<AbortController>();
  private silentTicks: number | undefined;
  private probes = 0;

  constructor(
    private readonly address: Neo4jAddress,
    private readonly driver: Driver,
    private readonly log: Log,
  ) {
    this.prober = address.newDriver();
    this.timer = setInterval(() => this.tick(), PROBE_EVERY_MS).unref();
  }

  /** One query in a transaction of its own. */
  run(query: string, parameters: object = {}): Promise<Row[]> {
    return this.transact(async (transaction) => (await transaction.run(query, parameters)).records);
  }

  /** `work` may run more than once. The driver's retries are not used, as they could repeat a commit that succeeded. */
  async transact<Result>(
    work: (transaction: Transaction) => Promise<Result>,
    options: TransactionOptions = {},
  ): Promise<Result> {
    for (let tries = 1; ; tries++) {
      if (this.trouble !== undefined) throw new SievecastError('unavailable', this.trouble);
      const progress = { isCommitting: false };
      try {
        return await this.attempt(work, options, progress);
      } catch (error) {
        if (ROLLED_BACK.test(codeOf(error)) && tries < MAX_TRIES) continue;
        if (progress.isCommitting && options.wasCommitted) throw new CommitInDoubt(options.wasCommitted);
        throw this.refusalFor(error);
      }
    }
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.locks.close();
    this.probes++;
    this.abandonAll('the store is closed');
    await Promise.allSettled([this.driver.close(), this.prober.close()]);
  }

  private attempt<Result>(
    work: (transaction: Transaction) => Promise<Result>,
    { rollBack = false }: TransactionOptions,
    progress: { isCommitting: boolean },
  ): Promise<Result> {
    const control = new AbortController();
    const session = this.driver.session({ ...this.address.session, fetchSize: 10_000 });
    const { metadata, unwatch } = this.locks.watch((error) => control.abort(error));
    const perform = async (): Promise<Result> => {
      const transaction = session.beginTransaction({ metadata });
      const result = await work(transaction);
      // If the caller was already told that this failed, it must not be committed.
      control.signal.throwIfAborted();
      progress.isCommitting = !rollBack;
      await (rollBack ? transaction.rollback() : transaction.commit());
      return result;
    };
    this.running.add(control);
    return new Promise<Result>((resolve, reject) => {
      control.signal.onabort = () => reject(control.signal.reason);
      perform().then(resolve, reject);
    }).finally(() => {
      this.running.delete(control);
      unwatch();
      // This also ends a wait for a lock.
      session.close().catch(() => undefined);
    });
  }

  private refusalFor(error: unknown): unknown {
    if (error instanceof SievecastError) return error;
    if (isOutage(error)) return new SievecastError('unavailable', this.address.explain(error));
    const code = codeOf(error);
    if (code.endsWith('.ConstraintValidationFailed')) {
      return new SievecastError('conflict', `a constraint in Neo4j refuses the write: ${reasonOf(error)}`);
    }
    if (code.includes('Memory')) {
      return new SievecastError('unavailable', 'Neo4j has too little memory for this transaction: give it more heap');
    }
    return code.startsWith('Neo.') ? new SievecastError('unavailable', `Neo4j failed: ${reasonOf(error)}`) : error;
  }

  private tick(): void {
    if (this.silentTicks !== undefined) {
      if (++this.silentTicks < MAX_SILENT_TICKS) return;
      this.wentDown(this.address.explain(new Error('it does not answer')));
    }
    this.silentTicks = 0;
    const probe = ++this.probes;
    const onProbeResult = (trouble?: string): void => {
      if (probe !== this.probes) return;
      this.silentTicks = undefined;
      if (trouble === undefined) this.cameBack();
      else this.wentDown(trouble);
    };
    this.address.ping(this.prober).then(
      () => onProbeResult(),
      (error: unknown) => onProbeResult(isOutage(error) ? this.address.explain(error) : undefined),
    );
  }

  private wentDown(trouble: string): void {
    if (this.trouble === undefined) this.log.error({ reason: trouble }, 'Neo4j is down: writes are refused for now');
    this.abandonAll(trouble);
  }

  private cameBack(): void {
    if (this.trouble !== undefined) this.log.info({}, 'Neo4j is back');
    this.trouble = undefined;
  }

  private abandonAll(trouble: string): void {
    this.trouble = trouble;
    for (const control of this.running) control.abort(new SievecastError('unavailable', trouble));
  }
}
