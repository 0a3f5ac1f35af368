/** What the name of an attribute means: a measure, an own field, or a way into `metadata`. */
import { timeOf, type Metadata } from '../records.js';
import {
  mapTerms,
  NEVER,
  type AttributeKey,
  type Condition,
  type DerivedAttribute,
  type Operand,
} from './condition.js';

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

export const MODIFIED_TIME: DerivedAttribute = { derived: 'modified_at in Unix milliseconds' };
export const SCORE: DerivedAttribute = { derived: 'quality_score times authority_score' };

const ISO_DATE = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/;
const PREFIX = 'metadata.';

export function isMeasure(name: AttributeKey): name is `${string}()` {
  return typeof name === 'string' && name.endsWith('()') && !name.startsWith(PREFIX);
}

export function isOwnNodeField(name: string): name is OwnNodeField {
  return (OWN_NODE_FIELDS as readonly string[]).includes(name);
}

/** The name under which a condition finds this key of `metadata`. */
export function nameOfKey(key: string, ownFields: readonly string[]): string {
  return ownFields.includes(key) || isMeasure(key) || `${key}.`.startsWith(PREFIX) ? PREFIX + key : key;
}

/** What lies at `path`, from its step `depth` on, within nested objects and lists. */
export function valueAt(value: unknown, path: string[], depth: number): unknown {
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

/** The key of `metadata` that a name stands for. If a row lacks that key, its dots lead through nested objects. */
export function keyOfName(name: string): string {
  return name.startsWith(PREFIX) ? name.slice(PREFIX.length) : name;
}

/** Reads a key from an object, or else the path that its dots spell. */
export function valueOfPath(object: Metadata, key: string): unknown {
  return Object.hasOwn(object, key) ? object[key] : valueAt(object, key.split('.'), 0);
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
