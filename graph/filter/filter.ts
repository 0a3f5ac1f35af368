/** A filter's defaults, and its meaning: all of its tests on nodes become one condition, and those on edges another. */
import { MISSING_SCORE } from '../records.js';
import { MODIFIED_TIME, SCORE, withTimes } from './attributes.js';
import { allOf, ALWAYS, anyOf, asSortedSet, not, oneOf, term, type AttributeKey, type Condition } from './condition.js';
import { FIELD_ENTRIES, type ClientFilter, type FilterInput, type NodeName } from './fields.js';
import { parseCondition } from './parse-condition.js';

export type { ClientFilter, FilterInput };

/** A filter as it is stored: nodes are named by `metadata_id`, so that it outlives a change of ids. */
export type SavedFilter = ClientFilter & { selected_node_ids: string[] };

export interface Selection {
  nodes: NodeName[];
  path?: { from: NodeName; to: NodeName };
  depth: number;
  direction: 'both' | 'out' | 'in';
}

export interface Ranking {
  attribute: AttributeKey;
  sign: 1 | -1;
}

/** One side of a viewport. A node is inside when `a·x + b·y + c·z + d ≥ 0`. */
export type Plane = [a: number, b: number, c: number, d: number];

export const MOST_PLANES = 8;

/** Filters that leave the same view are equal in this form, as JSON. */
export interface NormalFilter {
  nodes: Condition;
  edges: Condition;
  maxAgeDays: number | null;
  selection?: Selection;
  cap: number | null;
  ranking: Ranking;
}

const DAY_MS = 86_400_000;
const BY_SCORE: Ranking = { attribute: SCORE, sign: 1 };

/** Fills in the defaults. The default quality test is off where it would hide everything, or spoil another question. */
export function resolveFilter(input: FilterInput, graphHasQualityScores: boolean): ClientFilter {
  const asksMore = [input.where, input.edge_where, input.path, input.rank_by].some((value) => (value ?? null) !== null);
  const filter: Record<string, unknown> = {};
  for (const [name, field] of FIELD_ENTRIES) {
    const value = input[name] === undefined ? field.default : input[name];
    if (!field.isOptional || value !== field.default) filter[name] = field.choices ? `${value}`.toLowerCase() : value;
  }
  filter.filter_by_quality =
    input.filter_by_quality ?? (input.quality_threshold !== undefined || (graphHasQualityScores && !asksMore));
  return filter as ClientFilter;
}

export const DEFAULT_FILTER = resolveFilter({}, true) as Readonly<SavedFilter>;

function scoreAtLeast(attribute: string, threshold: number): Condition {
  if (threshold === 0) return ALWAYS;
  return threshold > MISSING_SCORE ? term(attribute, 'gte', threshold) : not(term(attribute, 'lt', threshold));
}

function scoreCondition(filter: ClientFilter): Condition {
  const tests: Condition[] = [];
  if (filter.filter_by_quality) tests.push(scoreAtLeast('quality_score', filter.quality_threshold));
  if (filter.filter_by_authority) tests.push(scoreAtLeast('authority_score', filter.authority_threshold));
  return filter.filter_mode === 'or' && tests.length > 0 ? anyOf(tests) : allOf(tests);
}

function selectionOf(filter: ClientFilter): Selection | undefined {
  const { selected_node_ids: nodes, path, selection_depth: depth, selection_direction: direction = 'both' } = filter;
  if (nodes.length === 0 && !path) return undefined;
  return { nodes: asSortedSet(nodes), path: path ? { from: path.from, to: path.to } : undefined, depth, direction };
}

export function normalizeFilter(filter: ClientFilter): NormalFilter {
  if (!filter.enabled) return { nodes: ALWAYS, edges: ALWAYS, maxAgeDays: null, cap: null, ranking: BY_SCORE };
  const rankBy = filter.rank_by === 'modified_at' ? MODIFIED_TIME : (filter.rank_by ?? SCORE);
  return {
    nodes: allOf([
      scoreCondition(filter),
      not(oneOf('node_type', filter.hidden_node_types)),
      not(oneOf('namespace', filter.hidden_namespaces, 'under')),
      filter.domains.length > 0 ? oneOf('domain', filter.domains) : ALWAYS,
      filter.min_degree > 0 ? term('degree()', 'gte', filter.min_degree) : ALWAYS,
      withTimes(parseCondition(filter.where ?? {})),
    ]),
    edges: allOf([not(oneOf('edge_type', filter.hidden_edge_types)), parseCondition(filter.edge_where ?? {})]),
    maxAgeDays: filter.max_age_days,
    selection: selectionOf(filter),
    cap: filter.max_nodes,
    ranking: filter.max_nodes === null ? BY_SCORE : { attribute: rankBy, sign: filter.rank_order === 'asc' ? -1 : 1 },
  };
}

/** All that a node must meet at this time. */
export function nodeConditionAt({ nodes, maxAgeDays }: NormalFilter, now: number): Condition {
  return maxAgeDays === null ? nodes : allOf([nodes, term(MODIFIED_TIME, 'gte', now - maxAgeDays * DAY_MS)]);
}
