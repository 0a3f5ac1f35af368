import { z } from 'zod';
import { DEFAULT_FILTER, type FilterInput } from '../graph/filter/filter.js';
import { SievecastError } from './errors.js';
import { isJsonObject } from './json.js';
import { theLimit, type Limits } from './limits.js';

/** A key, label or name. Half a surrogate pair would not survive UTF-8, and so not a store. */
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

function buildSchema(limits: Limits): z.ZodType<FilterInput> {
  const text = textSchema(limits);
  const flag = z.boolean('must be true or false');
  const list = (entry: z.ZodType): z.ZodType => z.array(entry, 'must be a list').max(limits.maxListLength);
  const days = 'must be a number of days, 0 or more, or null';
  const mode = 'must be "and" or "or"';
  const fields: Record<keyof FilterInput, z.ZodType> = {
    enabled: flag.describe('False shows the whole graph and overrides every other field.'),
    hidden_node_types: list(text).describe('Hides the nodes of these types.'),
    hidden_namespaces: list(text).describe('Hides these namespaces and all that lie under them.'),
    domains: list(text).describe('Shows only these domains. Empty shows all.'),
    max_age_days: z.number(days).min(0, days).nullable().describe('Shows only nodes modified this recently.'),
    min_degree: wholeNumber().describe('Shows only nodes that this many edge ends meet.'),
    filter_by_quality: flag.describe('Switches the quality test on.'),
    quality_threshold: scoreSchema().describe('The lowest quality score that passes.'),
    filter_by_authority: flag.describe('Switches the authority test on.'),
    authority_threshold: scoreSchema().describe('The lowest authority score that passes.'),
    filter_mode: z
      .string(mode)
      .regex(/^([Aa][Nn][Dd]|[Oo][Rr])$/, mode)
      .toLowerCase()
      .describe('How the two score tests combine: "and" or "or", in any letter case.'),
    selected_node_ids: list(z.union([z.int(), text], 'must be an id (a whole number) or a metadata_id (a string)')) //
      .describe('Shows only these nodes and their neighbours. A number is an id, and a string a metadata_id.'),
    selection_depth: wholeNumber()
      .max(limits.maxSelectionDepth, `is above ${theLimit(limits, 'maxSelectionDepth')}`)
      .describe('How many hops from a selected node are shown.'),
    hidden_edge_types: list(text).describe('Hides the edges of these types.'),
    max_nodes: wholeNumber('must be a whole number, 0 or more, or null')
      .nullable()
      .describe('Keeps only the best this many nodes. Null is no cap.'),
  };
  return z.object(fields).partial() as z.ZodType<FilterInput>;
}

const schemas = new WeakMap<Limits, z.ZodType<FilterInput>>();

/** A filter as a user may give it. No default is filled in. */
export function filterSchema(limits: Limits): z.ZodType<FilterInput> {
  let schema = schemas.get(limits);
  if (!schema) schemas.set(limits, (schema = buildSchema(limits)));
  return schema;
}

/** The given fields of a filter, and the names of those that no filter has. */
export function parseFilter(value: unknown, limits: Limits): { input: FilterInput; ignored: string[] } {
  if (!isJsonObject(value)) throw new SievecastError('invalid_filter', 'a filter must be an object', 'filter');
  const given: Record<string, unknown> = {};
  const ignored: string[] = [];
  for (const field of Object.keys(value)) {
    if (!Object.hasOwn(DEFAULT_FILTER, field)) ignored.push(field);
    else if (value[field] !== undefined) given[field] = boundedValue(field, value[field], limits);
  }
  const { data, error } = filterSchema(limits).safeParse(given);
  if (data) return { input: data, ignored };
  const [{ path, message }] = error.issues;
  const [field, index] = path.map(String);
  throw new SievecastError('invalid_filter', `${field}${index === undefined ? '' : `[${index}]`} ${message}`, field);
}

/** zod reports every entry of a list before its length, so a hostile list is cut down to its first fault here. */
function boundedValue(field: string, value: unknown, limits: Limits): unknown {
  if (!Array.isArray(value)) return value;
  if (value.length > limits.maxListLength) {
    throw new SievecastError(
      'invalid_filter',
      `${field} has more entries than ${theLimit(limits, 'maxListLength')}`,
      field,
    );
  }
  const takesIds = field === 'selected_node_ids';
  const fault = value.findIndex((entry) => typeof entry !== 'string' && !(takesIds && Number.isSafeInteger(entry)));
  return fault === -1 ? value : value.slice(0, fault + 1);
}
