/** Claims in conditions. A claim takes an operand's place in the parsed JSON and no other, so it is only ever data. */
import { metadataReader } from '../graph/filter/attributes.js';
import type { Claims } from './accounts.js';

/** Gives what stands for a claim under that operator. */
export type ClaimSource = (name: string, operator: string) => unknown;

const LOGIC = ['$and', '$or', '$nor'];
const LIST_OPERATORS = ['$in', '$nin'];
const TEXT_OPERATORS = ['$contains', '$startsWith'];

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isOperand(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

function mapValues(object: object, map: (value: unknown, key: string) => unknown): object {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
}

function claimNameOf(value: unknown): string | undefined {
  return isObject(value) && Object.keys(value).length === 1 && typeof value.$claim === 'string'
    ? value.$claim
    : undefined;
}

/** As in `metadata`: the claim of that name, or else dots lead into nested objects. */
export function claimReader(name: string): (claims: Claims) => unknown {
  return metadataReader(`metadata.${name}`);
}

export function takesList(operator: string): boolean {
  return LIST_OPERATORS.includes(operator);
}

export function fitsOperator(value: unknown, operator: string): boolean {
  if (takesList(operator)) return Array.isArray(value) && value.every(isOperand);
  if (operator === '$exists') return typeof value === 'boolean';
  return TEXT_OPERATORS.includes(operator) ? typeof value === 'string' : isOperand(value);
}

/** The query with each `{"$claim":NAME}` replaced. One that is not in an operand's place stays, for the parser to refuse. */
export function withClaims(query: unknown, source: ClaimSource): unknown {
  function operand(given: unknown, operator: string): unknown {
    const name = claimNameOf(given);
    if (name !== undefined) return source(name, operator);
    return takesList(operator) && Array.isArray(given) ? given.map((item) => operand(item, '$eq')) : given;
  }
  function operators(given: unknown): unknown {
    if (!isObject(given)) return given;
    return mapValues(given, (value, operator) => (operator === '$not' ? operators(value) : operand(value, operator)));
  }
  if (!isObject(query)) return query;
  return mapValues(query, (value, key) => {
    if (LOGIC.includes(key)) return Array.isArray(value) ? value.map((part) => withClaims(part, source)) : value;
    return claimNameOf(value) === undefined ? operators(value) : operand(value, '$eq');
  });
}
