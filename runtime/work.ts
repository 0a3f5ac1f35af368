/** A long computation that yields wherever it may be paused, so that a server can keep its frames flowing. */
export type Work<Result> = Generator<void, Result, void>;

/** Runs work to its end without pausing. */
export function finish<Result>(work: Work<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Calls `step` on each run of `size` items out of `count`, with a pause between runs. */
export function* inSlices(count: number, size: number, step: (first: number, end: number) => void): Work<void> {
  for (let first = 0; first < count; first += size) {
    if (first > 0) yield;
    step(first, Math.min(count, first + size));
  }
}

export function* slicesOf<Item>(items: Item[], size: number): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
