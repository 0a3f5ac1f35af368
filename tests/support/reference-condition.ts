/** Conditions as mingo reads them, and random ones in both forms. It shares no code with the product. */
import fc from 'fast-check';
import { Query } from 'mingo';

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Our two text operators, as regular expressions. The texts here need no escaping. */
function forMingo(query: unknown): unknown {
  if (Array.isArray(query)) return query.map(forMingo);
  if (!isObject(query)) return query;
  if ('$contains' in query) return { $regex: new RegExp(`${query.$contains}`, 'i') };
  if ('$startsWith' in query) return { $regex: new RegExp(`^${query.$startsWith}`, 'i') };
  return Object.fromEntries(Object.entries(query).map(([key, value]) => [key, forMingo(value)]));
}

const queries = new WeakMap<object, Query>();

/** A null is a missing value here, so mingo is not shown it. */
export function meets(query: unknown, attributes: object): boolean {
  if (!query) return true;
  if (!queries.has(query)) queries.set(query, new Query(forMingo(query) as never));
  const present = Object.entries(attributes).filter(([, value]) => value !== null && value !== undefined);
  return queries.get(query)!.test(Object.fromEntries(present));
}

const number = fc.constantFrom(-1.5, 0, 1, 2, 3);
const operand = fc.oneof(number, fc.constantFrom('ab', 'Ab', 'b', '', '1', "it's"), fc.boolean());
const value = fc.oneof(number, operand, fc.array(operand, { maxLength: 3 }), fc.constant(null));

export const anyMetadata = fc.record(
  { a: value, b: number, 'odd name': operand, in: fc.record({ c: operand }, { noNullPrototype: true }) },
  { requiredKeys: [], noNullPrototype: true },
);

export interface BothForms {
  object: object;
  text: string;
}

const literal = (given: unknown) => (typeof given === 'string' ? `'${given.replaceAll("'", "''")}'` : `${given}`);
const SYMBOLS = { $eq: '=', $ne: '<>', $gt: '>', $gte: '>=', $lt: '<', $lte: '<=' };
const WORDS = { $in: 'in', $nin: 'NOT IN', $contains: 'contains', $startsWith: 'Starts With' };

const anyTest = fc.oneof(
  { weight: 3, arbitrary: fc.tuple(fc.constantFrom(...Object.entries(SYMBOLS)), operand) },
  fc.tuple(fc.constantFrom(...Object.entries(SYMBOLS).slice(0, 2)), fc.constant(null)),
  fc.tuple(fc.constantFrom(...Object.entries(WORDS).slice(0, 2)), fc.array(operand, { maxLength: 3 })),
  fc.tuple(fc.constantFrom(...Object.entries(WORDS).slice(2)), fc.constantFrom('a', 'B', 'aB')),
  fc.tuple(fc.constant(['$exists', 'is']), fc.boolean()),
);

export function anyCondition(...moreNames: string[]): fc.Arbitrary<BothForms> {
  const name = fc.constantFrom('a', 'a', 'b', 'odd name', 'in.c', 'absent', ...moreNames);
  const term = fc.tuple(name, anyTest, fc.nat(4)).map(([name, [[operator, word], given], dice]) => {
    const shown = Array.isArray(given) ? `(${given.map(literal).join(', ')})` : literal(given);
    const text = `${name.includes(' ') ? `\`${name}\`` : name} ${word} ${word === 'is' ? `${given ? 'not ' : ''}null` : shown}`;
    if (dice === 0) return { object: { [name]: { $not: { [operator]: given } } }, text: `not ${text}` };
    return { object: { [name]: operator === '$eq' && dice === 1 ? given : { [operator]: given } }, text };
  });
  return fc.letrec<{ condition: BothForms }>((tie) => ({
    condition: fc.oneof(
      { maxDepth: 2 },
      term,
      fc
        .tuple(fc.constantFrom('$and', '$or', '$nor'), fc.array(tie('condition'), { minLength: 1, maxLength: 3 }))
        .map(([operator, parts]) => ({
          object: { [operator]: parts.map(({ object }) => object) },
          text: `${operator === '$nor' ? 'not ' : ''}(${parts.map(({ text }) => text).join(operator === '$and' ? ' and ' : ' OR ')})`,
        })),
    ),
  })).condition;
}
