import type { Work } from './work.js';

/** Short, because an actor takes only one message between two slices. */
const SLICE_MS = 2;
/** A turn of the event loop that takes longer than this had input to read or messages to handle. */
const BUSY_TURN_MS = 0.1;
/** After a slice overruns, another overrun is allowed for during this time. */
const OVERRUN_MEMORY_MS = 1000;
/** Work gives up at most this share of the time before a deadline. */
const MARGIN_SHARE = 0.3;

interface Job {
  work: Work<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Runs all costly work in turns and in short slices, so that frames keep flowing and no job waits for a long one. */
export class Scheduler {
  private waiting: Job[] = [];
  /** This round's jobs, the next one last. */
  private round: Job[] = [];
  /** The writer's jobs. They take every second step, so that no number of reads holds up a write. */
  private readonly writes: Job[] = [];
  private isWritersTurn = false;
  private scheduled = false;
  private deadline = -Infinity;
  private longestMargin = 0;
  private overrun = { ms: 0, at: -Infinity };

  /** Tests replace the clock. */
  constructor(private readonly now: () => number = () => performance.now()) {}

  run<Result>(work: Work<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ work, resolve, reject });
      this.schedule();
    });
  }

  /** Its first step is taken at once. Most writes need no other, and so wait for no slice. */
  runWrite<Result>(work: Work<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const first = work.next();
      if (first.done) return resolve(first.value);
      this.writes.push({ work, resolve, reject });
      this.schedule();
    });
  }

  /** Keeps the thread free at that time, by starting no slice that is likely to run past it. */
  keepFree(deadline: number): void {
    this.deadline = deadline;
    this.longestMargin = (deadline - this.now()) * MARGIN_SHARE;
  }

  private get hasJobs(): boolean {
    return this.waiting.length + this.round.length + this.writes.length > 0;
  }

  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => this.takeTurn());
  }

  private takeTurn(): void {
    const started = this.now();
    const margin = started - this.overrun.at < OVERRUN_MEMORY_MS ? this.overrun.ms : 0;
    if (started < this.deadline && started + Math.min(margin, this.longestMargin) > this.deadline) {
      setTimeout(() => this.afterInput(this.now()), this.deadline - started);
      return;
    }
    this.slice(started + SLICE_MS);
    const ended = this.now();
    if (ended - started > Math.max(margin, SLICE_MS * 2)) this.overrun = { ms: ended - started, at: ended };
    if (this.hasJobs) this.afterInput(ended);
    else this.scheduled = false;
  }

  /**
   * A turn of the event loop reads only part of a large message, such as a publisher's. With a slice between any two
   * turns it would miss its tick, so busy turns may follow each other for as long as a slice.
   */
  private afterInput(since: number, lastTurn = since): void {
    setImmediate(() => {
      const now = this.now();
      if (now - lastTurn > BUSY_TURN_MS && now - since < SLICE_MS) this.afterInput(since, now);
      else this.takeTurn();
    });
  }

  private slice(end: number): void {
    do {
      if (this.round.length === 0) [this.round, this.waiting] = [this.waiting.reverse(), this.round];
      this.isWritersTurn = this.writes.length > 0 && (!this.isWritersTurn || this.round.length === 0);
      const job = this.isWritersTurn ? this.writes.shift() : this.round.pop();
      if (!job) return;
      try {
        const step = job.work.next();
        if (step.done) job.resolve(step.value);
        else (this.isWritersTurn ? this.writes : this.waiting).push(job);
      } catch (error) {
        job.reject(error);
      }
    } while (this.now() < end);
  }
}
