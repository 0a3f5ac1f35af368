/** A saved filter as the properties of a `UserFilter`, and back. */
import { DEFAULT_FILTER, type SavedFilter } from '../../graph/filter/filter.js';
import type { Properties } from './node-properties.js';
import { numberIn, textIn } from './values.js';

const FLOATS = ['quality_threshold', 'authority_threshold'];
const COUNTS = ['min_degree', 'selection_depth', 'max_nodes'];

export function filterProperties(filter: SavedFilter): Properties {
  // Neo4j stores no null, and a missing `max_nodes` means the default.
  const properties: Properties = { no_max_nodes: filter.max_nodes === null || null };
  for (const field of Object.keys(DEFAULT_FILTER) as (keyof SavedFilter)[]) {
    const value = filter[field];
    properties[field] = Number.isSafeInteger(value) && !FLOATS.includes(field) ? BigInt(value as number) : value;
  }
  return properties;
}

function valueFrom(field: string, fallback: unknown, stored: unknown): unknown {
  if (Array.isArray(fallback)) return Array.isArray(stored) ? stored.map(textIn) : [];
  if (typeof fallback === 'boolean') return typeof stored === 'boolean' ? stored : fallback;
  if (field === 'filter_mode') return textIn(stored)?.toLowerCase() === 'and' ? 'and' : 'or';
  const number = numberIn(stored);
  if (number === undefined || number < 0) return fallback;
  return FLOATS.includes(field) ? Math.min(number, 1) : COUNTS.includes(field) ? Math.floor(number) : number;
}

/** A field that is missing or unreadable takes its default. */
export function filterFrom(properties: Properties): SavedFilter {
  const defaults = properties.no_max_nodes === true ? { ...DEFAULT_FILTER, max_nodes: null } : DEFAULT_FILTER;
  const fields = Object.entries(defaults).map(([field, value]) => [field, valueFrom(field, value, properties[field])]);
  return Object.fromEntries(fields) as SavedFilter;
}
