/** Sorts a condition's tokens by their role, for the panel and for completion, and writes names and operands. */
import { readToken, type ConditionToken } from '../../graph/filter/parse-condition.js';
import type { AttributeValue } from '../api.js';

export interface Token {
  kind: 'name' | 'keyword' | 'operand' | 'symbol';
  /** A name or a text without its quotes, and a keyword in lower case. */
  value: AttributeValue;
  start: number;
  end: number;
}

const KEYWORDS = new Set(['and', 'or', 'not', 'in', 'is', 'null', 'contains', 'starts', 'with', 'true', 'false']);

function classify({ kind, text }: ConditionToken): Pick<Token, 'kind' | 'value'> {
  if (kind === 'text' || kind === 'number') return { kind: 'operand', value: kind === 'text' ? text : Number(text) };
  if (kind !== 'word') return { kind: kind === 'name' ? 'name' : 'symbol', value: text };
  const lower = text.toLowerCase();
  if (lower === 'true' || lower === 'false') return { kind: 'operand', value: lower === 'true' };
  return KEYWORDS.has(lower) ? { kind: 'keyword', value: lower } : { kind: 'name', value: text };
}

export function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  for (let token = readToken(text, 0); token.kind !== 'end'; token = readToken(text, token.end)) {
    tokens.push({ ...token, ...classify(token) });
  }
  return tokens;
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
