/** A condition, once it is parsed. The builders keep it canonical, so that equal meanings are equal as JSON. */

export type Operand = number | string | boolean;

/** `in` is equality too. `under` serves `hidden_namespaces` alone. */
export type TermOperator = 'in' | 'gt' | 'gte' | 'lt' | 'lte' | 'exists' | 'contains' | 'startsWith' | 'under';

/** An attribute that the pipeline derives for its own use. It is no text, so no user can name one. */
export interface DerivedAttribute {
  readonly derived: string;
}

export type AttributeKey = string | DerivedAttribute;

/** One test on one attribute. */
export interface Term {
  op: TermOperator;
  attribute: AttributeKey;
  operands: Operand[];
}

export type Condition = Term | { op: 'and' | 'or'; parts: Condition[] } | { op: 'not'; part: Condition };

export const ALWAYS: Condition = { op: 'and', parts: [] };
export const NEVER: Condition = { op: 'or', parts: [] };

/** A condition that cannot be read. The message has the place of the fault. */
export class ConditionError extends Error {}

/** Stops a parse as soon as a condition is too large, so that refusing one costs little. */
export class ConditionBudget {
  private terms = 0;
  private entries = 0;

  constructor(
    private readonly maxTerms: number,
    private readonly maxEntries: number,
  ) {}

  countTerm(): void {
    if (++this.terms <= this.maxTerms) return;
    throw new ConditionError(`more terms than the limit of ${this.maxTerms} (--max-condition-terms)`);
  }

  countEntries(count: number): void {
    if ((this.entries += count) <= this.maxEntries) return;
    throw new ConditionError(`its lists have more entries than the limit of ${this.maxEntries} (--max-list-length)`);
  }
}

/** Without repeats, in an order that depends on the items alone. */
export function asSortedSet<Item>(items: readonly Item[]): Item[] {
  const byText = new Map(items.map((item) => [JSON.stringify(item), item]));
  return [...byText.keys()].sort().map((text) => byText.get(text)!);
}

export function term(attribute: AttributeKey, op: TermOperator, ...operands: Operand[]): Condition {
  return { op, attribute, operands };
}

/** A null among the values asks for a missing attribute. */
export function oneOf(attribute: string, values: readonly (Operand | null)[], op: 'in' | 'under' = 'in'): Condition {
  const operands = asSortedSet(values.filter((value) => value !== null));
  const present: Condition = operands.length === 0 ? NEVER : { op, attribute, operands };
  return values.includes(null) ? anyOf([present, not(term(attribute, 'exists'))]) : present;
}

export function not(part: Condition): Condition {
  if (part === ALWAYS || part === NEVER) return part === ALWAYS ? NEVER : ALWAYS;
  return part.op === 'not' ? part.part : { op: 'not', part };
}

function joined(op: 'and' | 'or', given: Condition[]): Condition {
  const [neutral, decisive] = op === 'and' ? [ALWAYS, NEVER] : [NEVER, ALWAYS];
  if (given.includes(decisive)) return decisive;
  const parts = asSortedSet(given.flatMap((part) => (part.op === op ? part.parts : [part])));
  return parts.length > 1 ? { op, parts } : (parts[0] ?? neutral);
}

export function allOf(parts: Condition[]): Condition {
  return joined('and', parts);
}

export function anyOf(parts: Condition[]): Condition {
  return joined('or', parts);
}

export function termsIn(condition: Condition): Term[] {
  if ('attribute' in condition) return [condition];
  return condition.op === 'not' ? termsIn(condition.part) : condition.parts.flatMap(termsIn);
}

export function attributesIn(condition: Condition): AttributeKey[] {
  return [...new Set(termsIn(condition).map(({ attribute }) => attribute))];
}

/** The condition with each term replaced. `isNegated` tells whether an odd number of `not`s stand above it. */
export function mapTerms(
  condition: Condition,
  replace: (term: Term, isNegated: boolean) => Condition,
  isNegated: boolean = false,
): Condition {
  if ('attribute' in condition) return replace(condition, isNegated);
  if (condition.op === 'not') return not(mapTerms(condition.part, replace, !isNegated));
  const parts = condition.parts.map((part) => mapTerms(part, replace, isNegated));
  return joined(condition.op, parts);
}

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
