import { GraphError } from '../../graph/records.js';
import { dataLines, isComment, isDataLine, LineReader } from '../lines.js';
import { isBlank, isNumber, parseNumber } from '../mapping/numbers.js';
import { detached } from '../mapping/values.js';
import { reportTruncation, type TextFormat, type TextReading } from '../reader.js';
import { ItemError, shown } from '../remarks.js';
import { CellSplitter, sampleRows } from './cells.js';
import { DELIMITERS } from './table-header.js';

interface Shape {
  delimiter: string;
  /** The columns' names. Without a header, they are numbered from 0. */
  names: string[];
  hasHeader: boolean;
  hasRowNames: boolean;
  /** Whether it could as well be a list of edges, or a sheet of nodes. */
  isAmbiguous: boolean;
  /** The number of title lines above it, not counting blank lines and comments. */
  titles: number;
}

const MAX_TITLES = 5;

const isCell = (text: string): boolean => isBlank(text) || isNumber(text) || /^(true|false)$/i.test(text);
const cellsOf = (rows: string[][], from: number): string[] => rows.flatMap((row) => row.slice(from, from + 200));

/** Whether unnamed rows of numbers are a matrix. With up to five columns they could also be an edge list. */
export function isBareMatrix(values: number[][]): boolean {
  if (values.length > 5 || values.some((row) => !Number.isInteger(row[0]) || !Number.isInteger(row[1]))) return true;
  const isSymmetric = values.every((row, i) => row.every((value, j) => value === values[j][i]));
  const isBinary = values.flat().every((value) => value === 0 || value === 1);
  return values.length > 2 && (isSymmetric || isBinary || values.every((row, at) => row[at] === 0));
}

function shapeWith(delimiter: string, lines: string[], isWhole: boolean, isForced: boolean): Shape | undefined {
  const [first = [], ...below] = sampleRows(lines, delimiter, lines.length);
  const width = below[0]?.length ?? 0;
  const fitting = below.filter((row) => row.length === width);
  if (width < 2 || fitting.length < below.length * 0.7) return undefined;
  const mostlyCells = (from: number): boolean => {
    const cells = cellsOf(fitting.slice(0, 50), from);
    return cells.filter(isCell).length >= cells.length * 0.9;
  };
  if (!mostlyCells(1)) return undefined;
  const isSquare = (rows: number, columns: number): boolean =>
    isWhole ? rows === columns : rows <= columns && columns > 50;
  const shape = { delimiter, hasHeader: true, hasRowNames: false, isAmbiguous: false, titles: 0 };

  // R leaves out the header's corner cell.
  const names = first.slice(first.length - (width - 1));
  const known = new Set(names);
  const rowNames = new Set(below.map(([name]) => name));
  const isHeaded = first.length >= width - 1 && first.length <= width && known.size === names.length;
  const hasCorner = first.length === width && first[0] !== '';
  const namesRows = [...rowNames].every((name) => known.has(name)) && rowNames.size === below.length;
  const mayBeEdge = isNumber(first[0]) || (hasCorner && names.length < 3);
  if (isHeaded && namesRows && below.length > 1 && !mayBeEdge) {
    return { ...shape, names, hasRowNames: true };
  }
  if (first.length === width && mostlyCells(0)) {
    const all = [first, ...fitting];
    if (
      first.every(isNumber) &&
      isSquare(below.length + 1, width) &&
      (isForced ||
        !isWhole ||
        (all.length === width && isBareMatrix(all.map((row) => row.map((cell) => parseNumber(cell, 'point'))))))
    ) {
      return { ...shape, names: first.map((_, at) => String(at)), hasHeader: false, isAmbiguous: width <= 5 };
    }
    const hasZeroDiagonal = below.every((row, at) => parseNumber(row[at] ?? '', 'point') === 0);
    if (
      isSquare(below.length, width) &&
      new Set(first).size === width &&
      (isForced || (width > 2 && hasZeroDiagonal))
    ) {
      return { ...shape, names: first, isAmbiguous: true };
    }
  }
  return isForced && isHeaded ? { ...shape, names, hasRowNames: true } : undefined;
}

