import { GraphError } from '../../graph/records.js';
import { bestFor, type SourceColumn } from '../mapping/columns.js';
import { KIND_OF } from '../mapping/conversion.js';
import {
  isBlank,
  isCode,
  isNumber,
  MARK_ADVICE,
  markImpliedBy,
  needsMark,
  parseNumber,
  type DecimalMark,
} from '../mapping/numbers.js';
import { detached } from '../mapping/values.js';
import type { Reading } from '../reader.js';
import { shown } from '../remarks.js';

/** Gives the value of a cell that is not empty. */
export type CellReader = (text: string) => unknown;

const isBoolean = (text: string): boolean => /^(true|false)$/i.test(text);
const isNumberField = (column: SourceColumn): boolean =>
  column.roles.length > 0 &&
  column.roles.every(({ field }) => KIND_OF[field] === 'number' || KIND_OF[field] === 'score');

function impliedMarks(cells: string[]): Set<DecimalMark> {
  return new Set(cells.flatMap((cell) => (/[.,]/.test(cell) ? (markImpliedBy(cell) ?? []) : [])));
}

const onlyOne = (marks: Set<DecimalMark>): DecimalMark | undefined => (marks.size === 1 ? [...marks][0] : undefined);

/** Infers, from the first rows, which columns hold numbers and which decimal mark they use. */
export class CellValues {
  private readonly samples: string[][];
  private readonly isNumeric: boolean[];
  private readonly fileMark?: DecimalMark;

  constructor(
    private readonly reading: Reading,
    private readonly columns: SourceColumn[],
    rows: string[][],
    private readonly delimiter: string,
  ) {
    this.samples = columns.map((_, at) => rows.map((row) => row[at]?.trim() ?? '').filter((cell) => !isBlank(cell)));
    const ofFields = impliedMarks(this.samples.filter((_, at) => isNumberField(columns[at])).flat());
    this.isNumeric = this.samples.map((cells, at) => {
      if (columns[at].roles.some(({ field }) => field !== 'edge_key')) return isNumberField(columns[at]);
      if (cells.length === 0 || !cells.every((cell) => isNumber(cell) && !isCode(cell))) return false;
      // In a comma-separated file, "1,2" is more often a list than a number.
      const mayHaveComma = delimiter !== ',' || ofFields.has('comma') || reading.options.decimalMark === 'comma';
      return mayHaveComma || !impliedMarks(cells).has('comma');
    });
    this.fileMark = onlyOne(impliedMarks(this.samples.filter((_, at) => this.isNumeric[at]).flat()));
  }

  isNumberFieldAt(at: number): boolean {
    return isNumberField(this.columns[at]);
  }

  readerAt(at: number): CellReader {
    const column = this.columns[at];
    const cells = this.samples[at];
    if (this.isNumeric[at]) return this.numberReader(at);
    if (at === bestFor('source', this.columns) || at === bestFor('target', this.columns)) return (text) => text;
    if (column.roles.some(({ field }) => KIND_OF[field] === 'key')) return detached;
    if (column.roles.length === 0 && cells.length > 0 && cells.every(isBoolean)) {
      return (text) => (isBoolean(text) ? text.length === 4 : isBlank(text) ? undefined : detached(text));
    }
    // The column is empty in the first rows, so its type is decided for each cell.
    const isUntyped = column.roles.length === 0 && cells.length === 0;
    return (text) => {
      if (isUntyped && isBoolean(text)) return text.length === 4;
      if (isUntyped && String(Number(text)) === text && Number.isFinite(Number(text))) return Number(text);
      if (text !== 'NaN' && text !== 'nan') return detached(text);
      this.reading.remarks.note(`NaN in ${shown(column.name)} is read as an empty cell`);
      return undefined;
    };
  }

  /** A cell that is not a number stays text, for the mapper to refuse or keep. */
  numberReader(at: number): CellReader {
    const column = this.columns[at];
    const isField = column.roles.some(({ field }) => field !== 'edge_key');
    const mark = this.reading.options.decimalMark ?? onlyOne(impliedMarks(this.samples[at])) ?? this.fileMark;
    // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
    const likely = mark ?? (this.delimiter === ';' ? 'comma' : 'point');
    const doubtful = likely === 'comma' ? '.' : ',';
    if (likely === 'comma' && this.samples[at].some((cell) => cell.includes(','))) {
      this.reading.remarks.note('numbers are read with a decimal comma');
    }
    return (text) => {
      if (mark === undefined && text.includes(doubtful) && needsMark(text)) {
        if (isField) throw new GraphError(`${shown(text)} in ${shown(column.name)} ${MARK_ADVICE}`);
        return detached(text);
      }
      const value = parseNumber(text, likely);
      if (Number.isFinite(value) && (isField || !isCode(text))) return value;
      return isBlank(text) ? undefined : detached(text);
    };
  }
}
