/** How attributes are read from a node, named and shown. Any name is plain data, `__proto__` too. */
import type { ViewNode } from '../client/index.js';
import type { SchemaAttribute } from './api.js';

export const NODE_FIELDS = new Map([
  ['label', 'Label'],
  ['metadata_id', 'Key'],
  ['node_type', 'Type'],
  ['namespace', 'Namespace'],
  ['domain', 'Domain'],
  ['quality_score', 'Quality'],
  ['authority_score', 'Authority'],
  ['modified_at', 'Modified'],
]);

const TITLES = new Map([
  ...NODE_FIELDS,
  ['edge_type', 'Edge type'],
  ['weight', 'Weight'],
  ['degree()', 'Degree'],
  ['in_degree()', 'In-degree'],
  ['out_degree()', 'Out-degree'],
  ['pagerank()', 'PageRank'],
  ['component()', 'Component'],
  ['community()', 'Community'],
  ['betweenness()', 'Betweenness'],
]);

/** Measures whose values are group numbers, not quantities. */
export const GROUPINGS = ['community()', 'component()'];

export function titleOf(name: string): string {
  return TITLES.get(name) ?? name;
}

/** The view's nodes hold each selected attribute in `metadata`, under the name that was asked for. */
export function valueOf(node: ViewNode, name: string): unknown {
  if (NODE_FIELDS.has(name)) return node[name as keyof ViewNode];
  return node.metadata && Object.hasOwn(node.metadata, name) ? (node.metadata[name] ?? undefined) : undefined;
}

/** A number as it is, a time in milliseconds, and anything else NaN. */
export function amountOf(value: unknown): number {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && /^\d{4}-\d\d-\d\d/.test(value) ? Date.parse(value) : NaN;
}

/** Whether the attribute is a number or a time with more than one value. */
export function isRange({ min, max }: SchemaAttribute): boolean {
  return amountOf(min) < amountOf(max);
}

/** Whether the attribute's values form groups, instead of being unique to each row or the same for all. */
export function isCategory({ name, kind, values, distinct = 0, count }: SchemaAttribute, rows: number): boolean {
  if (!values?.length || name === 'label' || name === 'metadata_id') return false;
  if (distinct === 1) return count < rows;
  return TITLES.has(name) || (values[0].count > 1 && (distinct <= 12 || kind === 'list' || distinct <= count / 2));
}

const FOUR_DIGITS = new Intl.NumberFormat('en', { maximumSignificantDigits: 4, useGrouping: false });

/** Short enough for a table's cell or a legend. */
export function formatNumber(value: number): string {
  if (value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e16)) return value.toExponential(2);
  return Math.abs(value) >= 1000 ? String(Math.round(value)) : FOUR_DIGITS.format(value);
}

export function formatValue(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (Array.isArray(value)) return value.map(formatValue).join(', ');
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}
