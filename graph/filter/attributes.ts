/** What the name of an attribute means: a measure, an own field, or a way into `metadata`. */
import { timeOf, type Metadata } from '../records.js';
import { mapTerms, NEVER, type Condition, type Operand } from './condition.js';
import type { AttributeReader } from './predicate.js';

export const DEGREES = ['degree()', 'in_degree()', 'out_degree()'];
/** These are computed off the streaming thread, and so may lag behind the graph. */
export const COMPUTED_MEASURES = ['pagerank()', 'component()', 'community()', 'betweenness()'];
export const MEASURES = [...DEGREES, ...COMPUTED_MEASURES];

export const OWN_NODE_FIELDS = [
  'metadata_id',
  'label',
  'node_type',
  'namespace',
  'domain',
  'quality_score',
  'authority_score',
  'modified_at',
] as const;
export const OWN_EDGE_FIELDS = ['edge_type', 'weight'] as const;
export type OwnNodeField = (typeof OWN_NODE_FIELDS)[number];

/** Attributes for the pipeline's own use. They end in brackets, so they hide no key of `metadata`. */
export const MODIFIED_TIME = 'modified_at in milliseconds()';
export const SCORE = 'quality times authority()';

export const amountsOf = (name: string): string => `amount of ${name}()`;
export const AMOUNTS = /^amount of (.*)\(\)$/s;

export const MISSING_SCORE = 0.5;
const ISO_DATE = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/;
const PREFIX = 'metadata.';

export function isMeasure(name: string): boolean {
  return name.endsWith('()');
}

export function isOwnNodeField(name: string): name is OwnNodeField {
  return (OWN_NODE_FIELDS as readonly string[]).includes(name);
}

/** The name under which a condition finds this key of `metadata`. */
export function nameOfKey(key: string, ownFields: readonly string[]): string {
  return ownFields.includes(key) || isMeasure(key) || key.startsWith(PREFIX) ? PREFIX + key : key;
}

function valueAt(value: unknown, path: string[], depth: number): unknown {
  if (depth === path.length) return value;
  if (typeof value !== 'object' || value === null) return undefined;
  const step = path[depth];
  if (Array.isArray(value) && !/^\d+$/.test(step)) {
    // As in MongoDB, a name leads into each object of a list.
    const found = value.filter((item) => !Array.isArray(item)).map((item) => valueAt(item, path, depth));
    const present = found.filter((item) => item !== undefined && item !== null);
    return present.length > 0 ? present.flat() : undefined;
  }
  return Object.hasOwn(value, step) ? valueAt((value as Metadata)[step], path, depth + 1) : undefined;
}

/** The key itself wins over a way through nested objects. A hidden key is as good as missing. */
export function metadataReader(
  name: string,
  hiddenKeys: readonly string[] = [],
): AttributeReader<Metadata | undefined> {
  const key = name.startsWith(PREFIX) ? name.slice(PREFIX.length) : name;
  const path = key.split('.');
  const [showsKey, showsPath] = [!hiddenKeys.includes(key), path.length > 1 && !hiddenKeys.includes(path[0])];
  return (metadata) => {
    if (metadata === undefined) return undefined;
    if (showsKey && Object.hasOwn(metadata, key)) return metadata[key];
    return showsPath ? valueAt(metadata, path, 0) : undefined;
  };
}

/** A number itself, an ISO 8601 date in Unix milliseconds, and NaN for anything else. */
export function amountOf(value: unknown): number {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && ISO_DATE.test(value) ? timeOf(value) : NaN;
}

/** An ISO 8601 text, or Unix milliseconds. NaN for anything else. */
export function timeOfOperand(operand: Operand): number {
  if (typeof operand === 'number') return operand;
  return typeof operand === 'string' && /^\d{4}(-\d\d|$)/.test(operand) ? timeOf(operand.replace(' ', 'T')) : NaN;
}

/** Makes the comparisons with `modified_at` compare times. */
export function withTimes(condition: Condition): Condition {
  return mapTerms(condition, (term) => {
    if (term.attribute !== 'modified_at' || ['exists', 'contains', 'startsWith'].includes(term.op)) return term;
    const operands = term.operands.map(timeOfOperand).filter((time) => !Number.isNaN(time));
    return operands.length > 0 ? { op: term.op, attribute: MODIFIED_TIME, operands } : NEVER;
  });
}
