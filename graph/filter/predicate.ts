/** What a term means for one value, and a condition for one row. Scans over columns are built on the same tests. */
import type { AttributeKey, Condition, Operand, Term } from './condition.js';

/** Reads one attribute of a row. Undefined and null are missing. */
export type AttributeReader<Row> = (row: Row) => unknown;

export function foldCase(text: string): string {
  return text.normalize().toLowerCase();
}

function isUnder(namespace: string, roots: Set<Operand>): boolean {
  for (let end = 0; end < namespace.length; end++) {
    if ('./:'.includes(namespace[end]) && roots.has(namespace.slice(0, end))) return true;
  }
  return roots.has(namespace);
}

function itemTest({ op, operands }: Term): (item: unknown) => boolean {
  const [operand] = operands;
  const kind = typeof operand;
  const all = new Set(operands);
  const wanted = typeof operand === 'string' ? foldCase(operand) : '';
  switch (op) {
    case 'in':
      return (item) => all.has(item as Operand);
    case 'gt':
      return (item) => typeof item === kind && (item as Operand) > operand;
    case 'gte':
      return (item) => typeof item === kind && (item as Operand) >= operand;
    case 'lt':
      return (item) => typeof item === kind && (item as Operand) < operand;
    case 'lte':
      return (item) => typeof item === kind && (item as Operand) <= operand;
    case 'contains':
      return (item) => typeof item === 'string' && foldCase(item).includes(wanted);
    case 'startsWith':
      return (item) => typeof item === 'string' && foldCase(item).startsWith(wanted);
    case 'under':
      return (item) => typeof item === 'string' && isUnder(item, all);
    case 'exists':
      return isPresent;
  }
}

export function isPresent(value: unknown): boolean {
  return value !== undefined && value !== null && !Number.isNaN(value);
}

/** A term is tested again at every change, and its list of operands may be long. */
const testsByTerm = new WeakMap<Term, (value: unknown) => boolean>();

export function valueTest(term: Term): (value: unknown) => boolean {
  if (!testsByTerm.has(term)) {
    const passes = itemTest(term);
    const anyPasses = (value: unknown): boolean => (Array.isArray(value) ? value.some(passes) : passes(value));
    testsByTerm.set(term, term.op === 'exists' ? passes : anyPasses);
  }
  return testsByTerm.get(term)!;
}

/** Closures, never generated code: a user's text stays data. */
export function predicateOf<Row>(
  condition: Condition,
  readerOf: (attribute: AttributeKey) => AttributeReader<Row>,
): (row: Row) => boolean {
  if ('attribute' in condition) {
    const [read, passes] = [readerOf(condition.attribute), valueTest(condition)];
    return (row) => passes(read(row));
  }
  if (condition.op === 'not') {
    const passes = predicateOf(condition.part, readerOf);
    return (row) => !passes(row);
  }
  const parts = condition.parts.map((part) => predicateOf(part, readerOf));
  return condition.op === 'and' ? (row) => parts.every((part) => part(row)) : (row) => parts.some((part) => part(row));
}
