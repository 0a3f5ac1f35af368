import type { Graph } from '../graph.js';
import { COMPUTED_MEASURES } from './attributes.js';
import { attributesIn } from './condition.js';
import { normalizeFilter, type ClientFilter, type NormalFilter } from './filter.js';
import type { Reach } from './hops.js';
import { DEFAULT_ATTRIBUTES, type AttributeChoice, type Projection } from './projection.js';
import type { Cutoff } from './ranking.js';
import { keyOfRule, WHOLE_GRAPH, type ScopeRule } from './scope-rule.js';
import type { Scope } from './scope.js';
import type { SlotSet } from './slot-set.js';
import type { Plane } from './viewport.js';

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
  readonly rule: ScopeRule;
  readonly attributes: AttributeChoice;
  readonly planes: Plane[];
  /** The attributes of nodes that it reads, and the computed measures among them. */
  readonly uses: string[];
  readonly measures: string[];
}

export function viewSpecOf(given: ClientFilter, options: ViewOptions = {}): ViewSpec {
  const { rule = WHOLE_GRAPH, attributes = DEFAULT_ATTRIBUTES } = options;
  const filter = normalizeFilter(given);
  const planes = (given.enabled && options.viewport) || [];
  const uses = [...new Set([...attributesIn(filter.nodes), filter.ranking.attribute, ...(attributes.nodes ?? [])])];
  const measures = uses.filter((name) => COMPUTED_MEASURES.includes(name));
  const key = JSON.stringify([filter, attributes.nodes, attributes.edges, planes]) + keyOfRule(rule);
  return { key, filter, rule, attributes, planes, uses, measures };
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

/** What the pipeline found on its way, kept so that a small change can be followed without it. */
export interface ViewTrace {
  /** The latest graph version for which the view is known to be right. */
  checkedAt: number;
  nodePassesFilter(slot: number): boolean;
  edgePassesFilter(edge: number): boolean;
  reach?: Reach;
  /** The nodes that passed before the cap. */
  matching: SlotSet;
  /** Where the cap cut the ranking of the nodes that are not selected, if it did. */
  cutoff?: Cutoff;
  /** The values of `spec.measures` that were used. */
  measures: (Float64Array | undefined)[];
}

/** What a filter leaves. A change that reaches it makes a new `View`, so the same object means the same content. */
export interface View {
  readonly graph: Graph;
  readonly scope: Scope;
  readonly spec: ViewSpec;
  /** Slots, ascending, and so in ascending order of id too. */
  readonly nodes: Uint32Array;
  readonly edges: Uint32Array;
  readonly projection: Projection;
  readonly counts: ViewTotals;
  /** No node or edge of it was written after this graph version. */
  readonly version: number;
  trace: ViewTrace;
}
