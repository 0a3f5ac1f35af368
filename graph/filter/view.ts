/** What a client asks to see, and the answer: a value that encoders can read for as long as they like. */
import type { Column } from '../column.js';
import type { NodeRows } from '../node-table.js';
import type { Metadata, NodeRecord } from '../records.js';
import { COMPUTED_MEASURES } from './attributes.js';
import { attributesIn, type AttributeKey } from './condition.js';
import { normalizeFilter, resolveFilter, type FilterInput, type NormalFilter, type Plane } from './filter.js';
import { keyOfRule, WHOLE_GRAPH, type ScopeRule } from './scope.js';

/** What `select_attributes` asks for. For nodes, null is all of `metadata`. */
export interface AttributeChoice {
  nodes: string[] | null;
  edges: string[];
}

const DEFAULT_ATTRIBUTES: AttributeChoice = { nodes: null, edges: [] };

/** What shapes a view beside its filter. These belong to a connection. */
export interface ViewOptions {
  rule?: ScopeRule;
  attributes?: AttributeChoice;
  viewport?: Plane[] | null;
}

/** All that decides a view. Clients whose specs have the same key share one. */
export interface ViewSpec {
  readonly key: string;
  readonly filter: NormalFilter;
  /** Present if the filter means something else in a scope in which no node has a quality score. */
  readonly filterWithoutScores?: NormalFilter;
  readonly rule: ScopeRule;
  readonly attributes: AttributeChoice;
  readonly planes: Plane[];
  /** The attributes of nodes that it reads, and the computed measures among them. */
  readonly uses: AttributeKey[];
  readonly measures: string[];
}

export function viewSpecOf(input: FilterInput, options: ViewOptions = {}): ViewSpec {
  const { rule = WHOLE_GRAPH, attributes = DEFAULT_ATTRIBUTES } = options;
  const [withScores, withoutScores] = [resolveFilter(input, true), resolveFilter(input, false)];
  const filter = normalizeFilter(withScores);
  const dependsOnScores = withScores.enabled && withScores.filter_by_quality !== withoutScores.filter_by_quality;
  const filterWithoutScores = dependsOnScores ? normalizeFilter(withoutScores) : undefined;
  const planes = (withScores.enabled && options.viewport) || [];
  const uses = [...new Set([...attributesIn(filter.nodes), filter.ranking.attribute, ...(attributes.nodes ?? [])])];
  const measures = COMPUTED_MEASURES.filter((name) => uses.includes(name));
  const key =
    JSON.stringify([filter, filterWithoutScores, attributes.nodes, attributes.edges, planes]) + keyOfRule(rule);
  return { key, filter, filterWithoutScores, rule, attributes, planes, uses, measures };
}

export interface ViewTotals {
  visible_nodes: number;
  total_nodes: number;
  visible_edges: number;
  total_edges: number;
  /** The nodes that passed before the cap. */
  matching_nodes: number;
  /** Present if the filter has a path. */
  path_length?: number | null;
}

/** The nodes or the edges of a view. */
export interface RowList<Rows = { id: Uint32Array }> {
  /** Ascending, and so in ascending order of id too. */
  readonly slots: Uint32Array;
  readonly rows: Rows;
  /** Equal for two lists that are sent with the same attributes. Undefined if it is not known what a client has. */
  readonly projection: string | undefined;
  /** Values that change with no write to their row, such as measures, each in the order of `slots`. */
  readonly computed: Float64Array[];
}

/**
 * Enough of a view to tell what a client that has it lacks of a later one. It holds no attributes, so an idle client
 * keeps no old version in memory. While a view's content stays the same, its outline stays the same object.
 */
export interface Outline {
  readonly lineage: number;
  /** None of its rows was written after this version. */
  readonly version: number;
  /** The key of the scope that it was taken from. */
  readonly scopeKey: string;
  readonly nodes: RowList<NodeRows>;
  readonly edges: RowList;
}

/** All that an encoder sees. The scope and the choice of attributes are already applied, and nothing in it changes. */
export interface ViewSource {
  readonly outline: Outline;
  readonly counts: ViewTotals;
  readonly nodes: {
    readonly changedAt: Column;
    readonly type: Column;
    readonly namespace: Column;
    readonly domain: Column;
    record(slot: number): NodeRecord & { label: string };
  };
  readonly edges: {
    readonly changedAt: Column;
    /** Node slots. */
    readonly source: Uint32Array;
    readonly target: Uint32Array;
    readonly type: Column;
    readonly key: Column;
    /** A missing weight is 1. */
    readonly weight: Column;
    /** Present if some attributes of edges were chosen. */
    readonly metadata?: (edge: number) => Metadata | undefined;
  };
}
