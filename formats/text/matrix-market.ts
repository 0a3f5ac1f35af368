import { GraphError } from '../../graph/records.js';
import { dataLines, LineReader, wordsOf } from '../lines.js';
import { numberOrText } from '../mapping/numbers.js';
import { smallInteger } from '../mapping/values.js';
import { addCountedNodes, addEdge, reportTruncation, type TextFormat, type TextReading } from '../reader.js';
import { ItemError, shown } from '../remarks.js';

const BANNER = /^\s*%+\s*MatrixMarket\b(.*)/i;
const SIZE = /^\s*(%*)\s*(\d+)\s+(\d+)(?:\s+(\d+))?\s*$/;

interface Size {
  rows: number;
  columns: number;
  entries: number;
  /** Whether it is the first line that is no comment. */
  isData: boolean;
}

/** Some collections put the size in a comment or omit it. The first line of numbers is then an entry. */
function sizeOf(reading: TextReading, isDense: boolean, isPattern: boolean): Size | undefined {
  const parsed = (line: string): Size | undefined => {
    const [, marks, rows, columns, entries] = SIZE.exec(line) ?? [];
    if (rows === undefined || (entries === undefined) !== isDense) return undefined;
    return { rows: Number(rows), columns: Number(columns), entries: Number(entries), isData: marks === '' };
  };
  const [first = '', ...rest] = dataLines(reading);
  const own = parsed(first);
  const inComment = reading.lines.slice(0, reading.lines.indexOf(first)).map(parsed).findLast(Boolean);
  if (own === undefined || isDense || isPattern) return own ?? inComment;
  const entries = rest.map((line) => wordsOf(line).map(Number));
  const holdsAll = entries.every(([row, column]) => !(row > own.rows || column > own.columns));
  const countsAll = own.entries === entries.length;
  return (inComment ? holdsAll && (countsAll || own.rows === own.columns) : holdsAll || countsAll) ? own : inComment;
}

/** A sparse or dense matrix. Each row number is a node; where the matrix is not square, so is each column number. */
class MatrixMarketReader extends LineReader {
  private readonly isDense: boolean;
  private readonly size?: Size;
  private readonly prefixes = ['', ''];
  /** For a symmetric matrix, which lists only its lower triangle: how far below the diagonal each column starts. */
  private readonly below?: number;
  private hasBegun = false;
  private entries = 0;
  private row = 1;
  private column = 1;

  constructor(reading: TextReading) {
    super(reading);
    const banner = BANNER.exec(reading.head)?.[1] ?? '';
    this.isDense = /array/i.test(banner);
    this.size = sizeOf(reading, this.isDense, /pattern/i.test(banner));
    if (/symmetric|hermitian/i.test(banner)) this.below = /skew/i.test(banner) ? 1 : 0;
    this.row += this.below ?? 0;
    reading.draft.directed = this.below === undefined;
    if (this.size && this.size.rows !== this.size.columns) {
      this.prefixes = ['r', 'c'];
      reading.remarks.warnAboutFile(
        'the matrix is not square, so its rows are the nodes r1, r2, ... and its columns c1, c2, ...',
      );
    }
  }

  protected readLine(text: string): void {
    if (/^\s*([%#]|$)/.test(text)) return;
    const isSize = !this.hasBegun && this.size?.isData;
    this.hasBegun = true;
    if (isSize) return;
    const words = wordsOf(text);
    this.entries++;
    if (this.isDense) return this.addDense(words);
    const [row, column] = [smallInteger(words[0]), smallInteger(words[1] ?? '')];
    if (row === -1 || column === -1) throw new ItemError(`${shown(text)} is no entry: it needs a row and a column`);
    this.add(row, column, words[2], words[3]);
  }

  protected override finish(): void {
    const { size, prefixes, reading, isDense } = this;
    if (size === undefined) {
      if (this.entries === 0) throw new GraphError('the matrix has no size line and no entry');
      return reading.remarks.warnAboutFile('the matrix has no size line, so nodes without an edge are not known');
    }
    addCountedNodes(reading, size.rows, prefixes[0]);
    if (size.rows !== size.columns) addCountedNodes(reading, size.columns, prefixes[1]);
    if (isDense ? this.column <= size.columns - (this.below ?? 0) : this.entries !== size.entries) {
      const sign = `the matrix has ${this.entries} entries, which is not what its size line says`;
      if (this.entries > size.entries) reading.remarks.warnAboutFile(sign);
      else reportTruncation(reading, sign);
    }
  }

  /** Values go down each column in turn. */
  private addDense([value, imaginary]: string[]): void {
    const { size, row, column } = this;
    if (size === undefined) throw new GraphError('a dense matrix needs its size line');
    if (column > size.columns) throw new ItemError('the matrix has more values than its size line says');
    if (++this.row > size.rows) this.row = this.below === undefined ? (this.column++, 1) : ++this.column + this.below;
    if (Number(value) !== 0 || Number(imaginary ?? 0) !== 0) this.add(row, column, value, imaginary);
  }

  private add(row: number, column: number, weight?: string, imaginary?: string): void {
    const attributes = { weight, imaginary: imaginary && numberOrText(imaginary) };
    addEdge(this.reading, [this.prefixes[0] + row, this.prefixes[1] + column], attributes);
  }
}

export const matrixMarket: TextFormat = {
  name: 'matrix-market',
  recognises: ({ head }) => BANNER.test(head.slice(0, 1000)),
  open: (reading) => new MatrixMarketReader(reading),
};
