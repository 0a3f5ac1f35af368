import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Work } from '../runtime/work.js';
import type { ReadOptions } from './options.js';

const TICK_MS = 250;

/** Reports a step that cannot tell how far it is, with the seconds that it has taken. */
export async function withProgress<Result>(
  { onProgress }: ReadOptions,
  step: string,
  work: () => Promise<Result>,
): Promise<Result> {
  if (onProgress === undefined) return work();
  const start = Date.now();
  const report = (done: boolean): void => {
    const seconds = Math.floor((Date.now() - start) / 1000);
    onProgress({ path: '', bytes: 0, totalBytes: 0, done, step: seconds > 0 ? `${step}, ${seconds} s` : step });
  };
  report(false);
  const timer = setInterval(report, TICK_MS, false);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    report(true);
  }
}

/** Runs work to its end, and lets frames and progress go out wherever it pauses. */
export async function inTurns<Result>(work: Work<Result>): Promise<Result> {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
    await nextTurn();
  }
}
