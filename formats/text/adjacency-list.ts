import { dataLines, isComment, LineReader, wordsOf } from '../lines.js';
import { isNumber } from '../mapping/numbers.js';
import { addEdge, type TextFormat, type TextReading } from '../reader.js';
import { NoGraphError } from '../remarks.js';
import { parsePythonDict } from './python-dict.js';

/** `a b c`, `a: b, c`, `a -> b c` or `a;b;c`. */
function namesIn(line: string): string[] {
  const [, source, rest] = /^([^\s:]+|[^:]*[^\s:](?=: .*,))(?::(?=\s|$)|\s->)(.*)$/.exec(line.trimStart()) ?? [];
  const text = rest ?? line;
  const mark = /[\t;,]/.exec(text.trim())?.[0];
  const names = mark ? text.split(mark).map((name) => name.trim().replace(/^"(.*)"$/, '$1')) : wordsOf(text);
  return [source ?? '', ...names].filter((name) => name !== '');
}

const isFromNetworkx = ({ head }: TextReading): boolean => /^#.*\n+# GMT \w{3} .*\n+#/.test(head);
const isNamed = (reading: TextReading): boolean => /^adj(list)?$/.test(reading.extension) || isFromNetworkx(reading);

/** A node and its neighbours a line, or networkx's form of several lines: a node and its degree, then a line for each. */
class AdjacencyListReader extends LineReader {
  private readonly isMultiline = dataLines(this.reading).some((line) => /\s\{.*\}\s*$/.test(line));
  private source = '';

  constructor(reading: TextReading) {
    super(reading);
    if (reading.options.format !== undefined || isNamed(reading)) return;
    const rows = dataLines(reading, Infinity).map(namesIn);
    const [nodes, edges] = rows[0].map(Number);
    if (rows[0].length === 2 && rows.length - 1 <= nodes && rows.slice(1).flat().length === edges * 2) {
      throw new NoGraphError('this is METIS, which is not read; save the graph as plain JSON, GraphML or CSV');
    }
    reading.remarks.warnAboutFile(
      'each line is read as a node and its neighbours; if a third value is a weight or a type, use --format edge-list',
    );
  }

  protected readLine(text: string): void {
    if (isComment(text)) return;
    const dictionary = this.isMultiline ? text.search(/\s\{/) : -1;
    const [first, ...targets] = namesIn(
      dictionary === -1 ? text.replace(/\s#(\s.*)?$/, '') : text.slice(0, dictionary),
    );
    if (first === undefined) return;
    if (dictionary !== -1 && this.source !== '') {
      return addEdge(this.reading, [this.source, first], parsePythonDict(text.slice(dictionary + 1)));
    }
    this.source = first;
    if (targets.length === 0 || this.isMultiline) this.reading.draft.mention(first);
    else for (const target of targets) this.reading.draft.addEdge({ source: first, target });
  }
}

/** Without a known extension: each node starts one line, lines differ in length, and the other values are nodes. */
function recognises(reading: TextReading): boolean {
  if (isNamed(reading)) return true;
  const lines = dataLines(reading);
  if (lines.length < 3 || lines.some((line) => /[{(]/.test(line))) return false;
  const rows = lines.map(namesIn);
  const sources = new Set(rows.map(([source]) => source));
  const widths = new Set(rows.map(({ length }) => length));
  const hasColons = lines.every((line) => /^[^:]+:(\s|$)/.test(line));
  if (widths.size === 1 && !hasColons) return false;
  const later = rows.flatMap((row) => row.slice(hasColons ? 1 : 2));
  if (later.length === 0 || later.some((name) => isNumber(name) && !/^\d+$/.test(name))) return false;
  const areNumbers = rows.every((row) => row.every((name) => /^\d+$/.test(name)));
  if (areNumbers && widths.size > 2) return true;
  if (sources.size < rows.length) return false;
  const seconds = new Set(hasColons ? [] : rows.map((row) => row[1]));
  const known = later.filter((name) => sources.has(name) || seconds.has(name)).length;
  const needed = widths.size > 2 || hasColons ? later.length / 2 : later.length;
  return known >= needed || (areNumbers && hasColons);
}

export const adjacencyList: TextFormat = {
  name: 'adjacency-list',
  recognises,
  open: (reading) => new AdjacencyListReader(reading),
};
