/** A saved filter as the properties of a `UserFilter`, one a field, and back. */
import { FIELD_ENTRIES, type FilterField } from '../../graph/filter/fields.js';
import { resolveFilter, type SavedFilter } from '../../graph/filter/filter.js';
import { parseCondition } from '../../graph/filter/parse-condition.js';
import { orUndefined } from '../../runtime/or-undefined.js';
import type { Properties } from './node-properties.js';
import { numberIn, textIn } from './values.js';

/** `read` returns undefined for a value that it cannot use, since other programs write these properties too. */
interface StoredForm {
  write?(value: never): unknown;
  read(stored: unknown, field: FilterField): unknown;
}

function nonNegative(stored: unknown, round: (number: number) => number): number | undefined {
  const number = numberIn(stored);
  return number === undefined || number < 0 ? undefined : round(number);
}

function asJson(isValid: (value: never) => unknown): StoredForm {
  const parse = (stored: unknown): unknown => {
    const value = JSON.parse(textIn(stored) ?? '') as never;
    return isValid(value) ? value : undefined;
  };
  return { write: JSON.stringify, read: (stored) => orUndefined(() => parse(stored)) };
}

const asInteger = (value: number): bigint | number => (Number.isSafeInteger(value) ? BigInt(value) : value);
const texts: StoredForm = { read: (stored) => (Array.isArray(stored) ? stored.map(textIn) : undefined) };
const whole: StoredForm = { write: asInteger, read: (stored) => nonNegative(stored, Math.floor) };

const STORED_FORMS: Record<FilterField['kind'], StoredForm> = {
  flag: { read: (stored) => (typeof stored === 'boolean' ? stored : undefined) },
  names: texts,
  nodes: texts,
  days: { write: asInteger, read: (stored) => nonNegative(stored, Number) },
  count: whole,
  hops: whole,
  cap: whole,
  score: { read: (stored) => nonNegative(stored, (score) => Math.min(score, 1)) },
  choice: { read: (stored, { choices }) => choices!.find((choice) => choice === textIn(stored)?.toLowerCase()) },
  attribute: { read: (stored) => textIn(stored) || undefined },
  condition: asJson(parseCondition),
  path: asJson(({ from, to }) => typeof from === 'string' && typeof to === 'string'),
};

/** Neo4j cannot store null, and a missing property means the default. So an explicit null is stored as a flag. */
const nullFlagOf = (name: string): string => `no_${name}`;

/** A null value removes the property. */
export function filterProperties(filter: SavedFilter): Properties {
  const properties: Properties = {};
  for (const [name, { kind }] of FIELD_ENTRIES) {
    const value = filter[name] ?? null;
    const { write } = STORED_FORMS[kind];
    properties[name] = value !== null && write ? write(value as never) : value;
    if (kind === 'cap') properties[nullFlagOf(name)] = value === null || null;
  }
  return properties;
}

/** A field that is missing or unreadable takes its default. */
export function filterFrom(properties: Properties): SavedFilter {
  const fields = FIELD_ENTRIES.map(([name, field]) => {
    const value = STORED_FORMS[field.kind].read(properties[name], field);
    return [name, value ?? (properties[nullFlagOf(name)] === true ? null : undefined)];
  });
  return resolveFilter(Object.fromEntries(fields), true) as SavedFilter;
}
