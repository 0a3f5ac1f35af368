/** Converts a condition from a query object, as presets and saved filters may hold it, to the panel's text. */
import type { AttributeValue } from '../api.js';
import { nameText, operandText } from './tokens.js';

const OPERATORS = new Map([
  ['$eq', '='],
  ['$ne', '!='],
  ['$gt', '>'],
  ['$gte', '>='],
  ['$lt', '<'],
  ['$lte', '<='],
  ['$contains', 'contains'],
  ['$startsWith', 'starts with'],
]);
/** The text syntax has no "true", so this tautology is used instead. */
const ALWAYS = '(weight is null or weight is not null)';

function anyOf(parts: string[]): string {
  return parts.length > 0 ? `(${parts.join(' or ')})` : `not ${ALWAYS}`;
}

function testText(name: string, operator: string, operand: unknown): string {
  if (operator === '$not') return `not (${testsText(name, operand)})`;
  if (operator === '$exists') return `${name} is ${operand ? 'not ' : ''}null`;
  if (operand === null) return testText(name, '$exists', operator === '$ne');
  if (!Array.isArray(operand)) return `${name} ${OPERATORS.get(operator)} ${operandText(operand as AttributeValue)}`;
  const not = operator === '$nin' ? 'not ' : '';
  if (operand.length > 0 && !operand.includes(null)) return `${name} ${not}in (${operand.map(operandText).join(', ')})`;
  return not + anyOf(operand.map((item) => testText(name, '$eq', item)));
}

function testsText(name: string, tests: unknown): string {
  if (typeof tests !== 'object' || tests === null) return testText(name, '$eq', tests);
  return Object.entries(tests)
    .map(([operator, operand]) => testText(name, operator, operand))
    .join(' and ');
}

export function textOf(condition: object | string | null | undefined): string {
  if (typeof condition === 'string') return condition;
  const parts = Object.entries(condition ?? {}).map(([key, value]) => {
    if (key !== '$and' && key !== '$or' && key !== '$nor') return testsText(nameText(key), value);
    const members = (value as object[]).map((member) => textOf(member) || ALWAYS);
    return key === '$and' ? members.join(' and ') : (key === '$nor' ? 'not ' : '') + anyOf(members);
  });
  return parts.filter(Boolean).join(' and ');
}
