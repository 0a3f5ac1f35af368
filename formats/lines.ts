import { GraphError } from '../graph/records.js';
import { LONGEST_ITEM, type Reader, type TextReading } from './reader.js';

/** A reader of a format that goes line by line. A line for which it throws an ItemError is skipped. */
export abstract class LineReader implements Reader {
  /** The number of the line being read. */
  protected line = 0;
  private unfinished = '';

  constructor(protected readonly reading: TextReading) {}

  /** `lacksLineEnd` is true for a last line that has no line end. */
  protected abstract readLine(text: string, lacksLineEnd: boolean): void;

  /** Called after the last line. An error thrown here is about the whole file. */
  protected finish(): void | Promise<void> {}

  write(text: string): void {
    let start = 0;
    for (let end = text.indexOf('\n'); end !== -1; end = text.indexOf('\n', start)) {
      this.take(this.unfinished + text.slice(start, end), false);
      this.unfinished = '';
      start = end + 1;
    }
    this.unfinished += text.slice(start);
    if (this.unfinished.length <= LONGEST_ITEM) return;
    this.line++;
    throw new GraphError(`the line is longer than ${LONGEST_ITEM} characters`);
  }

  end(): void | Promise<void> {
    // DOS programs end a file with Ctrl-Z.
    const last = this.unfinished.endsWith('\x1a') ? this.unfinished.slice(0, -1) : this.unfinished;
    const { remarks, options } = this.reading;
    // On a reload, a malformed last line with no line end means that the file is still being written.
    remarks.isStrict = options.isReload === true;
    if (last !== '') this.take(last, true);
    remarks.isStrict = false;
    return this.finish();
  }

  place(): string {
    return `line ${this.line}`;
  }

  private take(text: string, lacksLineEnd: boolean): void {
    this.line++;
    try {
      this.readLine(text, lacksLineEnd);
    } catch (error) {
      this.reading.remarks.skipItem(error);
    }
  }
}

export const isComment = (line: string): boolean => /^\s*(#|%|\/\/|sep=.$)/.test(line);

export const isDataLine = (line: string): boolean => /[^\s,;|]/.test(line) && !isComment(line);

/** The first lines that are neither blank nor comments. */
export function dataLines({ lines }: TextReading, most: number = 1000): string[] {
  const found: string[] = [];
  for (let at = 0; at < lines.length && found.length < most; at++) {
    if (isDataLine(lines[at])) found.push(lines[at]);
  }
  return found;
}

/** Splits at white space, but not within double quotes, which are taken off. */
export function wordsOf(line: string): string[] {
  if (!line.includes('"')) return line.match(/\S+/g) ?? [];
  return (line.match(/"[^"]*"(?=\s|$)|\S+/g) ?? []).map((word) => (/^".*"$/.test(word) ? word.slice(1, -1) : word));
}
