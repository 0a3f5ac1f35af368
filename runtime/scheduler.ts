import type { Work } from './work.js';

/** Short, because an actor takes only one message between two slices. */
const SLICE_MS = 2;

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
  private scheduled = false;

  run<Result>(work: Work<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ work, resolve, reject });
      this.schedule();
    });
  }

  private schedule(): void {
    if (this.scheduled || this.waiting.length + this.round.length === 0) return;
    this.scheduled = true;
    setImmediate(() => {
      this.slice();
      this.scheduled = false;
      this.schedule();
    });
  }

  private slice(): void {
    const end = performance.now() + SLICE_MS;
    do {
      if (this.round.length === 0) [this.round, this.waiting] = [this.waiting.reverse(), this.round];
      const job = this.round.pop();
      if (!job) return;
      try {
        const step = job.work.next();
        if (step.done) job.resolve(step.value);
        else this.waiting.push(job);
      } catch (error) {
        job.reject(error);
      }
    } while (performance.now() < end);
  }
}
