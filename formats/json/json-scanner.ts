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

/**
 * Rules for JSON from the network: only standard JSON passes, and no call to JSON.parse gets a long list or object.
 * A document may be any value; write a space after the last, so that a bare number ends.
 */
export interface StrictRules {
  maxDepth: number;
  depthError(): Error;
  /** A list or object that is being taken whole has proved long, so the scanner goes through it item by item. */
  onLong(path: JsonPath, isList: boolean): void;
}

const FILE_MAX_DEPTH = 100;
/** JSON.parse cannot pause, and takes about half a millisecond for this many characters. */
export const LONG_ITEM = 2 ** 15;
const [NEWLINE, SPACE, QUOTE, COMMA, COLON, BACKSLASH] = [0x0a, 0x20, 0x22, 0x2c, 0x3a, 0x5c];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** What JSON.parse would refuse or round: Python's NaN and Infinity, and whole numbers of 16 digits or more. */
const NONSTANDARD_NUMBER = /NaN|Infinity|(?<![.\d])\d{16}|\de\+?\d{3}/i;
const STRING_OR_WORD = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity|-?\d[\d.eE+-]*/g;

function parsableToken(token: string): string {
  if (token.startsWith('"')) return token;
  if (token === 'NaN') return 'null';
  const isRounded = /^-?\d{16,}$/.test(token) && String(Number(token)) !== token;
  return isRounded || Math.abs(Number(token)) === Infinity ? `"${token}"` : token;
}

/** JSON.parse for files. NaN becomes null, and a number that would be rounded becomes text. */
export function parseJson(text: string): unknown {
  return JSON.parse(NONSTANDARD_NUMBER.test(text) ? text.replace(STRING_OR_WORD, parsableToken) : text);
}

/**
 * Walks the outer levels of a JSON text of any length, and leaves each item within them to JSON.parse, which is fast
 * and makes strings that keep no chunk in memory. Several documents may follow each other, as in JSON lines.
 */
export class JsonScanner {
  /** Where the current item starts, or the fault is. Not kept up under strict rules. */
  line = 1;
  readonly path: (string | number)[] = [];
  /** How many lists and objects have been read, and about how many values of any kind. */
  containers = 0;
  values = 0;
  private expected: 'value' | 'name' | ':' | ',' = 'value';
  private mayClose = false;
  private inItem = false;
  private item = '';
  private itemLines = 0;
  private itemContainers = 0;
  private itemCommas = 0;
  private depth = 0;
  private inString = false;
  /** 1 if the last chunk ended on a backslash. */
  private skip = 0;

  constructor(
    private readonly visitor: JsonVisitor,
    private readonly strict?: StrictRules,
  ) {}

  get isComplete(): boolean {
    return !this.inItem && this.path.length === 0;
  }

  write(text: string): void {
    for (let at = 0; at < text.length;) {
      if (this.inItem) {
        at = this.scanItem(text, at);
        if (this.strict && this.depth > 0 && this.item.length > LONG_ITEM) [text, at] = [this.enterLongItem(), 1];
        continue;
      }
      const code = text.charCodeAt(at);
      if (code === NEWLINE) this.line++;
      const isBlank = code <= SPACE && (!this.strict || ' \t\r\n'.includes(text[at]));
      if (isBlank || this.takeMark(code)) at++;
      else if (this.strict && typeof this.path.at(-1) === 'number') at = this.takeRun(text, at);
      else this.inItem = true;
    }
  }

  end(): void {
    if (this.isComplete) return;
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
      this.enter(code === OPEN_LIST);
    } else {
      const mark = String.fromCharCode(code);
      const takesValue = expected === 'value' && (last >= 0 || this.strict);
      if (expected === 'name' ? code === QUOTE : takesValue && !',:]}'.includes(mark)) return false;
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

  private enter(isList: boolean): void {
    this.containers++;
    this.path.push(isList ? 0 : '');
    this.expected = isList ? 'value' : 'name';
    this.mayClose = true;
  }

  /** Enters the current item after all, and returns its text so far, which must be read again. */
  private enterLongItem(): string {
    const { item } = this;
    this.strict!.onLong(this.path, item[0] === '[');
    this.enter(item[0] === '[');
    this.clearItem();
    return item;
  }

  /**
   * Takes the list's items up to its last comma in this text with one JSON.parse, which is a third cheaper than one
   * for each. Returns where to go on. If there is no such comma, an item starts there.
   */
  private takeRun(text: string, start: number): number {
    const maxDepth = this.strict!.maxDepth - this.path.length;
    let end = start;
    for (let at = start, depth = 0, containers = 0, commas = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code > COMMA && code < OPEN_LIST) continue;
      if (code === QUOTE) {
        for (let inner = 0; inner !== QUOTE && ++at < text.length;)
          if ((inner = text.charCodeAt(at)) === BACKSLASH) at++;
      } else if (code === COMMA) {
        commas++;
        if (depth > 0) continue;
        end = at;
        this.itemContainers = containers;
        this.itemCommas = commas - 1;
      } else if (code === OPEN_OBJECT || code === OPEN_LIST) {
        containers++;
        if (++depth > maxDepth) break;
      } else if ((code === CLOSE_OBJECT || code === CLOSE_LIST) && --depth < 0) break;
    }
    this.inItem = true;
    if (end === start) return start;
    this.item = `[${text.slice(start, end)}]`;
    (this.parseItem() as unknown[]).forEach((value, at) => {
      if (at > 0) (this.path[this.path.length - 1] as number)++;
      this.visitor.value(this.path, value);
    });
    this.expected = ',';
    this.endItem();
    return end;
  }

  /** Looks for the item's end, and returns where to go on. */
  private scanItem(text: string, start: number): number {
    let { depth, inString } = this;
    const maxDepth = this.strict ? this.strict.maxDepth - this.path.length : FILE_MAX_DEPTH;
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
        this.itemContainers++;
        if (++depth <= maxDepth) continue;
        if (this.strict) throw this.strict.depthError();
        this.fail(`it is nested more than ${maxDepth} levels deep`, this.itemLines);
      } else if (code === CLOSE_OBJECT || code === CLOSE_LIST) {
        if (depth === 0) end = at;
        else if (--depth === 0) end = at + 1;
      } else if (depth === 0) {
        if (code === COMMA || code <= SPACE) end = at;
      } else if (code === COMMA) {
        this.itemCommas++;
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
    this.endItem();
  }

  private endItem(): void {
    this.line += this.itemLines;
    this.containers += this.itemContainers;
    this.values += this.itemContainers + this.itemCommas + 1;
    this.clearItem();
  }

  private clearItem(): void {
    this.item = '';
    this.inItem = this.inString = false;
    this.itemLines = this.itemContainers = this.itemCommas = this.depth = this.skip = 0;
  }

  private parseItem(): unknown {
    try {
      return this.strict ? JSON.parse(this.item) : parseJson(this.item);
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
