import { GraphError } from '../graph/records.js';
import { countLines } from './mapping/values.js';
import type { Reader } from './reader.js';

const LONGEST_TOKEN = 2 ** 24;

/** A reader of a format that is free in its layout. Tokens may span the pieces in which the text comes. */
export abstract class TokenReader implements Reader {
  /** Where the current token starts. */
  protected line = 1;
  private rest = '';
  /** An open string is scanned again only once it has doubled, which keeps the work linear. */
  private scanAt = 0;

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

/** Just behind the next `mark`, or -1. */
export function behind(mark: string, text: string, from: number): number {
  const at = text.indexOf(mark, from);
  return at === -1 ? -1 : at + mark.length;
}
