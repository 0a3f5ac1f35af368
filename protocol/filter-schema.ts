import { z } from 'zod';
import { ConditionError, termsIn } from '../graph/filter/condition.js';
import {
  FIELD_ENTRIES,
  FILTER_FIELDS,
  type FieldName,
  type FilterField,
  type FilterInput,
} from '../graph/filter/fields.js';
import { parseCondition } from '../graph/filter/parse-condition.js';
import { SievecastError } from './errors.js';
import { isJsonObject } from './json.js';
import { DEFAULT_LIMITS, theLimit, type Limits } from './limits.js';

const NO_LIMITS = {
  ...DEFAULT_LIMITS,
  maxStringLength: Number.MAX_SAFE_INTEGER,
  maxSelectionDepth: Number.MAX_SAFE_INTEGER,
};

/** A key, label or name. Lone surrogates are refused, because UTF-8, and so a store, cannot hold them. */
export function textSchema(limits: Limits): z.ZodString {
  return z
    .string('must be a string')
    .max(limits.maxStringLength, `is longer than ${theLimit(limits, 'maxStringLength')}`)
    .refine((text) => !/\p{Surrogate}/u.test(text), 'must be well-formed Unicode');
}

export function scoreSchema(): z.ZodNumber {
  const message = 'must be a number from 0 to 1';
  return z.number(message).min(0, message).max(1, message);
}

function wholeNumber(message: string = 'must be a whole number, 0 or more'): z.ZodInt {
  return z.int(message).min(0, message);
}

/** A condition is kept as given, so zod only describes it. `checkCondition` validates it. */
function kindSchemas(limits: Limits): Record<FilterField['kind'], z.ZodType> {
  const text = textSchema(limits);
  const list = (entry: z.ZodType): z.ZodType => z.array(entry, 'must be a list').max(limits.maxListLength);
  const days = 'must be a number of days, 0 or more, or null';
  const node = z.union([z.int(), text], 'must be an id (a whole number) or a metadata_id (a string)');
  return {
    flag: z.boolean('must be true or false'),
    names: list(text),
    days: z.number(days).min(0, days).nullable(),
    count: wholeNumber(),
    hops: wholeNumber().max(limits.maxSelectionDepth, `is above ${theLimit(limits, 'maxSelectionDepth')}`),
    cap: wholeNumber('must be a whole number, 0 or more, or null').nullable(),
    score: scoreSchema(),
    choice: z.string(),
    nodes: list(node),
    condition: z.unknown().meta({ type: ['string', 'object', 'null'] }),
    path: z.object({ from: node, to: node }, 'must be an object with "from" and "to", or null').nullable(),
    attribute: text.min(1, 'must not be empty').nullable(),
  };
}

function choiceSchema(choices: readonly string[]): z.ZodType {
  const message = `must be ${choices.map((choice) => `"${choice}"`).join(' or ')}`;
  const anyCase = choices.join('|').replace(/[a-z]/g, (letter) => `[${letter.toUpperCase()}${letter}]`);
  return z
    .string(message)
    .regex(new RegExp(`^(${anyCase})$`), message)
    .toLowerCase();
}

function fieldSchemas(limits: Limits, schemaOf: (field: FilterField, ofKind: z.ZodType) => z.ZodType): z.ZodObject {
  const kinds = kindSchemas(limits);
  const entries = FIELD_ENTRIES.map(([name, field]) => [
    name,
    schemaOf(field, kinds[field.kind]).describe(field.about),
  ]);
  return z.object(Object.fromEntries(entries));
}

function buildSchema(limits: Limits): z.ZodType<FilterInput> {
  return fieldSchemas(limits, ({ choices }, ofKind) => (choices ? choiceSchema(choices) : ofKind).optional());
}

/** A filter as the server returns it. This schema does not depend on the server's limits. */
export const savedFilterSchema = fieldSchemas(NO_LIMITS, ({ kind, choices, isOptional }, ofKind) => {
  const schema = choices ? z.enum(choices) : kind === 'nodes' || kind === 'names' ? z.array(z.string()) : ofKind;
  return isOptional ? schema.optional() : schema;
});

function checkCondition(field: string, given: unknown, limits: Limits): void {
  try {
    const condition = parseCondition(given ?? {}, limits.maxConditionTerms, limits.maxListLength);
    for (const { attribute, operands } of termsIn(condition)) {
      if ([attribute, ...operands].some((text) => typeof text === 'string' && text.length > limits.maxStringLength)) {
        throw new ConditionError(`a name or text is longer than ${theLimit(limits, 'maxStringLength')}`);
      }
    }
  } catch (error) {
    throw error instanceof ConditionError
      ? new SievecastError('invalid_filter', `${field}: ${error.message}`, field)
      : error;
  }
}

const schemas = new WeakMap<Limits, z.ZodType<FilterInput>>();

/** A filter as a user may give it. No default is filled in. */
export function filterSchema(limits: Limits): z.ZodType<FilterInput> {
  let schema = schemas.get(limits);
  if (!schema) schemas.set(limits, (schema = buildSchema(limits)));
  return schema;
}

/** Returns the fields that were given, and the names of any unknown fields. */
export function parseFilter(value: unknown, limits: Limits): { input: FilterInput; ignored: string[] } {
  if (!isJsonObject(value)) throw new SievecastError('invalid_filter', 'a filter must be an object', 'filter');
  const given: Record<string, unknown> = {};
  const ignored: string[] = [];
  for (const field of Object.keys(value)) {
    if (!Object.hasOwn(FILTER_FIELDS, field)) ignored.push(field);
    else if (value[field] !== undefined) given[field] = boundedValue(field, value[field], limits);
  }
  for (const [field, { kind }] of FIELD_ENTRIES) if (kind === 'condition') checkCondition(field, given[field], limits);
  const { data, error } = filterSchema(limits).safeParse(given);
  if (data) return { input: data, ignored };
  const [{ path, message }] = error.issues;
  const [field, part] = path;
  const place = String(field) + (part === undefined ? '' : typeof part === 'number' ? `[${part}]` : `.${String(part)}`);
  throw new SievecastError('invalid_filter', `${place} ${message}`, String(field));
}

/** zod checks every entry before a list's length, so a list is first bounded and cut after its first bad entry. */
function boundedValue(field: string, value: unknown, limits: Limits): unknown {
  if (!Array.isArray(value)) return value;
  if (value.length > limits.maxListLength) {
    throw new SievecastError(
      'invalid_filter',
      `${field} has more entries than ${theLimit(limits, 'maxListLength')}`,
      field,
    );
  }
  const takesIds = FILTER_FIELDS[field as FieldName].kind === 'nodes';
  const fault = value.findIndex((entry) => typeof entry !== 'string' && !(takesIds && Number.isSafeInteger(entry)));
  return fault === -1 ? value : value.slice(0, fault + 1);
}
