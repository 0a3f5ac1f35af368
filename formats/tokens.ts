import { createRequire } from 'node:module';
import { GraphError } from '../graph/records.js';
import { countLines } from './mapping/values.js';
import type { Reader, Reading } from './reader.js';

const LONGEST_TOKEN = 2 ** 24;

/** A reader for a format that is not line-based. A token may span two pieces of the text. */
export abstract class TokenReader implements Reader {
  /** Where the current token starts. */
  protected line = 1;
  private rest = '';
  /** An unfinished token is scanned again only once it has doubled in length, which keeps the work linear. */
  private scanAt = 0;

  constructor(protected readonly reading: Reading) {}

  /** Where the token or the blank at `at` ends, or -1 if it is still open at the end of the text. */
  protected abstract endOfToken(text: string, at: number): number;
  protected abstract take(token: string): void;
  protected abstract finish(): void | Promise<void>;

  write(text: string): void {
    this.rest += text;
    if (this.rest.length >= this.scanAt) this.scan(false);
  }

  end(): void | Promise<void> {
    this.scan(true);
    if (this.rest !== '') throw new GraphError('a string or a comment is never closed');
    return this.finish();
  }

  place(): string {
    return `line ${this.line}`;
  }

  private scan(isLast: boolean): void {
    const text = this.rest;
    let at = 0;
    while (at < text.length) {
      const code = text.charCodeAt(at);
      if (code <= 32) {
        if (code === 10) this.line++;
        at++;
        continue;
      }
      const end = this.endOfToken(text, at);
      if (end === -1 || (end === text.length && !isLast)) break;
      const token = text.slice(at, end);
      this.take(token);
      this.line += countLines(token);
      at = end;
    }
    this.rest = text.slice(at);
    this.scanAt = this.rest.length * 2;
    if (this.rest.length > LONGEST_TOKEN) throw new GraphError(`one value is longer than ${LONGEST_TOKEN} characters`);
  }
}

/** Where a sticky pattern's match at `at` ends, or -1. */
export function endOfMatch(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : -1;
}

/** Loaded on first use, which keeps its table of names out of every start. */
let entities: typeof import('entities/decode') | undefined;

/** Resolves `&#233;` and `&eacute;`. A number is taken as it is, not as HTML would, because networkx writes `&#133;` for U+0085. */
export function withoutEntities(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&(?:#(\d{1,7}|x[\da-f]{1,6})|\w+);/gi, (whole, number?: string) => {
    if (number === undefined)
      return (entities ??= createRequire(import.meta.url)('entities/decode')).decodeHTMLStrict(whole);
    const code = Number(number.replace(/^x/i, '0x'));
    return code && code <= 0x10ffff ? String.fromCodePoint(code) : whole;
  });
}

/** The index just after the next `mark`, or -1. */
export function indexAfter(mark: string, text: string, from: number): number {
  const at = text.indexOf(mark, from);
  return at === -1 ? -1 : at + mark.length;
}
