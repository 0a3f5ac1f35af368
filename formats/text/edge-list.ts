import { GraphError } from '../../graph/records.js';
import { isComment, LineReader } from '../lines.js';
import { holdsEdges, Row, type SourceColumn } from '../mapping/columns.js';
import { isBlank, isNumber, parseNumber } from '../mapping/numbers.js';
import type { Field } from '../options.js';
import { addEdgeRow, type TextFormat, type TextReading } from '../reader.js';
import { ItemError, listed, NoGraphError, shown } from '../remarks.js';
import { CellValues, type CellReader } from '../table/cell-values.js';
import { CellSplitter, sampleRows } from '../table/cells.js';
import {
  DELIMITERS,
  isNumberedHeader,
  isUnknownHeader,
  SAMPLE_ROWS,
  startWithRowNames,
  unknownHeaderError,
} from '../table/table-header.js';
import { parsePythonDict } from './python-dict.js';

const TRAILING_COMMENT = /\s[#%](\s.*)?$/;

/** The index of the separator before networkx's attribute dictionary, or the line's length if there is none. */
function dictionaryStart(line: string): number {
  const start = line.trimEnd().endsWith('}') ? line.search(/[\s,;|]\{['"}]/) : -1;
  return start === -1 ? line.length : start;
}

/** Removes a trailing dictionary or comment, and quotes the ends that networkx wrote as tuples: `(0, 1)`. */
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

/** `#tag other 3`: a comment, or an edge from a hashtag. */
const HASH_ROW = /^#[^\s#,;]+[\s,;]+\S+([\s,;]+([\d.]+|\{.*\}))?\s*$/;
/** The comments with which SNAP and KONECT mark an undirected graph. */
const UNDIRECTED = /^\s*(#\s*undirected\b|%\s*(sym|bip)\b)/i;
const NAMES_EDGES = /^(edgelist|edges|ncol|el)$/;

const isWhole = (cell: string): boolean => /^\d+$/.test(cell);

interface Sample {
  delimiter: string;
  rows: string[][];
  /** The place of the first row among the lines. */
  first: number;
  /** True if targets start with #. A line that starts with # is then an edge, and not a comment. */
  hasHashNames: boolean;
}

function sampleOf({ lines, options }: TextReading): Sample {
  const hasHashNames = lines.some(
    (line) => /^(?!#\s)[^\s,;]+[\s,;]+#[^\s#]/.test(line) && (!isComment(line) || HASH_ROW.test(line)),
  );
  const isData = (line: string): boolean =>
    /[^\s,;|]/.test(line) && (!isComment(line) || (hasHashNames && HASH_ROW.test(line)));
  const data = lines.filter(isData).slice(0, SAMPLE_ROWS).map(bareCells);
  const delimiter = options.delimiter ?? delimiterOf(data);
  const rows = sampleRows(data, delimiter, SAMPLE_ROWS).map((row) => row.slice(0, row.findLastIndex(Boolean) + 1));
  return { delimiter, rows, first: lines.findIndex(isData), hasHashNames };
}

/** Lines of a source, a target and perhaps more, with no header or one in a comment. */
class EdgeListReader extends LineReader {
  private readonly delimiter: string;
  private readonly splitter: CellSplitter;
  private readonly spaces = new CellSplitter(' ');
  private readonly sample: string[][];
  /** The line that names the columns. */
  private readonly headerLine: number = 0;
  private readonly names?: string[];
  /** 1 if each row starts with its own number or name. */
  private readonly skipped: number = 0;
  private hasHashNames: boolean;
  /** A first row that may hold the numbers of nodes and edges. It is checked once all edges are read. */
  private counts?: string[];
  private columns: SourceColumn[] = [];
  private readers: CellReader[] = [];

  constructor(reading: TextReading) {
    super(reading);
    const { mapper, remarks, lines } = reading;
    const { delimiter, rows, first, hasHashNames } = sampleOf(reading);
    if (first === -1 && reading.isWhole) throw new NoGraphError('the file has nothing but comments');
    [this.delimiter, this.hasHashNames] = [delimiter, hasHashNames];
    this.splitter = new CellSplitter(delimiter);
    const headerAt = (at: number): string[] =>
      (lines[at]?.match(/[^\s,;|"]+/g) ?? []).map((name) => name.replace(/^[#%/]+/, '')).filter(Boolean);
    if (holdsEdges(headerAt(first), mapper)) {
      this.headerLine = first + 1;
      this.names = headerAt(first);
    } else if (holdsEdges(headerAt(first - 1), mapper) && headerAt(first - 1).length === rows[0]?.length) {
      this.names = headerAt(first - 1);
    } else if (reading.options.format === undefined && isNumberedHeader(rows)) {
      this.headerLine = first + 1;
      remarks.note(
        `the first row, ${listed(rows[0])}, only numbers the columns; if it is an edge, use --format edge-list`,
      );
    }
    const header = this.headerLine > 0 ? rows.shift()! : undefined;
    if (header && (header[0] === '' || startWithRowNames(lines[first], header.length, rows))) this.skipped = 1;
    this.sample = rows.map((row) => row.slice(this.skipped));
  }

  protected readLine(text: string): void {
    // A line that starts with a digit or a letter cannot be a comment, except Excel's `sep=` on line 1.
    if ((this.line === 1 || text.charCodeAt(0) < 48) && isComment(text) && this.skipsComment(text)) return;
    if (this.line === this.headerLine) return;
    const isPlain = !/[{#%(]/.test(text);
    const dictionary = isPlain ? '' : text.slice(dictionaryStart(text) + 1);
    const cells = this.cellsOf(isPlain ? text : bareCells(text));
    if (cells.length === 0) return;
    if (this.skipped > 0) cells.shift();
    if (!isPlain && cells[1]?.startsWith('#')) this.hasHashNames = true;
    if (this.columns.length === 0) {
      if (this.mayBeCountsRow(cells)) this.counts = this.sample.shift();
      this.chooseColumns(this.counts ? this.sample[0] : cells);
      if (this.counts) return;
    }
    this.addRow(cells, dictionary);
  }

  protected override finish(): void {
    const { counts, reading } = this;
    if (counts === undefined) return;
    if (Number(counts.at(-1)) !== reading.draft.edgeCount) return this.addRow(counts, '');
    reading.remarks.warnAboutFile(
      `the first row, ${listed(counts)}, is read as the numbers of nodes and edges; if it is an edge, use --format edge-list`,
    );
  }

  private mayBeCountsRow(first: string[]): boolean {
    const rest = this.sample.slice(1);
    if (this.reading.options.format || this.headerLine > 0 || rest.length < 4 || !first.every(isWhole)) return false;
    const isShaped = first.length === 2 || (first.length === 3 && first[0] === first[1]);
    const holds = (cell = ''): boolean => isWhole(cell) && Number(cell) <= Number(first[0]);
    return isShaped && Number(first.at(-1)) >= rest.length && rest.every((row) => holds(row[0]) && holds(row[1]));
  }

  private addRow(cells: string[], dictionary: string): void {
    const { mapper } = this.reading;
    const { columns, readers } = this;
    if (cells.length < 2) throw new ItemError(`${shown(cells[0])} is no edge: a line needs a source and a target`);
    if (
      cells.length > columns.length ||
      (columns.length > 3 && cells.length < columns.length && this.delimiter === ' ')
    ) {
      throw new ItemError(
        `the line has ${cells.length} values, unlike those before it; a name with spaces must be in quotes`,
      );
    }
    const values = new Array<unknown>(columns.length);
    for (let at = 0; at < cells.length; at++) if (cells[at] !== '') values[at] = readers[at](cells[at]);
    const row = new Row(dictionary === '' ? columns : [...columns], values);
    if (dictionary !== '') mapper.addAll(row, mapper.edgeColumns, parsePythonDict(dictionary));
    addEdgeRow(this.reading, row);
  }

  private cellsOf(text: string): string[] {
    const splitter = this.delimiter === '\t' && !text.includes('\t') ? this.spaces : this.splitter;
    const cells = splitter.split(text);
    if (cells === undefined) throw new GraphError('a quote is not closed');
    while (cells.length > 0 && cells[cells.length - 1] === '') cells.pop();
    return cells;
  }

  private skipsComment(text: string): boolean {
    const { draft, remarks } = this.reading;
    if (draft.edgeCount === 0 && UNDIRECTED.test(text)) {
      draft.directed = false;
      // KONECT numbers each side of a bipartite graph from 1.
      if (/^\s*%\s*bip/i.test(text)) draft.spaces = { source: 'left', target: 'right' };
    }
    if (text.trim() === '#' && this.mayBeNodeList()) {
      remarks.warn('the lines before this "#" are read as edges; if they are nodes, use --format tgf', 'tgf');
    }
    if (!HASH_ROW.test(text)) return true;
    if (this.hasHashNames) remarks.note('names start with #, so a line that starts with one is read as an edge');
    else remarks.warn(`${shown(text)} is read as a comment; a name that starts with # must be in quotes`, 'hash');
    return !this.hasHashNames;
  }

  /** A TGF file's list of nodes can be longer than the head by which a format is chosen. */
  private mayBeNodeList(): boolean {
    const { sample, reading } = this;
    if (reading.options.format || reading.isWhole || reading.draft.edgeCount < sample.length) return false;
    return new Set(sample.map(([first]) => first)).size === sample.length;
  }

  private chooseColumns(first: string[]): void {
    const { mapper, options } = this.reading;
    const { edgeColumns } = mapper;
    if (this.names) {
      this.columns = this.names.map((name) => edgeColumns.named(name));
    } else {
      if (options.format === undefined && this.headerLine === 0 && first.length > 1) this.checkIsEdge(first);
      const fields = this.guessFields(first);
      this.columns = Array.from({ length: Math.max(3, first.length) }, (_, at) =>
        edgeColumns.fixed(`column ${at + 1}`, fields[at]),
      );
    }
    const values = new CellValues(this.reading, this.columns, this.sample, this.delimiter);
    const isArrow = (at: number): boolean => at === 1 && !this.names && this.columns[at].roles.length === 0;
    this.readers = this.columns.map((_, at) => (isArrow(at) ? () => undefined : values.readerAt(at)));
  }

  private checkIsEdge(first: string[]): void {
    const { mapper, remarks } = this.reading;
    const rest = this.sample.slice(1);

    const ends = new Set(rest.flatMap((row) => row.slice(0, 3)));
    if (first.slice(0, 2).some((name) => ends.has(name) || isNumber(name))) return;
    if (first.length > 3 || isUnknownHeader(first, rest, mapper)) throw unknownHeaderError(first);
    const areWords =
      rest.length < 2 && this.sample.every((row) => row.every((cell) => /^\p{L}{2,}[.,!?]?$/u.test(cell)));
    if (this.delimiter === ' ' && areWords && !NAMES_EDGES.test(this.reading.extension)) {
      remarks.warn(
        'these few words are read as edges, though nothing shows that they are; --format edge-list confirms it',
      );
    }
    if (this.delimiter !== ' ')
      remarks.warn(
        `the first row, ${listed(first)}, is read as an edge and not as a header; if it is one, use --map source=NAME,target=NAME`,
      );
  }

  /** A numeric third column is the weight. Otherwise the edge type is the third column or, in triples, the second. */
  private guessFields(first: string[]): (Field | undefined)[] {
    const { remarks, options } = this.reading;
    const [sources, seconds, thirds] = [0, 1, 2].map((at) => new Set(this.sample.flatMap((row) => row[at] ?? [])));
    const given = [...thirds].filter((cell) => !isBlank(cell));
    if (seconds.size === 1 && /^(-+>?|=>|→)$/.test(first[1])) {
      this.reading.draft.directed = first[1] !== '--' && first[1] !== '-';
      return ['source', undefined, 'target'];
    }
    if (first.length < 3 || given.length === 0 || given.some(isNumber)) return ['source', 'target', 'weight'];
    const [secondsRecur, thirdsRecur] = [seconds, thirds].map((names) => [...names].some((name) => sources.has(name)));
    const isTriple = secondsRecur === thirdsRecur ? seconds.size < thirds.size : thirdsRecur;
    if (secondsRecur === thirdsRecur && options.map?.target === undefined) {
      const [type, target] = isTriple ? [2, 3] : [3, 2];
      remarks.warn(
        `column ${type} is read as the edge type; if it is the target, use --map target=column${type},edge_type=column${target}`,
      );
    }
    return isTriple ? ['source', 'edge_type', 'target'] : ['source', 'target', 'edge_type'];
  }
}

/** Any two words could be an edge, so this also requires lines of similar width and plausible node names. */
function recognises(reading: TextReading): boolean {
  const { rows, delimiter } = sampleOf(reading);
  if (NAMES_EDGES.test(reading.extension) || rows.length < 3) return true;
  const share = (test: (row: string[]) => boolean): number => rows.filter(test).length / rows.length;
  const width = rows[rows.length >> 1].length;
  const isEven = ({ length }: string[]): boolean => length > 1 && (length === width || (length <= 3 && width <= 3));
  const hasMarkForName = (row: string[]): boolean =>
    row.slice(0, 2).some((cell) => /^([-*+=:<>|]+|[[\]{}]|\w+[:;])$/.test(cell)) && !/^(-+>?|=>)$/.test(row[1]);
  if (share(isEven) < 0.65 || share(hasMarkForName) > 0.5) return false;
  const isSentence = (row: string[]): boolean => /\p{L}[.!?,]$/u.test(row.at(-1) ?? '');
  const hasFractions = (row: string[]): boolean =>
    row.slice(0, 2).every((cell) => isNumber(cell) && !Number.isInteger(parseNumber(cell, 'point')));
  const thirds = rows.flatMap((row) => (row.length === 3 && !isNumber(row[2]) ? [row] : []));
  // If one of the last two columns were an edge type, its values would repeat.
  const hasNoType = [1, 2].every((at) => new Set(thirds.map((row) => row[at])).size === thirds.length);
  if (delimiter === ' ' && (share(isSentence) > 0.5 || (thirds.length * 2 > rows.length && hasNoType))) return false;
  if (share(hasFractions) > 0.5 && new Set(rows.flatMap((row) => row.slice(0, 2))).size > rows.length * 1.8)
    return false;
  const names = rows.flatMap((row) => row.slice(0, 3));
  const recurs = new Set(names).size < names.length;
  return delimiter !== ' ' || recurs || share((row) => row.some((cell) => /\d/.test(cell))) > 0.5;
}

function open(reading: TextReading): EdgeListReader {
  const { extension, options, remarks } = reading;
  if (
    options.format === undefined &&
    /^(jsonl?|jsonld|gexf|graphml|xml|gml|dot|gv|xlsx|parquet|zip|nt)$/.test(extension)
  ) {
    const promised = extension.toUpperCase();
    // The extension names another format. Override it only for several rows of equal width.
    const { rows } = sampleOf(reading);
    if (rows.length < 2 || !rows.every((row) => row.length === rows[0].length))
      throw new NoGraphError(`this is not ${promised}`);
    remarks.warnAboutFile(`this is not ${promised}, and is read as an edge list`);
  }
  return new EdgeListReader(reading);
}

export const edgeList: TextFormat = { name: 'edge-list', recognises, open };
