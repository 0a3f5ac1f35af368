/** The attributes that a scope's nodes and edges have, summed up for whoever builds a filter. */
import type { Work } from '../runtime/work.js';
import type { RowKind } from './filter/attribute-table.js';
import { amountOf, MEASURES, nameOfKey, OWN_EDGE_FIELDS, OWN_NODE_FIELDS } from './filter/attributes.js';
import { isPresent } from './filter/condition.js';
import type { Scope } from './filter/scope.js';
import { timeOf, type Metadata } from './records.js';
import { HISTOGRAM_BINS } from './stats.js';

export const ATTRIBUTE_KINDS = ['number', 'text', 'boolean', 'time', 'list', 'mixed'] as const;
type AttributeKind = (typeof ATTRIBUTE_KINDS)[number];

export interface AttributeSummary {
  /** As a condition names it. */
  name: string;
  kind: AttributeKind;
  count: number;
  /** For a time, ISO 8601. */
  min?: number | string;
  max?: number | string;
  /** Equal steps from `min` to `max`. */
  histogram?: number[];
  distinct?: number;
  /** The commonest first. For a list, its items. */
  values?: { value: unknown; count: number }[];
}

export interface GraphSchema {
  directed: boolean;
  nodes: AttributeSummary[];
  edges: AttributeSummary[];
  measures: string[];
}

const MOST_ATTRIBUTES = 1000;
const DEEPEST = 4;
const MOST_DISTINCT = 100_000;
const MOST_VALUES = 100;
const LONGEST_VALUE = 256;
const ROWS_A_STEP = 128;
const OWN_FIELDS: Record<RowKind, readonly string[]> = { nodes: OWN_NODE_FIELDS, edges: OWN_EDGE_FIELDS };

function kindOf(value: unknown, amount: number): AttributeKind {
  if (typeof value === 'string') return Number.isNaN(amount) ? 'text' : 'time';
  if (typeof value === 'number' || typeof value === 'boolean') return typeof value as AttributeKind;
  return Array.isArray(value) ? 'list' : 'mixed';
}

function isText(kind: AttributeKind): boolean {
  return kind === 'text' || kind === 'time';
}

/** One attribute. A first pass finds its kind and range, and a second counts its values. */
class Summary {
  private kind?: AttributeKind;
  private count = 0;
  private min = Infinity;
  private max = -Infinity;
  private readonly histogram = Array<number>(HISTOGRAM_BINS).fill(0);
  private readonly counts = new Map<unknown, number>();

  constructor(
    private readonly name: string,
    private readonly isTime: boolean,
  ) {}

  private get hasRange(): boolean {
    return this.kind === 'number' || this.kind === 'time';
  }

  measure(value: unknown): void {
    const amount = amountOf(value);
    const kind = this.isTime ? 'time' : kindOf(value, amount);
    this.kind ??= kind;
    if (kind !== this.kind) this.kind = isText(kind) && isText(this.kind) ? 'text' : 'mixed';
    this.count++;
    if (Number.isNaN(amount)) return;
    this.min = Math.min(this.min, amount);
    this.max = Math.max(this.max, amount);
  }

  tally(value: unknown): void {
    if (this.hasRange) {
      const share = (amountOf(value) / 2 - this.min / 2) / (this.max / 2 - this.min / 2) || 0;
      this.histogram[Math.min(HISTOGRAM_BINS - 1, Math.floor(share * HISTOGRAM_BINS))]++;
    } else if (!Array.isArray(value)) {
      this.tallyItem(value);
    } else {
      // The fractions of an embedding are nothing to choose from.
      const items = value.filter((item) => typeof item !== 'number' || Number.isInteger(item));
      for (const item of new Set(items)) this.tallyItem(item);
    }
  }

  *result(): Work<AttributeSummary> {
    const { name, count, histogram, counts } = this;
    const kind = this.kind!;
    const shown = (bound: number): number | string => (kind === 'time' ? new Date(bound).toISOString() : bound);
    if (this.hasRange) return { name, kind, count, min: shown(this.min), max: shown(this.max), histogram };
    const byCount = (one: [unknown, number], other: [unknown, number]): number =>
      other[1] - one[1] || (String(one[0]) < String(other[0]) ? -1 : 1);
    let best: [unknown, number][] = [];
    for (const entry of counts) {
      if (typeof entry[0] === 'string' && entry[0].length > LONGEST_VALUE) continue;
      if (best.push(entry) < MOST_VALUES * 20) continue;
      best = best.sort(byCount).slice(0, MOST_VALUES);
      yield;
    }
    const values = best.sort(byCount).slice(0, MOST_VALUES);
    return { name, kind, count, distinct: counts.size, values: values.map(([value, count]) => ({ value, count })) };
  }

  private tallyItem(item: unknown): void {
    if (typeof item === 'object') return;
    const count = this.counts.get(item);
    if (count !== undefined || this.counts.size < MOST_DISTINCT) this.counts.set(item, (count ?? 0) + 1);
  }
}

/** Visits each attribute that a row has, under the name that a condition gives it, and a nested one under its path. */
export function eachAttribute(
  scope: Scope,
  kind: RowKind,
  slot: number,
  visit: (name: string, value: unknown) => void,
): void {
  const enter = (name: string, value: unknown, depth: number): void => {
    if (!isPresent(value)) return;
    if (typeof value !== 'object' || Array.isArray(value) || depth === DEEPEST) return visit(name, value);
    for (const [key, inner] of Object.entries(value!)) enter(`${name}.${key}`, inner, depth + 1);
  };
  const ownFields = OWN_FIELDS[kind];
  const record = (kind === 'nodes' ? scope.node(slot) : scope.edge(slot)) as object as Metadata;
  if (kind === 'edges') record.weight ??= 1;
  for (const name of ownFields) enter(name, name === 'modified_at' ? timeOf(record[name] as string) : record[name], 1);
  const metadata = record.metadata as Metadata | undefined;
  for (const key in metadata) enter(nameOfKey(key, ownFields), metadata[key], 1);
}

function* summarise(scope: Scope, kind: RowKind): Work<AttributeSummary[]> {
  const ownFields = OWN_FIELDS[kind];
  const summaries = new Map<string, Summary>();
  const measure = (name: string, value: unknown): void => {
    if (!summaries.has(name) && summaries.size < MOST_ATTRIBUTES) {
      summaries.set(name, new Summary(name, name === 'modified_at' && kind === 'nodes'));
    }
    summaries.get(name)?.measure(value);
  };
  for (const visit of [measure, (name: string, value: unknown) => summaries.get(name)?.tally(value)]) {
    yield* scope[kind].each((slot) => eachAttribute(scope, kind, slot, visit), ROWS_A_STEP);
  }
  const names = [...summaries.keys()].filter((name) => !ownFields.includes(name)).sort();
  const results: AttributeSummary[] = [];
  for (const name of [...ownFields, ...names])
    if (summaries.has(name)) results.push(yield* summaries.get(name)!.result());
  return results;
}

export function* schemaOf(scope: Scope): Work<GraphSchema> {
  const [nodes, edges] = [yield* summarise(scope, 'nodes'), yield* summarise(scope, 'edges')];
  return { directed: scope.graph.directed, nodes, edges, measures: MEASURES };
}
