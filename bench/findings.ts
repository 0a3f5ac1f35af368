/** What a case is given and what it hands back. A case is `bench/cases/NAME.ts`, exporting `run` of type `Case`. */
import { setTimeout as sleep } from 'node:timers/promises';

export interface BenchOptions {
  /** The graph file named on the command line. Without one, cases use the demo graph. */
  graphFile?: string;
  /** How many times to repeat each timing. */
  runs: number;
  /** Small sizes, to see that a case works. Such figures are held to no target. */
  quick: boolean;
}

export type Target = { atMost: number } | { atLeast: number } | { under: number };

export interface Finding {
  /** What was measured, as a line of the table. */
  name: string;
  /** Such as `µs`, `ms`, `MB` or `bytes`; `×` for a ratio. */
  unit: string;
  /** One figure a run. The table shows their median and spread. Empty only with `notRun`. */
  samples: number[];
  target?: Target;
  /** Under `--against-release`, the target for this figure divided by the last release's. */
  overRelease?: Target;
  /** What a reader needs in order to read the figure rightly. */
  note?: string;
  /** Why there is no figure: a peer's toolchain is missing, say. */
  notRun?: string;
  /** Where this figure stands in the chart. */
  bar?: { panel: string; label: string };
}

/** A case that finds a wrong result throws. */
export type Case = (options: BenchOptions) => Promise<Finding[]>;

/** The value that `share` (0 to 1) of the samples lie below, interpolated between neighbours. */
export function quantile(samples: readonly number[], share: number): number {
  if (samples.length === 0) throw new Error('There are no samples to summarise.');
  const sorted = samples.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  const below = sorted[Math.floor(place)];
  const above = sorted[Math.ceil(place)];
  return below === above ? below : below + (above - below) * (place % 1);
}

export function median(samples: readonly number[]): number {
  return quantile(samples, 0.5);
}

export function spread(samples: readonly number[]): { min: number; max: number } {
  return { min: quantile(samples, 0), max: quantile(samples, 1) };
}

export function meets(value: number, target: Target): boolean {
  if ('atMost' in target) return value <= target.atMost;
  return 'under' in target ? value < target.under : value >= target.atLeast;
}

/** `over` divided by `under`, run by run. It is not run if either of them was not. */
export function ratio(name: string, over: Finding, under: Finding, target?: Target): Finding {
  const notRun = over.notRun ?? under.notRun;
  if (notRun) return { name, unit: '×', samples: [], target, notRun };
  const paired = over.samples.length === under.samples.length;
  const samples = over.samples.map((value, run) => value / (paired ? under.samples[run] : median(under.samples)));
  return { name, unit: '×', samples, target };
}

/** For each finding, the one of `others` with its name. Where a name repeats, they pair up in order. */
export function counterparts(findings: Finding[], others: Finding[]): (Finding | undefined)[] {
  const left = [...others];
  return findings.map(({ name }) => {
    const at = left.findIndex((other) => other.name === name);
    return at < 0 ? undefined : left.splice(at, 1)[0];
  });
}

/** One sample a run, taken one after another. */
export async function repeat<T>(runs: number, sample: (run: number) => T | Promise<T>): Promise<T[]> {
  const samples: T[] = [];
  for (let run = 0; run < runs; run++) samples.push(await sample(run));
  return samples;
}

/** The CPU time, in milliseconds, that this process (all its threads) spends on `work`. */
export function cpuMs(work: () => unknown): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** Collects garbage and waits for the collector's threads to finish, so that `cpuMs` charges no one for older work. */
export async function settle(): Promise<void> {
  globalThis.gc?.();
  for (let busy = true; busy;) {
    const before = process.cpuUsage();
    await sleep(100);
    const { user, system } = process.cpuUsage(before);
    busy = user + system > 2000;
  }
}
