import type { OptionChoice } from '../options.js';

export type DecimalMark = OptionChoice<'decimalMark'>;

const PLAIN = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const NUMBER_PATTERNS: Record<DecimalMark, RegExp> = {
  point: /^[-+]?(([1-9]\d{0,2}([,'’\s]\d{3})+|[1-9]\d?(,\d\d)+,\d{3}|\d+)(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i,
  comma: /^[-+]?(([1-9]\d{0,2}([.'’\s]\d{3})+|\d+)(,\d+)?|,\d+)(e[-+]?\d+)?$/i,
};

/** How spreadsheets, Python, R and SQL write "no value" where a number or a date belongs. */
export function isBlank(text: string): boolean {
  return /^(|-|nan|nat|n\/?a|#n\/a|<na>|null|none|\\n)$/i.test(text.trim());
}

function readWith(text: string, mark: DecimalMark): number {
  if (/\d\s?%$/.test(text)) return Number((readWith(text.slice(0, -1).trimEnd(), mark) / 100).toPrecision(15));
  const signed = text.replace('−', '-');
  if (!NUMBER_PATTERNS[mark].test(signed)) return NaN;
  return Number(mark === 'point' ? signed.replace(/[,'’\s]/g, '') : signed.replace(/[.'’\s]/g, '').replace(',', '.'));
}

/** The decimal mark that a number must be using: `0,5` shows it, but `12` and `1,234` do not. */
export function markImpliedBy(text: string): DecimalMark | undefined {
  const [point, comma] = [readWith(text, 'point'), readWith(text, 'comma')].map((value) => !Number.isNaN(value));
  if (point === comma) return undefined;
  return point ? 'point' : 'comma';
}

/** Whether the number's value depends on the decimal mark, as with `1,234` and `1.234`. */
export function needsMark(text: string): boolean {
  return Math.abs(readWith(text, 'point') - readWith(text, 'comma')) > 0;
}

/** Returns NaN if the text is not a number, and for `1,234` if the mark is not known. */
export function parseNumber(text: string, mark?: DecimalMark): number {
  if (mark !== 'comma' && PLAIN.test(text)) return Number(text);
  const trimmed = text.trim();
  if (mark === undefined && trimmed.includes(',') && needsMark(trimmed)) return NaN;
  const value = readWith(trimmed, mark ?? 'point');
  return Number.isNaN(value) ? readWith(trimmed, mark === 'comma' ? 'point' : 'comma') : value;
}

export const isNumber = (text: string): boolean => !Number.isNaN(parseNumber(text, 'point'));

export const MARK_ADVICE = 'reads two ways; settle it with --decimal-mark point or --decimal-mark comma';

/** Whether a number would lose something that the text has: the zeros of `007`, the plus of `+4420`, a 17th digit. */
export function isCode(text: string): boolean {
  return /^(-?0\d|\+\d+$|-?\d{16,}$|\d+e\d+$)/i.test(text);
}

/** The value of an attribute whose type the file declares. What does not fit the type stays text. */
export function typedValue(text: string, type: string, mark?: DecimalMark): unknown {
  if (type === 'string') return text;
  if (/^bool/.test(type)) return /^\s*(true|false|0|1)\s*$/i.test(text) ? /true|1/i.test(text) : text;
  if (!/^(int|integer|long|short|byte|float|double|bigdecimal|biginteger)$/.test(type)) return text;
  if (isBlank(text)) return undefined;
  const value = parseNumber(text, mark);
  const losesDigits = text.length > 15 && /^-?\d+$/.test(text) && !Number.isSafeInteger(value);
  return Number.isFinite(value) && !losesDigits ? value : text;
}

/** Parses an unquoted word. It stays text if a number would lose information, as with `007`. */
export function numberOrText(word: string): number | string {
  const value = PLAIN.test(word) && !/^(-?0\d|-?\d{16,}$)/.test(word) ? Number(word) : NaN;
  return Number.isFinite(value) ? value + 0 : word;
}
