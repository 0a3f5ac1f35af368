/** `npm run bench`: runs each case in a process of its own, and prints one table. docs/performance.md has the method. */
import { Command, InvalidArgumentError } from 'commander';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { buildRelease } from '../scripts/release.js';
import { chartOf } from './chart.js';
import type { BenchOptions } from './findings.js';
import { IN_PROCESS_CASES, pooled } from './release.js';
import { describeRun, markdownOf, textOf, type CaseResult } from './table.js';

const CASE_TIME_LIMIT_MS = 30 * 60_000;
const FIRST_CASES = [
  'frame-cost',
  'frame-bytes',
  'new-filter',
  'slider',
  'layout',
  'loading',
  'connections',
  'joining',
];

const allCases = readdirSync(new URL('cases', import.meta.url)).map((file) => basename(file, '.ts'));
const cases = [...new Set([...FIRST_CASES.filter((name) => allCases.includes(name)), ...allCases])];

function parseCases(list: string): string[] {
  const names = list.split(',');
  const unknown = names.find((name) => !cases.includes(name));
  if (unknown !== undefined) throw new InvalidArgumentError(`There is no case "${unknown}". Try: ${cases.join(', ')}.`);
  return names;
}

function parseRuns(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number, 1 or more.');
  return Number(text);
}

/** npm runs scripts in the package's folder, but a path means what it meant where the user typed it. */
function userPath(path: string): string {
  return resolve(process.env.INIT_CWD ?? '', path);
}

/**
 * Measures this checkout, or the release in the folder `build`.
 * The case's temporary files go into a folder that is removed here, however the case ends.
 */
async function runCase(name: string, options: BenchOptions, build?: string): Promise<CaseResult> {
  const scratch = mkdtempSync(join(tmpdir(), 'sievecast-bench-'));
  const removeScratch = (): void => rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  process.once('exit', removeScratch);
  const runner =
    build && IN_PROCESS_CASES.includes(name)
      ? join(build, 'bench/run-case.ts')
      : new URL('run-case.ts', import.meta.url);
  const child = fork(runner, [name, JSON.stringify(options)], {
    execArgv: [...process.execArgv, '--expose-gc'],
    env: { ...process.env, TMPDIR: scratch, TEMP: scratch, BENCH_BUILD: build },
    serialization: 'advanced',
    timeout: CASE_TIME_LIMIT_MS,
  });
  let result: CaseResult | undefined;
  child.once('message', (message: CaseResult) => (result = message));
  const [code, signal] = await once(child, 'close');
  process.off('exit', removeScratch);
  removeScratch();
  return result ?? { name, findings: [], failure: `its process ended with ${signal ?? `exit code ${code}`}` };
}

const command = new Command('npm run bench --')
  .argument('[GRAPH_FILE]', 'the graph for the cases that take one (default: the demo graph)', userPath)
  .option('--only <cases>', `some of: ${cases.join(', ')}`, parseCases)
  .option('--runs <n>', 'how many times to repeat each timing (default: 5, or 2 with --quick)', parseRuns)
  .option('--quick', 'small sizes, to see that the cases work; no target is judged', false)
  .option('--against-release', 'run each case on the last release too, and compare the figures')
  .option('--turns <n>', 'with --against-release: how many times the two builds take turns', parseRuns, 1)
  .option('--out <folder>', 'also write results.json, table.md and frame-cost.svg there', userPath)
  .parse();
const [graphFile] = command.processedArgs as [string | undefined];
const { only, runs, quick, againstRelease, turns, out } = command.opts<{
  only?: string[];
  runs?: number;
  quick: boolean;
  againstRelease?: boolean;
  turns: number;
  out?: string;
}>();
if (graphFile !== undefined && !existsSync(graphFile)) command.error(`error: there is no file ${graphFile}`);
if (out !== undefined) mkdirSync(out, { recursive: true });
process.once('SIGINT', () => process.exit(130));

const options: BenchOptions = { graphFile, runs: runs ?? (quick ? 2 : 5), quick };
const release = againstRelease ? buildRelease() : undefined;

/** Who goes first changes with each turn, so that a machine that grows slower or faster favours neither. */
async function runInTurns(name: string): Promise<CaseResult> {
  const [ours, theirs]: CaseResult[][] = [[], []];
  for (let turn = 0; turn < turns; turn++) {
    if (turn % 2 === 1) theirs.push(await runCase(name, options, release));
    ours.push(await runCase(name, options));
    if (turn % 2 === 0) theirs.push(await runCase(name, options, release));
  }
  return { ...pooled(ours), release: pooled(theirs) };
}

const setting = describeRun(options);
const results: CaseResult[] = [];
console.log(`${setting}\n`);
for (const name of only ?? cases) {
  const started = performance.now();
  console.error(`Running ${name}`);
  const result = await (release ? runInTurns(name) : runCase(name, options));
  results.push(result);
  console.error(`  ${result.failure ? 'failed after' : 'took'} ${Math.round((performance.now() - started) / 1000)} s`);
  if (out === undefined) continue;
  writeFileSync(join(out, 'results.json'), `${JSON.stringify({ setting, results }, null, 2)}\n`);
  writeFileSync(join(out, 'table.md'), `${setting}\n\n${markdownOf(results, options)}\n`);
  const bars = results.flatMap(({ findings }) => findings).filter(({ bar, notRun }) => bar && !notRun);
  if (bars.length > 0) writeFileSync(join(out, 'frame-cost.svg'), chartOf(bars));
}
console.log(`\n${textOf(results, options)}`);
if (results.some(({ failure, release }) => failure ?? release?.failure)) process.exitCode = 1;
