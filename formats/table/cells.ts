import { GraphError } from '../../graph/records.js';
import { LONGEST_ITEM } from '../reader.js';

/**
 * Splits lines into cells by RFC 4180. Cells outside quotes are trimmed. A space as the delimiter stands for any run
 * of white space.
 */
export class CellSplitter {
  private cells: string[] = [];
  /** The start of a quoted cell that runs on to the next line. */
  private open?: string;
  /** R and older Neo4j write a quote within a cell as \". Set once a file has shown that it does. */
  private usesBackslash = false;

  constructor(private readonly delimiter: string) {}

  get isInQuotes(): boolean {
    return this.open !== undefined;
  }

  /** Returns the row that ends on this line, or undefined if a quoted cell continues on the next. */
  split(line: string): string[] | undefined {
    const isSpaced = this.delimiter === ' ';
    if (this.open === undefined) this.cells = [];
    const { cells } = this;
    const text = isSpaced && this.open === undefined ? line.trim().replaceAll('\t', ' ') : line;
    const hasQuotes = this.open !== undefined || text.includes('"');
    for (let at = 0; at <= text.length;) {
      let end = hasQuotes ? this.takeQuoted(text, at) : -1;
      if (this.open !== undefined) return undefined;
      if (end === -1) {
        end = this.endOfCell(text, at);
        if (end > at || !isSpaced) cells.push(text.slice(at, end).trim());
      }
      at = end + 1;
    }
    return cells;
  }

  private endOfCell(text: string, from: number): number {
    const end = text.indexOf(this.delimiter, from);
    return end === -1 ? text.length : end;
  }

  /** Takes the cell at `start` if it is in quotes, and returns where it ends; else -1. */
  private takeQuoted(text: string, start: number): number {
    const isContinued = this.open !== undefined;
    let at = start;
    if (!isContinued) {
      while (text[at] === ' ' && this.delimiter !== ' ') at++;
      if (text[at++] !== '"') return -1;
    }
    let cell = this.open ?? '';
    this.open = undefined;
    for (let quote = text.indexOf('"', at); quote !== -1; quote = text.indexOf('"', at)) {
      const isDoubled = text[quote + 1] === '"';
      const end = isDoubled ? -1 : this.endOfCell(text, quote + 1);
      const closes = !isDoubled && text.slice(quote + 1, end).trim() === '';
      if (quote > at && text[quote - 1] === '\\' && (this.usesBackslash || (!isDoubled && !closes))) {
        this.usesBackslash = true;
        cell += `${text.slice(at, quote - 1)}"`;
        at = quote + 1;
      } else if (isDoubled) {
        cell += text.slice(at, quote + 1);
        at = quote + 2;
      } else if (closes) {
        this.cells.push(cell + text.slice(at, quote));
        return end;
      } else if (isContinued || text.slice(start, quote).includes(this.delimiter)) {
        throw new GraphError('a quote is not closed, or a quote within a cell is not doubled');
      } else {
        // The quotes are part of an unquoted cell, as in: "Weird Al" Yankovic
        return -1;
      }
    }
    this.open = `${cell}${text.slice(at)}\n`;
    if (this.open.length > LONGEST_ITEM) throw new GraphError('a quote is never closed');
    return text.length;
  }
}

/** The first rows that are not empty, as far as they can be split. */
export function sampleRows(lines: readonly string[], delimiter: string, most: number): string[][] {
  const splitter = new CellSplitter(delimiter);
  const rows: string[][] = [];
  try {
    for (let at = 0; at < lines.length && rows.length < most; at++) {
      const cells = splitter.split(lines[at]);
      if (cells?.some((cell) => cell !== '')) rows.push(cells);
    }
  } catch (error) {
    // Ignored here: the reader will meet the same error, and can report its line.
    if (!(error instanceof GraphError)) throw error;
  }
  return rows;
}
