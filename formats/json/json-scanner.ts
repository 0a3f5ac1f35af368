import { GraphError } from '../../graph/records.js';
import { LONGEST_ITEM } from '../reader.js';
import { shown } from '../remarks.js';
import { countLines } from '../mapping/values.js';

/** Member names and list places, from the top of the document down. */
export type JsonPath = readonly (string | number)[];

export interface JsonVisitor {
  /** Whether to go through the list or object at this path item by item, rather than take it whole. */
  enters(path: JsonPath, isList: boolean): boolean;
  value(path: JsonPath, value: unknown): void;
}

const DEEPEST = 100;
const [NEWLINE, SPACE, QUOTE, COMMA, COLON, BACKSLASH] = [...'\n ",:\\'].map((mark) => mark.charCodeAt(0));
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [...'[]{}'].map((mark) => mark.charCodeAt(0));

/** What JSON.parse would refuse or round: Python's NaN and Infinity, and whole numbers of 16 digits or more. */
const MAYBE_ODD = /NaN|Infinity|(?<![.\d])\d{16}|\de\+?\d{3}/i;
const STRING_OR_WORD = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity|-?\d[\d.eE+-]*/g;

function tamed(token: string): string {
  if (token.startsWith('"')) return token;
  if (token === 'NaN') return 'null';
  const isRounded = /^-?\d{16,}$/.test(token) && String(Number(token)) !== token;
  return isRounded || Math.abs(Number(token)) === Infinity ? `"${token}"` : token;
}

export function parseJson(text: string): unknown {
  return JSON.parse(MAYBE_ODD.test(text) ? text.replace(STRING_OR_WORD, tamed) : text);
}

/**
 * Walks the outer levels of a JSON text of any length, and leaves each item within them to JSON.parse: that is fast,
 * and its strings hold on to no chunk. Several documents may follow each other, as in JSON lines.
 */
export class JsonScanner {
  /** Where the current item starts, or the fault is. */
  line = 1;
  readonly path: (string | number)[] = [];
  private expected: 'value' | 'name' | ':' | ',' = 'value';
  private mayClose = false;
  private inItem = false;
  private item = '';
  private itemLines = 0;
  private depth = 0;
  private inString = false;
  /** 1 if the last chunk ended on a backslash. */
  private skip = 0;

  constructor(private readonly visitor: JsonVisitor) {}

  write(text: string): void {
    for (let at = 0; at < text.length;) {
      if (this.inItem) {
        at = this.scanItem(text, at);
        continue;
      }
      const code = text.charCodeAt(at);
      if (code === NEWLINE) this.line++;
      if (code <= SPACE || this.takeMark(code)) at++;
      else this.inItem = true;
    }
  }

  end(): void {
    if (!this.inItem && this.path.length === 0) return;
    this.line += this.itemLines;
    throw new GraphError('the JSON ends before it is complete: the file is cut short, or a bracket is missing');
  }

  /** Takes a bracket, comma or colon of an outer level. Returns false where an item starts. */
  private takeMark(code: number): boolean {
    const { path, expected, mayClose } = this;
    const last = path.length - 1;
    const inList = last >= 0 && typeof path[last] === 'number';
    this.mayClose = false;
    if ((mayClose || expected === ',') && code === (inList ? CLOSE_LIST : CLOSE_OBJECT)) {
      path.pop();
      this.expected = path.length === 0 ? 'value' : ',';
    } else if (expected === ',' && code === COMMA) {
      if (inList) (path[last] as number)++;
      this.expected = inList ? 'value' : 'name';
    } else if (expected === ':' && code === COLON) {
      this.expected = 'value';
    } else if (expected === 'value' && (code === OPEN_LIST || code === OPEN_OBJECT)) {
      if (!this.visitor.enters(path, code === OPEN_LIST)) return false;
      path.push(code === OPEN_LIST ? 0 : '');
      this.expected = code === OPEN_LIST ? 'value' : 'name';
      this.mayClose = true;
    } else {
      const mark = String.fromCharCode(code);
      if (expected === 'name' ? code === QUOTE : expected === 'value' && last >= 0 && !',:]}'.includes(mark))
        return false;
      const wanted = {
        value: last < 0 ? '"{"' : 'a value',
        name: 'a name in double quotes',
        ':': '":"',
        ',': `"," or "${inList ? ']' : '}'}"`,
      };
      throw new GraphError(`this is not valid JSON: ${shown(mark)} stands where ${wanted[expected]} belongs`);
    }
    return true;
  }

  /** Looks for the item's end, and returns where to go on. */
  private scanItem(text: string, start: number): number {
    let { depth, inString } = this;
    let at = start + this.skip;
    let end = -1;
    for (; at < text.length && end === -1; at++) {
      const code = text.charCodeAt(at);
      if (inString) {
        if (code === BACKSLASH) at++;
        else if (code === NEWLINE) this.fail('a string has no closing quote on its line', this.itemLines);
        else if (code === QUOTE) {
          inString = false;
          if (depth === 0) end = at + 1;
        }
      } else if (code === QUOTE) {
        inString = true;
      } else if (code === OPEN_OBJECT || code === OPEN_LIST) {
        if (++depth > DEEPEST) this.fail(`it is nested more than ${DEEPEST} levels deep`, this.itemLines);
      } else if (code === CLOSE_OBJECT || code === CLOSE_LIST) {
        if (depth === 0) end = at;
        else if (--depth === 0) end = at + 1;
      } else if (depth === 0) {
        if (code === COMMA || code <= SPACE) end = at;
      } else if (code === NEWLINE) {
        this.itemLines++;
      }
    }
    this.depth = depth;
    this.inString = inString;
    this.skip = end === -1 ? at - text.length : 0;
    this.item += text.slice(start, end === -1 ? text.length : end);
    if (this.item.length > LONGEST_ITEM) this.fail(`one value is longer than ${LONGEST_ITEM} characters`, 0);
    if (end === -1) return text.length;
    this.takeItem();
    return end;
  }

  private takeItem(): void {
    const { path } = this;
    const value = this.parseItem();
    if (this.expected === 'name') {
      path[path.length - 1] = value as string;
      this.expected = ':';
    } else {
      this.visitor.value(path, value);
      this.expected = path.length === 0 ? 'value' : ',';
    }
    this.line += this.itemLines;
    this.itemLines = 0;
    this.item = '';
    this.inItem = false;
  }

  private parseItem(): unknown {
    try {
      return parseJson(this.item);
    } catch (error) {
      const { message } = error as SyntaxError;
      const position = Number(/at position (\d+)/.exec(message)?.[1] ?? 0);
      const cause = message.replace(/( in JSON)? at position.*| is not valid JSON$/s, '');
      return this.fail(cause, countLines(this.item.slice(0, position)));
    }
  }

  private fail(cause: string, linesOn: number): never {
    this.line += linesOn;
    throw new GraphError(`this is not valid JSON: ${cause}`);
  }
}
