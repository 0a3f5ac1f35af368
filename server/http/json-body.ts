import { SievecastError } from '../../protocol/errors.js';
import { parseJson } from '../../protocol/json.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { Work } from '../../runtime/work.js';

/** `JSON.parse` cannot pause, and takes about half a millisecond for this much. */
const PIECE_BYTES = 2 ** 15;
const [QUOTE, COMMA, BACKSLASH, OPEN_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('",\\[{}');
/** Setting this bit turns square brackets into braces. */
const CURLY = 0x20;
const BLANK = /^[ \t\r\n]*$/;
const BOM = Buffer.from('\ufeff');

const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function refusal(message: string): SievecastError {
  return new SievecastError('invalid_request', message);
}

function textOf(bytes: Buffer): string {
  try {
    return decoder.decode(bytes);
  } catch {
    throw refusal('the body is not UTF-8');
  }
}

/** A list or an object whose end has not been reached. */
class Container {
  /** Made only once it proves too long for one piece. */
  value?: unknown[] | Record<string, unknown>;
  /** Where its unparsed items start, and where the last of them does. */
  pieceAt: number;
  itemAt: number;
  /** Its last item came in pieces, and is in `value` already. */
  private hasLastItem = false;

  constructor(
    private readonly bytes: Buffer,
    readonly isList: boolean,
    readonly openedAt: number,
  ) {
    this.pieceAt = this.itemAt = openedAt + 1;
  }

  /** Parses the items before `end`, which is at a comma or at the closing bracket. */
  takePiece(end: number): void {
    const text = textOf(this.bytes.subarray(this.pieceAt, end));
    const mayBeEmpty = this.value === undefined && this.bytes[end] !== COMMA;
    if (!mayBeEmpty && BLANK.test(text) !== this.hasLastItem) throw this.fault(end);
    this.value ??= this.isList ? [] : {};
    if (!this.hasLastItem) for (const [key, item] of this.entriesIn(text, end)) this.put(key, item);
    this.hasLastItem = false;
    this.pieceAt = this.itemAt = end + 1;
  }

  /** Takes an item that came in pieces of its own. */
  takeItem({ value, openedAt }: Container, closedAt: number): void {
    if (this.hasLastItem) throw this.fault(openedAt);
    if (this.itemAt > this.pieceAt) this.takePiece(this.itemAt - 1);
    // With an empty list in the item's place, the parser checks what stands before it, and reads its key.
    const [[key]] = this.entriesIn(`${textOf(this.bytes.subarray(this.pieceAt, openedAt))}[]`, openedAt);
    this.value ??= this.isList ? [] : {};
    this.put(key, value);
    this.hasLastItem = true;
    this.pieceAt = this.itemAt = closedAt + 1;
  }

  get needsPiece(): boolean {
    return this.hasLastItem;
  }

  fault(end: number): SievecastError {
    return refusal(`not valid JSON, between bytes ${this.pieceAt} and ${end}`);
  }

  private entriesIn(items: string, end: number): Iterable<[string | number, unknown]> {
    try {
      return this.isList ? (JSON.parse(`[${items}]`) as unknown[]).entries() : Object.entries(JSON.parse(`{${items}}`));
    } catch {
      throw this.fault(end);
    }
  }

  private put(key: string | number, value: unknown): void {
    if (Array.isArray(this.value)) this.value.push(value);
    // An assignment would take `__proto__` for the prototype.
    else Object.defineProperty(this.value, key, { value, enumerable: true, writable: true, configurable: true });
  }
}

/** The place of the quote that ends the string which opens at `at`, or the body's length. */
function endOfString(bytes: Buffer, at: number): number {
  for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
  return at;
}

/** Cuts a body at its commas into pieces for `JSON.parse`. */
class PieceParser {
  private at = 0;
  private objects = 0;
  private readonly open: Container[];

  constructor(
    private readonly bytes: Buffer,
    private readonly limits: Limits,
  ) {
    // The body is read as the items of a list, which must have just one.
    this.open = [new Container(bytes, true, -1)];
  }

  *parse(): Work<unknown> {
    const { bytes, open } = this;
    for (; this.at < bytes.length; yield) this.scanTo(Math.min(bytes.length, this.at + PIECE_BYTES));
    if (open.length > 1) throw refusal('not valid JSON: the body ends too soon');
    open[0].takePiece(bytes.length);
    const items = open[0].value as unknown[];
    if (items.length !== 1) throw refusal('not valid JSON: the body must be one value');
    return items[0];
  }

  private scanTo(end: number): void {
    const { bytes } = this;
    let { at } = this;
    for (; at < end; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) at = endOfString(bytes, at);
      else if (byte === COMMA) this.endItem(at);
      else if ((byte | CURLY) === OPEN_OBJECT) this.enter(at);
      else if ((byte | CURLY) === CLOSE_OBJECT) this.leave(at);
    }
    this.at = at;
  }

  private endItem(at: number): void {
    const container = this.open[this.open.length - 1];
    if (container.needsPiece || at - container.pieceAt >= PIECE_BYTES) container.takePiece(at);
    else container.itemAt = at + 1;
  }

  private enter(at: number): void {
    const { bytes, limits, open } = this;
    if (open.length > limits.maxNesting) throw refusal(`the JSON nests deeper than ${theLimit(limits, 'maxNesting')}`);
    // Three bytes of a body can make an object of sixty.
    if (++this.objects > limits.maxBodyObjects) {
      const limit = theLimit(limits, 'maxBodyObjects');
      throw new SievecastError('too_large', `the body has more objects and lists than ${limit}`);
    }
    open.push(new Container(bytes, bytes[at] === OPEN_LIST, at));
  }

  private leave(at: number): void {
    const { bytes, open } = this;
    const container = open.pop()!;
    if (open.length === 0 || container.isList === (bytes[at] === CLOSE_OBJECT)) throw container.fault(at);
    // A short one is parsed with the piece that it stands in.
    if (container.value === undefined) return;
    container.takePiece(at);
    open[open.length - 1].takeItem(container, at);
  }
}

/** Gives what `JSON.parse` would, within the limits, and pauses often enough that a long body holds up no frame. */
export function* parseJsonBody(body: Buffer, limits: Limits): Work<unknown> {
  const bytes = body.subarray(0, BOM.length).equals(BOM) ? body.subarray(BOM.length) : body;
  const isShort = bytes.length <= Math.min(2 * PIECE_BYTES, limits.maxBodyObjects);
  return isShort ? parseJson(textOf(bytes), limits, 'invalid_request') : yield* new PieceParser(bytes, limits).parse();
}
