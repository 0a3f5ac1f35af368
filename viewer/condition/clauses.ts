/**
 * The condition's text is the only state behind the panel's lists and ranges. Each control reads and writes its own
 * top-level `and` clauses, and leaves the rest as the user typed it.
 */
import type { AttributeValue } from '../api.js';
import { nameText, operandText, tokensOf, type Token } from './tokens.js';

/** `in` with no operands matches only rows that lack the attribute. */
export type Test = 'from' | 'to' | 'in' | 'not in';

interface Clause {
  text: string;
  name?: string;
  test?: Test;
  operands?: AttributeValue[];
}

const TESTS = new Map<string, Test>([
  ['>= _', 'from'],
  ['> _', 'from'],
  ['<= _', 'to'],
  ['< _', 'to'],
  ['= _', 'in'],
  ['== _', 'in'],
  ['in ( _ )', 'in'],
  ['is null', 'in'],
  ['!= _', 'not in'],
  ['<> _', 'not in'],
  ['not in ( _ )', 'not in'],
]);

function clauseOf(text: string, tokens: Token[]): Clause {
  const [first, ...rest] = tokens;
  const shape = rest.map(({ kind, value }) => (kind === 'operand' ? '_' : kind === 'name' ? '?' : value)).join(' ');
  return {
    text: text.slice(first.start, tokens.at(-1)!.end),
    name: first.kind === 'name' ? String(first.value) : undefined,
    test: TESTS.get(shape.replaceAll(' , _', '')),
    operands: rest.filter(({ kind }) => kind === 'operand').map(({ value }) => value),
  };
}

function clausesOf(text: string): Clause[] {
  const runs: Token[][] = [[]];
  let depth = 0;
  for (const token of tokensOf(text)) {
    const { kind, value } = token;
    if (kind === 'symbol') depth += Number(value === '(') - Number(value === ')');
    const joint = kind === 'keyword' && depth === 0 && value;
    if (joint === 'or') return [{ text: `(${text})` }];
    if (joint === 'and') runs.push([]);
    else runs.at(-1)!.push(token);
  }
  return runs.filter((run) => run.length > 0).map((run) => clauseOf(text, run));
}

function clauseText(name: string, test: Test, operands: AttributeValue[]): string {
  const list = operands.map(operandText).join(', ');
  if (test === 'from' || test === 'to') return `${nameText(name)} ${test === 'from' ? '>=' : '<='} ${list}`;
  if (operands.length === 0) return `${nameText(name)} is null`;
  return `${nameText(name)} ${operands.length > 1 ? `${test} (${list})` : `${test === 'in' ? '=' : '!='} ${list}`}`;
}

/** The operands of the first clause that tests the attribute in this way. */
export function operandsIn(text: string, name: string, test: Test): AttributeValue[] | undefined {
  return clausesOf(text).find((clause) => clause.name === name && clause.test === test)?.operands;
}

/** Replaces that clause where it stands, or adds it. With no `operands`, removes it. */
export function withClause(text: string, name: string, test: Test, operands: AttributeValue[] | undefined): string {
  const clauses = clausesOf(text);
  const at = clauses.findIndex((clause) => clause.name === name && clause.test === test);
  const wanted = operands && (operands.length > 0 || test === 'in') ? [{ text: clauseText(name, test, operands) }] : [];
  if (at < 0 && wanted.length === 0) return text;
  clauses.splice(at < 0 ? clauses.length : at, 1, ...wanted);
  return clauses.map((clause) => clause.text).join(' and ');
}
