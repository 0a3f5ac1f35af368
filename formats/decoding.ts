import { isAscii, isUtf8 } from 'node:buffer';
import { GraphError } from '../graph/records.js';
import { PlacedError, shown, type Remarks } from './remarks.js';
import { countLines } from './mapping/values.js';

const ADVICE = 'name its encoding with --encoding (windows-1250, windows-1251, gbk, shift_jis, ...)';

/** The encoding that a byte-order mark shows, or the zeros in UTF-16 that has no mark. */
function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  if (/^(fffe0000|0000feff)/.test(start)) throw new GraphError('this is UTF-32; save it as UTF-8 or UTF-16');
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00(?!00)..00(?!00)..)/.test(start)) return 'utf-16be';
  return undefined;
}

/** The encoding in an XML declaration. "UTF-16" that is readable as ASCII is ignored: .NET often writes that. */
function declaredEncoding(head: Buffer): string | undefined {
  const name = /^\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)/.exec(head.toString('latin1', 0, 200))?.[1];
  return name === undefined || /^(utf|(us-)?ascii)/i.test(name) ? undefined : name.replace(/^cp-?(?=125)/i, 'windows-');
}

/** How many bytes at the end begin a UTF-8 character that the next chunk completes. */
function unfinishedBytes(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back];
    if (byte < 0x80) return 0;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? back : 0;
  }
  return 0;
}

/** In Western text, non-ASCII letters come one or two at a time. Other scripts decode to long runs of them. */
function looksWestern(text: string): boolean {
  const runs = text.match(/[^\p{ASCII}]+/gu) ?? [];
  const inLongRuns = runs.reduce((sum, run) => sum + (run.length > 2 ? run.length : 0), 0);
  return inLongRuns * 2 <= runs.join('').length && !/[\x80-\x9f]/.test(text);
}

/** Turns a file's bytes into text whose lines end in "\n". */
export class Decoder {
  encoding = 'utf-8';
  /** Unset while the text is taken for UTF-8. */
  private decoder?: InstanceType<typeof TextDecoder>;
  private isFirst = true;
  /** True once a mark, a setting or valid non-ASCII text has confirmed the encoding. */
  private isConfirmed = false;
  private partialCharacter: Buffer = Buffer.alloc(0);
  private afterReturn = false;
  private line = 1;

  constructor(
    private readonly given: string | undefined,
    private readonly remarks: Remarks,
  ) {}

  write(bytes: Buffer, isLast: boolean = false): string {
    if (this.isFirst) this.choose(bytes);
    let text = this.decoder ? this.decodeOther(bytes, isLast) : this.decodeUtf8(bytes, isLast);
    if (this.isFirst) text = text.replace(/^\ufeff+/, '');
    this.isFirst = false;
    if (text === '') return text;
    if (this.afterReturn && text.startsWith('\n')) text = text.slice(1);
    this.afterReturn = text.endsWith('\r');
    if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
    if (text.includes('\0'))
      throw this.fault('there is a zero byte: this is no text file, or it is damaged', text, '\0');
    this.line += countLines(text);
    return text;
  }

  private choose(head: Buffer): void {
    const name = markedEncoding(head) ?? this.given ?? declaredEncoding(head);
    if (name === undefined) return;
    try {
      this.use(name);
    } catch {
      throw new GraphError(`the file declares the unknown encoding ${shown(name)}; ${ADVICE}`);
    }
  }

  private use(name: string): void {
    const decoder = new TextDecoder(name);
    this.encoding = decoder.encoding;
    this.isConfirmed = true;
    if (decoder.encoding !== 'utf-8') this.decoder = decoder;
  }

  private decodeOther(bytes: Buffer, isLast: boolean): string {
    // Always as a stream: otherwise some versions of Node take windows-1252 for Latin-1, and lose € and curly quotes.
    const text = this.decoder!.decode(bytes, { stream: true });
    const cut = isLast ? this.decoder!.decode() : '';
    if (cut !== '' || (text.includes('\ufffd') && !this.encoding.startsWith('utf'))) {
      throw this.fault(`the text is not valid ${this.encoding}`, text + cut, '\ufffd');
    }
    return text;
  }

  private decodeUtf8(chunk: Buffer, isLast: boolean): string {
    const bytes = this.partialCharacter.length === 0 ? chunk : Buffer.concat([this.partialCharacter, chunk]);
    const whole = bytes.subarray(0, bytes.length - (isLast ? 0 : unfinishedBytes(bytes)));
    this.partialCharacter = bytes.subarray(whole.length);
    if (isAscii(whole)) return whole.toString('latin1');
    const text = whole.toString();
    if (isUtf8(whole)) {
      this.isConfirmed = true;
      return text;
    }
    const [valid, invalid] = [/[^\p{ASCII}\ufffd]/gu, /\ufffd/g].map((pattern) => text.match(pattern)?.length ?? 0);
    if (this.isConfirmed || valid >= invalid) {
      throw this.fault('the text is UTF-8 in part only: it is damaged, or mixes encodings', text, '\ufffd');
    }
    this.use('windows-1252');
    const western = this.decodeOther(bytes, isLast);
    if (!looksWestern(western)) throw this.fault(`the text is not UTF-8; ${ADVICE}`, text, '\ufffd');
    const sample = /[\p{L} ]{0,20}[^\p{ASCII}][\p{L} ]{0,20}/u.exec(western)![0];
    this.remarks.warnAboutFile(
      `the text is not UTF-8 and was read as windows-1252; if ${shown(sample)} is wrong, ${ADVICE}`,
    );
    return western;
  }

  private fault(cause: string, text: string, culprit: string): PlacedError {
    return new PlacedError(cause, `line ${this.line + countLines(text.slice(0, text.indexOf(culprit)))}`);
  }
}
