import type { SchemaAttribute } from '../api.js';
import { nameText, operandText, tokensOf, type Token } from './tokens.js';

export interface Completion {
  text: string;
  hint: string;
  /** The completion replaces the text from this index to the caret. */
  start: number;
}

const MAX_COMPLETIONS = 8;
const ORDERED = ['>', '>=', '<', '<=', '=', '!=', 'is null', 'is not null'];
const UNORDERED = ['=', '!=', 'contains', 'starts with', 'in (', 'not in (', 'is null', 'is not null'];

type CompletionChoice = [text: string, hint: string];

function choicesAfter(tokens: Token[], attributes: SchemaAttribute[], measures: string[]): CompletionChoice[] {
  const nameAt = tokens.findLastIndex(({ kind }) => kind === 'name');
  const since = tokens.slice(nameAt + 1);
  const words = since.map(({ kind, value }) => (kind === 'operand' ? '_' : value));
  if (nameAt < 0 || words.includes('and') || words.includes('or')) {
    const names = attributes.map(({ name, kind }): CompletionChoice => [nameText(name), kind]);
    return [...names, ...measures.map((name): CompletionChoice => [name, 'measure'])];
  }
  const { kind = 'number', values = [] } = attributes.find(({ name }) => name === tokens[nameAt].value) ?? {};
  const plain = (texts: string[]): CompletionChoice[] => texts.map((text) => [text, '']);
  if (words.length === 0) return plain(kind === 'number' || kind === 'time' ? ORDERED : UNORDERED);
  const last = words.at(-1);
  if (last === '_' && words.includes('(')) return plain([',', ')']);
  if (last === '_' || last === ')' || last === 'null') return plain(['and', 'or']);
  if (since.at(-1)!.kind === 'keyword' && last !== 'contains' && last !== 'with') return [];
  return values.map(({ value, count }) => [operandText(value), String(count)]);
}

/** What may come next, given the text up to the caret. */
export function completionsOf(text: string, attributes: SchemaAttribute[], measures: string[]): Completion[] {
  const tokens = tokensOf(text);
  const last = tokens.at(-1);
  const begun = last?.end === text.length && last.kind !== 'symbol' ? tokens.pop() : undefined;
  const typed = String(begun?.value ?? '').toLowerCase();
  const start = begun?.start ?? text.length;
  return choicesAfter(tokens, attributes, measures)
    .map(([choice, hint]) => ({ text: choice, hint, start, at: choice.toLowerCase().indexOf(typed) }))
    .filter((choice) => choice.at >= 0 && choice.text !== text.slice(start))
    .sort((a, b) => a.at - b.at)
    .slice(0, MAX_COMPLETIONS);
}