function shapeOf(reading: TextReading, isForced: boolean): Shape | undefined {
  const lines = dataLines(reading, 600);
  const isWhole = reading.isWhole && lines.length < 600;
  for (let titles = 0; titles < Math.min(MAX_TITLES, lines.length); titles++) {
    for (const delimiter of reading.options.delimiter ?? [...DELIMITERS, ' ']) {
      if (!lines[titles].includes(delimiter)) continue;
      // Below a title, a matrix is recognised only by matching row and column names, so a few rows are enough.
      const shape = shapeWith(
        delimiter,
        lines.slice(titles, titles > 0 ? 30 : undefined),
        isWhole,
        isForced && titles === 0,
      );
      if (shape && (titles === 0 || shape.hasRowNames)) return { ...shape, titles };
    }
  }
  return undefined;
}

/** An adjacency matrix: a cell that is not zero is an edge from its row to its column, with that weight. */
class MatrixReader extends LineReader {
  private readonly shape: Shape;
  private readonly splitter: CellSplitter;
  /** Each row's weights by column. They wait until it is known whether the matrix is symmetric. */
  private readonly rows = new Map<string, Map<string, number>>();
  private titles = 0;
  private rowCount = 0;
  private hasBegun = false;

  constructor(reading: TextReading) {
    super(reading);
    const shape = shapeOf(reading, reading.options.format !== undefined);
    if (shape === undefined) throw new GraphError('this is no matrix: it needs rows of numbers, all of one length');
    this.shape = shape;
    this.splitter = new CellSplitter(shape.delimiter);
  }

  protected readLine(text: string): void {
    const { names, hasHeader, hasRowNames, delimiter } = this.shape;
    if (this.titles < this.shape.titles) {
      if (isDataLine(text)) this.titles++;
      return this.reading.remarks.note('what stands above the matrix is not read');
    }
    const cells = isComment(text) ? undefined : this.splitter.split(text);
    if (cells === undefined || (this.hasBegun ? text.trim() === '' : cells.every((cell) => cell === ''))) return;
    const isHeader = hasHeader && !this.hasBegun;
    this.hasBegun = true;
    if (isHeader || (cells.every((cell) => cell === '') && (hasRowNames || this.rowCount >= names.length))) return;
    const name = hasRowNames ? detached(cells.shift()!) : names[this.rowCount];
    this.rowCount++;
    if (!name || this.rows.has(name))
      throw new ItemError('the matrix has a row too many, or one without a name of its own');
    const weights = new Map<string, number>();
    this.rows.set(name, weights);
    if (cells.length !== names.length)
      throw new ItemError(`the row has ${cells.length} values, and the matrix ${names.length} columns`);
    const mark = this.reading.options.decimalMark ?? (delimiter === ';' ? 'comma' : 'point');
    cells.forEach((cell, at) => {
      if (cell === '0' || isBlank(cell) || /^false$/i.test(cell)) return;
      const weight = /^true$/i.test(cell) ? 1 : parseNumber(cell, cell.includes(',') ? mark : 'point');
      if (!Number.isFinite(weight))
        this.reading.remarks.skipItem(new ItemError(`the cell ${shown(cell)} is no number`));
      else if (weight !== 0) weights.set(names[at], weight);
    });
  }

  protected override finish(): void {
    const { rows, reading, shape } = this;
    const { draft, remarks, options } = reading;
    if (options.format === undefined) {
      if (rows.size < shape.names.length)
        reportTruncation(reading, `the matrix has ${shape.names.length} columns, but ${rows.size} rows`);
      const other = shape.hasHeader ? 'csv' : 'edge-list';
      if (shape.isAmbiguous)
        remarks.warnAboutFile(`this is read as an adjacency matrix; for the other reading, use --format ${other}`);
    }
    if (!shape.hasHeader) remarks.note('the matrix has no names, so its nodes are numbered from 0');
    const isSymmetric = [...rows].every(([source, weights]) =>
      [...weights].every(([target, weight]) => rows.get(target)?.get(source) === weight),
    );
    draft.directed = !isSymmetric || options.direction === 'directed';
    if (!draft.directed)
      remarks.note('the matrix is symmetric, and read as undirected; for an edge each way, use --direction directed');
    for (const id of new Set([...rows.keys(), ...shape.names])) if (id !== '') draft.addNode({ id });
    for (const [source, weights] of rows) {
      for (const [target, weight] of weights) {
        if (target !== '' && (draft.directed || rows.has(target))) draft.addEdge({ source, target, weight });
      }
      rows.delete(source);
    }
  }
}

export const matrix: TextFormat = {
  name: 'matrix',
  recognises: (reading) => shapeOf(reading, false) !== undefined,
  open: (reading) => new MatrixReader(reading),
};
