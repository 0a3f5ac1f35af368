import { GraphError } from '../../graph/records.js';
import { CellValues, type CellReader } from '../table/cell-values.js';
import { CellSplitter, sampleRows } from '../table/cells.js';
import { holdsEdges, Row, type Column } from '../mapping/columns.js';
import { LineReader } from '../lines.js';
import { isBlank, isNumber } from '../mapping/numbers.js';
import type { Field } from '../options.js';
import { parsePythonDict } from './python-dict.js';
import type { Reading } from '../reader.js';
import { listed, shown } from '../remarks.js';
import { DELIMITERS, isComment, isUnknownHeader, SAMPLE_ROWS, unknownHeaderError } from '../table/table-header.js';

const TRAILING_COMMENT = /\s[#%](\s.*)?$/;

/** Where the mark before networkx's dictionary of attributes stands, or the line's length. */
function dictionaryStart(line: string): number {
  const start = line.trimEnd().endsWith('}') ? line.search(/[\s,;|]\{['"}]/) : -1;
  return start === -1 ? line.length : start;
}

/** The line without what follows its cells, and with quotes around ends that networkx wrote as tuples: `(0, 1)`. */
function bareCells(line: string): string {
  const cells = line.slice(0, dictionaryStart(line)).replace(TRAILING_COMMENT, '');
  return cells.startsWith('(') ? cells.replace(/\([^()"]*\)/g, '"$&"') : cells;
}

/** The mark that nearly every line has outside quotes, else white space. */
function delimiterOf(lines: string[]): string {
  const bare = lines.map((line) => line.replace(/"[^"]*"/g, 'quoted').trim());
  const holdsForAll = (pattern: RegExp): boolean => bare.every((line) => pattern.test(line));
  const isWithinCells: Record<string, boolean> = {
    // a;b;0,5 and a b 0,5
    ',': holdsForAll(/^[^,;]*;/) || holdsForAll(/^[^\s,]+\s+[^\s,]+\s+-?\d/),
    // sp|P04637 sp|Q00987
    '|': holdsForAll(/^[^\s|]+(\|[^\s|]+)+\s+[^\s|]+\|/),
  };
  const isOnEveryLine = (mark: string): boolean =>
    bare.filter((line) => line.includes(mark)).length >= bare.length * 0.9;
  return DELIMITERS.find((mark) => isOnEveryLine(mark) && !isWithinCells[mark]) ?? ' ';
}

/** Lines of a source, a target and perhaps more, with no header or one in a comment. */
export class EdgeListReader extends LineReader {
  readonly format = 'edge-list';
  private readonly delimiter: string;
  private readonly splitter: CellSplitter;
  private readonly spaces = new CellSplitter(' ');
  private readonly sample: string[][];
  /** The line that names the columns, or gives a Matrix Market file's size. */
  private readonly headerLine: number = 0;
  private readonly names?: string[];
  private columns: Column[] = [];
  private readers: CellReader[] = [];

  constructor(
    private readonly reading: Reading,
    lines: string[],
  ) {
    super();
    const { mapper, options } = reading;
    const isData = (line: string): boolean => /[^\s,;|]/.test(line) && !isComment(line);
    const first = lines.findIndex(isData);
    if (first === -1 && reading.isWhole) throw new GraphError('the file has nothing but comments');
    const data = lines.filter(isData).slice(0, SAMPLE_ROWS).map(bareCells);
    this.delimiter = options.delimiter ?? delimiterOf(data);
    this.splitter = new CellSplitter(this.delimiter);
    this.sample = sampleRows(data, this.delimiter, SAMPLE_ROWS).map((row) =>
      row.slice(0, row.findLastIndex(Boolean) + 1),
    );
    const headerAt = (at: number): string[] =>
      (lines[at]?.match(/[^\s,;|"]+/g) ?? []).map((name) => name.replace(/^[#%/]+/, '')).filter(Boolean);
    if (/^%%MatrixMarket/i.test(lines[0])) {
      this.headerLine = first + 1;
    } else if (holdsEdges(headerAt(first), mapper)) {
      this.headerLine = first + 1;
      this.names = headerAt(first);
    } else if (holdsEdges(headerAt(first - 1), mapper) && headerAt(first - 1).length === this.sample[0]?.length) {
      this.names = headerAt(first - 1);
    }
    if (this.headerLine > 0) this.sample.shift();
  }

  protected readLine(text: string): void {
    const { draft, mapper } = this.reading;
    // A line that starts with a digit or a letter is no comment, but for Excel's `sep=` at the top.
    if ((this.line === 1 || text.charCodeAt(0) < 48) && isComment(text)) return this.skipComment(text);
    if (this.line === this.headerLine) return;
    const isPlain = !/[{#%(]/.test(text);
    const dictionary = isPlain ? '' : text.slice(dictionaryStart(text) + 1);
    const cells = this.cellsOf(isPlain ? text : bareCells(text));
    if (cells.length === 0) return;
    if (this.columns.length === 0) this.layOut(cells);
    const { columns, readers } = this;
    if (cells.length < 2) {
      const advice =
        draft.edgeCount === 0 ? ' (the file is not JSON, GEXF, GraphML or a table with a known header)' : '';
      throw new GraphError(`${shown(cells[0])} is no edge: a line needs a source and a target${advice}`);
    }
    if (
      cells.length > columns.length ||
      (columns.length > 3 && cells.length < columns.length && this.delimiter === ' ')
    ) {
      throw new GraphError(
        `the line has ${cells.length} values, unlike those before it; a name with spaces must be in quotes`,
      );
    }
    const values = new Array<unknown>(columns.length);
    for (let at = 0; at < cells.length; at++) if (cells[at] !== '') values[at] = readers[at](cells[at]);
    const row = new Row(dictionary === '' ? columns : [...columns], values);
    if (dictionary !== '') mapper.addAll(row, mapper.edgeColumns, parsePythonDict(dictionary));
    draft.addEdge(mapper.edgeOf(row));
  }

  private cellsOf(text: string): string[] {
    const splitter = this.delimiter === '\t' && !text.includes('\t') ? this.spaces : this.splitter;
    const cells = splitter.split(text);
    if (cells === undefined) throw new GraphError('a quote is not closed');
    while (cells.length > 0 && cells[cells.length - 1] === '') cells.pop();
    return cells;
  }

  private skipComment(text: string): void {
    if (!/^#[^\s#]+\s+\S+(\s+[\d.]+)?\s*$/.test(text)) return;
    this.reading.mapper.remarks.warn(
      `${shown(text)} is read as a comment; a name that starts with # must be in quotes`,
      'hash',
    );
  }

  private layOut(first: string[]): void {
    const { mapper, options } = this.reading;
    const { edgeColumns } = mapper;
    if (this.names) {
      this.columns = this.names.map((name) => edgeColumns.named(name));
    } else {
      if (options.format === undefined && first.length > 1) this.checkIsEdge(first);
      const fields = this.guessFields(first);
      this.columns = Array.from({ length: Math.max(3, first.length) }, (_, at) =>
        edgeColumns.fixed(`column ${at + 1}`, fields[at]),
      );
    }
    const values = new CellValues(this.reading, this.columns, this.sample, this.delimiter);
    this.readers = this.columns.map((_, at) => values.readerAt(at));
  }

  private checkIsEdge(first: string[]): void {
    const { mapper } = this.reading;
    const rest = this.sample.slice(1);

    const ends = new Set(rest.flatMap((row) => row.slice(0, 3)));
    if (first.slice(0, 2).some((name) => ends.has(name) || isNumber(name))) return;
    if (first.length > 3 || isUnknownHeader(first, rest, mapper)) throw unknownHeaderError(first);
    if (this.delimiter !== ' ')
      mapper.remarks.warn(`the first row, ${listed(first)}, is read as an edge and not as a header`);
  }

  /** A third column of numbers is the weight. With one of words, the type is there or, as in triples, in the middle. */
  private guessFields(first: string[]): Field[] {
    const { mapper, options } = this.reading;
    const [sources, seconds, thirds] = [0, 1, 2].map((at) => new Set(this.sample.flatMap((row) => row[at] ?? [])));
    const given = [...thirds].filter((cell) => !isBlank(cell));
    if (first.length < 3 || given.length === 0 || given.some(isNumber)) {
      return ['source', 'target', 'weight'];
    }
    const [secondsRecur, thirdsRecur] = [seconds, thirds].map((names) => [...names].some((name) => sources.has(name)));
    const isTriple = secondsRecur === thirdsRecur ? seconds.size < thirds.size : thirdsRecur;
    if (secondsRecur === thirdsRecur && options.map?.target === undefined) {
      const [type, target] = isTriple ? [2, 3] : [3, 2];
      mapper.remarks.warn(
        `column ${type} is read as the edge type; if it is the target, use --map target=column${type},edge_type=column${target}`,
      );
    }
    return isTriple ? ['source', 'edge_type', 'target'] : ['source', 'target', 'edge_type'];
  }
}
