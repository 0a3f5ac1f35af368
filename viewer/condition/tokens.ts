/** The words of a condition's text. The server parses it; the viewer only needs to find its way about in it. */
import type { AttributeValue } from '../api.js';

export interface Token {
  kind: 'name' | 'keyword' | 'operand' | 'symbol';
  /** A name or a text without its quotes, and a keyword in lower case. */
  value: AttributeValue;
  start: number;
  end: number;
}

const KEYWORDS = new Set(['and', 'or', 'not', 'in', 'is', 'null', 'contains', 'starts', 'with', 'true', 'false']);
/** A quoted run, which may be unfinished; a number; a word; or a symbol. */
const TOKEN =
  /(['"`])((?:\\.|\1\1|(?!\1).)*)\1?|([-+]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)|([\p{L}_][\p{L}\p{M}\p{N}_.]*(?:\(\))?)|[<>=!]+|\S/gisu;

export function tokensOf(text: string): Token[] {
  return Array.from(text.matchAll(TOKEN), ({ 0: whole, 1: quote, 2: quoted, 3: number, 4: word, index }) => {
    const token = (kind: Token['kind'], value: AttributeValue): Token => ({
      kind,
      value,
      start: index,
      end: index + whole.length,
    });
    if (quote) {
      const unescaped = quoted.replace(new RegExp(`\\\\([\\\\${quote}])|${quote}(${quote})`, 'gs'), '$1$2');
      return token(quote === '`' ? 'name' : 'operand', unescaped);
    }
    if (number) return token('operand', Number(number));
    if (!word) return token('symbol', whole);
    const lower = word.toLowerCase();
    if (lower === 'true' || lower === 'false') return token('operand', lower === 'true');
    return KEYWORDS.has(lower) ? token('keyword', lower) : token('name', word);
  });
}

function quoted(text: string, quote: string): string {
  return quote + text.replaceAll('\\', '\\\\').replaceAll(quote, `\\${quote}`) + quote;
}

export function nameText(name: string): string {
  return /^[a-z_][\w.]*(\(\))?$/i.test(name) && !KEYWORDS.has(name.toLowerCase()) ? name : quoted(name, '`');
}

export function operandText(operand: AttributeValue): string {
  return typeof operand === 'string' ? quoted(operand, "'") : String(operand);
}
