/** The results as a table, for a terminal and for Markdown. */
import { arch, availableParallelism, cpus, loadavg, totalmem, type } from 'node:os';
import { basename } from 'node:path';
import { counterparts, median, meets, spread, type BenchOptions, type Finding, type Target } from './findings.js';

export interface CaseResult {
  name: string;
  findings: Finding[];
  failure?: string;
  /** The same case on the last release. */
  release?: CaseResult;
}

const HEADINGS = ['what', 'median', 'spread (runs)', 'target', 'result'];
const RELEASE_HEADINGS = ['last release', 'its spread', 'ours ÷ its', 'ours is'];

export function describeRun({ graphFile, quick }: BenchOptions): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  const machine = `${cpus()[0]?.model.trim() ?? arch()}, ${availableParallelism()} cores, ${memory} GB, ${type()}`;
  const graph = graphFile === undefined ? 'the demo graph' : basename(graphFile);
  const cautions = [
    quick ? ' Trial sizes (--quick).' : '',
    loadavg()[0] > availableParallelism()
      ? ` The machine is busy (load ${figure(loadavg()[0])}): trust no timing.`
      : '',
  ];
  return `${machine}, Node ${process.versions.node}. Graph: ${graph}.${cautions.join('')}`;
}

/** Three significant digits, but every digit of a whole number. */
export function figure(value: number): string {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString('en-US', digits);
}

function withUnit(value: number, unit: string): string {
  return `${figure(value)}${['×', '%', ''].includes(unit) ? '' : ' '}${unit}`;
}

function describeTarget(target: Target, unit: string): string {
  if ('atMost' in target) return `≤ ${withUnit(target.atMost, unit)}`;
  return 'under' in target ? `< ${withUnit(target.under, unit)}` : `≥ ${withUnit(target.atLeast, unit)}`;
}

function summaryOf({ samples, unit }: Finding): [median: string, spread: string] {
  const { min, max } = spread(samples);
  const range = samples.length > 1 ? `${figure(min)} to ${figure(max)} (${samples.length})` : '(1)';
  return [withUnit(median(samples), unit), range];
}

function verdictOf(value: number, target: Target | undefined, { quick }: BenchOptions): string {
  return !target || quick ? '' : meets(value, target) ? 'met' : 'MISSED';
}

function cellsOf(finding: Finding, options: BenchOptions): string[] {
  const { name, unit, samples, target, notRun } = finding;
  const goal = target ? describeTarget(target, unit) : '';
  if (notRun) return [name, '', '', goal, 'not run'];
  return [name, ...summaryOf(finding), goal, verdictOf(median(samples), target, options)];
}

/** A figure is higher or lower than the release's only if both have a spread, and the two do not overlap. */
function releaseCellsOf(ours: Finding, theirs: Finding | undefined, options: BenchOptions): string[] {
  if (!theirs || ours.notRun || theirs.notRun) return [];
  const [our, their] = [spread(ours.samples), spread(theirs.samples)];
  const times = median(ours.samples) / median(theirs.samples);
  const side = our.min > their.max ? 'HIGHER' : our.max < their.min ? 'LOWER' : 'level';
  const place = Math.min(ours.samples.length, theirs.samples.length) > 1 ? side : 'one run';
  const goal =
    ours.overRelease && `${describeTarget(ours.overRelease, '×')} ${verdictOf(times, ours.overRelease, options)}`;
  return [
    ...summaryOf(theirs),
    Number.isFinite(times) ? withUnit(times, '×') : '',
    goal ? `${place}; ${goal.trim()}` : place,
  ];
}

/** Rows that have the same note share its number. */
function layOut(
  results: CaseResult[],
  options: BenchOptions,
): { headings: string[]; rows: string[][]; notes: string[] } {
  const notes: string[] = [];
  const marked = ([name, ...cells]: string[], note: string | undefined): string[] => {
    if (!note) return [name, ...cells];
    if (!notes.includes(note)) notes.push(note);
    return [`${name} [${notes.indexOf(note) + 1}]`, ...cells];
  };
  const rows = results.flatMap(({ name, findings, failure, release }) => {
    const theirs = counterparts(findings, release?.findings ?? []);
    return [
      failure ? marked([name, '', '', '', 'FAILED'], failure) : [name],
      ...(release?.failure ? [marked(['the last release', '', '', '', 'FAILED'], release.failure)] : []),
      ...findings.map((finding, at) =>
        marked(
          [...cellsOf(finding, options), ...releaseCellsOf(finding, theirs[at], options)],
          finding.notRun ?? finding.note,
        ),
      ),
    ];
  });
  const headings = results.some(({ release }) => release) ? [...HEADINGS, ...RELEASE_HEADINGS] : HEADINGS;
  return { headings, rows, notes: notes.map((note, at) => `${at + 1}. ${note}`) };
}

export function textOf(results: CaseResult[], options: BenchOptions): string {
  const { headings, rows, notes } = layOut(results, options);
  const table = [headings, ...rows.map(([name, ...cells]) => [cells.length > 0 ? `  ${name}` : name, ...cells])];
  const widths = headings.map((_, column) => Math.max(...table.map((row) => row[column]?.length ?? 0)));
  const pad = (cell: string, column: number): string => cell[column === 1 ? 'padStart' : 'padEnd'](widths[column]);
  return [...table.map((row) => row.map(pad).join('  ').trimEnd()), '', ...notes].join('\n').trimEnd();
}

export function markdownOf(results: CaseResult[], options: BenchOptions): string {
  const { headings, rows, notes } = layOut(results, options);
  const body = rows.map((row) => (row.length > 1 ? row : [`**${row[0]}**`]));
  const table = [headings, headings.map((_, column) => (column === 1 ? '---:' : '---')), ...body];
  const lines = table.map(
    (row) => `| ${headings.map((_, at) => (row[at] ?? '').replaceAll('|', '\\|')).join(' | ')} |`,
  );
  return [...lines, '', ...notes].join('\n').trimEnd();
}
