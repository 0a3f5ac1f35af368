/** A long computation that yields wherever it may be paused, so that a server can keep its frames flowing. */
export type Work<Result> = Generator<void, Result, void>;

/** At most about a millisecond of work that makes or compares a record for each item. */
export const RECORDS_A_STEP = 512;
/** At most about a millisecond of work that only reads typed arrays. */
export const CELLS_A_STEP = 65_536;

/** Runs work to its end without pausing. */
export function finish<Result>(work: Work<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Work that several callers need. It is done once: each caller that waits for it takes its next step. */
export class SharedWork<Result> {
  private state: { work: Work<Result> } | { result: Result } | { error: unknown };

  constructor(work: Work<Result>) {
    this.state = { work };
  }

  *result(): Work<Result> {
    while ('work' in this.state) {
      try {
        const step = this.state.work.next();
        if (step.done) this.state = { result: step.value };
      } catch (error) {
        this.state = { error };
      }
      if ('work' in this.state) yield;
    }
    if ('error' in this.state) throw this.state.error;
    return this.state.result;
  }
}

/** Keeps results that can be computed again. It may drop any of them at any time. */
export interface Cache<Value> {
  get(key: string): Value | undefined;
  set(key: string, value: Value, bytes: number): unknown;
}

/** Calls `step` on each run of `size` items out of `count`, with a pause between runs. */
export function* inSlices(count: number, size: number, step: (first: number, end: number) => void): Work<void> {
  for (let first = 0; first < count; first += size) {
    if (first > 0) yield;
    step(first, Math.min(count, first + size));
  }
}

/** Visits 0 to `count` - 1, and pauses after every `perStep` of them. */
export function inSteps(count: number, visit: (at: number) => void, perStep: number = RECORDS_A_STEP): Work<void> {
  return inSlices(count, perStep, (first, end) => {
    for (let at = first; at < end; at++) visit(at);
  });
}

export function eachOf<Item>(items: ArrayLike<Item>, visit: (item: Item, at: number) => void): Work<void> {
  return inSteps(items.length, (at) => visit(items[at], at));
}

export function* slicesOf<Item>(items: Item[], size: number): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
