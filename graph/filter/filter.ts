/** What a filter is, and its tests on a single node. The client bundles this file, so it stays small. */
import { timeOf, type NodeInput } from '../records.js';

export interface ClientFilter {
  /** False shows the whole graph and overrides every other field. */
  enabled: boolean;
  hidden_node_types: string[];
  /** Hides each namespace and all that lie under it. */
  hidden_namespaces: string[];
  /** Empty lets every domain pass. */
  domains: string[];
  max_age_days: number | null;
  min_degree: number;
  filter_by_quality: boolean;
  quality_threshold: number;
  filter_by_authority: boolean;
  authority_threshold: number;
  /** How the two score tests combine. */
  filter_mode: 'and' | 'or';
  /** A number is an `id`, and a string a `metadata_id`. */
  selected_node_ids: (number | string)[];
  selection_depth: number;
  hidden_edge_types: string[];
  max_nodes: number | null;
}

/** A filter as a user gave it. A field left out takes its default. */
export type FilterInput = Partial<ClientFilter>;

/** A filter as it is stored: the selection is by `metadata_id`, so that it outlives a change of ids. */
export type SavedFilter = ClientFilter & { selected_node_ids: string[] };

export const DEFAULT_FILTER: Readonly<SavedFilter> = {
  enabled: true,
  hidden_node_types: [],
  hidden_namespaces: [],
  domains: [],
  max_age_days: null,
  min_degree: 0,
  filter_by_quality: true,
  quality_threshold: 0.7,
  filter_by_authority: false,
  authority_threshold: 0.5,
  filter_mode: 'or',
  selected_node_ids: [],
  selection_depth: 1,
  hidden_edge_types: [],
  max_nodes: 10000,
};

const MISSING_SCORE = 0.5;
const DAY_MS = 86_400_000;

/** Fills in the defaults. On a graph with no quality scores, the default quality test would hide everything. */
export function resolveFilter(input: FilterInput, graphHasQualityScores: boolean): ClientFilter {
  const given = Object.fromEntries(Object.entries(input).filter(([, value]) => value !== undefined));
  const filter_by_quality = graphHasQualityScores || input.quality_threshold !== undefined;
  return { ...DEFAULT_FILTER, filter_by_quality, ...given };
}

/** The simplest filter that leaves the same view: what has no effect is reset, and lists are sorted. */
export function normalizeFilter(filter: ClientFilter): ClientFilter {
  if (!filter.enabled) return normalizeFilter({ ...DEFAULT_FILTER, filter_by_quality: false, max_nodes: null });
  const asSet = <T>(list: T[]): T[] => [...new Set(list)].sort();
  return {
    enabled: true,
    hidden_node_types: asSet(filter.hidden_node_types),
    hidden_namespaces: asSet(filter.hidden_namespaces),
    domains: asSet(filter.domains),
    max_age_days: filter.max_age_days,
    min_degree: filter.min_degree,
    filter_by_quality: filter.filter_by_quality,
    quality_threshold: filter.filter_by_quality ? filter.quality_threshold : 0,
    filter_by_authority: filter.filter_by_authority,
    authority_threshold: filter.filter_by_authority ? filter.authority_threshold : 0,
    filter_mode: filter.filter_by_quality && filter.filter_by_authority ? filter.filter_mode : 'and',
    selected_node_ids: asSet(filter.selected_node_ids),
    selection_depth: filter.selected_node_ids.length > 0 ? filter.selection_depth : 0,
    hidden_edge_types: asSet(filter.hidden_edge_types),
    max_nodes: filter.max_nodes,
  };
}

/** NaN is a missing score. */
export function scoreOrDefault(score: number): number {
  return Number.isNaN(score) ? MISSING_SCORE : score;
}

/** A filter's tests on a single node's own fields, made ready to run many times. */
export class NodeTests {
  private readonly filter: ClientFilter;
  private readonly hiddenTypes: Set<string | undefined>;
  private readonly hiddenNamespaces: Set<string>;
  private readonly domains: Set<string | undefined>;
  private readonly selected: Set<number | string | undefined>;
  private readonly oldestTime: number;
  private readonly needsBothScores: boolean;

  constructor(filter: ClientFilter, now: number) {
    this.filter = filter = normalizeFilter(filter);
    this.hiddenTypes = new Set(filter.hidden_node_types);
    this.hiddenNamespaces = new Set(filter.hidden_namespaces);
    this.domains = new Set(filter.domains);
    this.selected = new Set(filter.selected_node_ids);
    this.oldestTime = now - (filter.max_age_days ?? 0) * DAY_MS;
    this.needsBothScores = filter.filter_mode === 'and';
  }

  isSelected(node: NodeInput): boolean {
    return this.selected.has(node.id) || this.selected.has(node.metadata_id);
  }

  /** `normalizeFilter` turned a test that is off into "and at least 0", which every score passes. */
  scoresPass(quality: number, authority: number): boolean {
    const qualityPasses = scoreOrDefault(quality) >= this.filter.quality_threshold;
    const authorityPasses = scoreOrDefault(authority) >= this.filter.authority_threshold;
    return this.needsBothScores ? qualityPasses && authorityPasses : qualityPasses || authorityPasses;
  }

  typePasses(type: string | undefined): boolean {
    return !this.hiddenTypes.has(type);
  }

  namespacePasses(namespace: string | undefined): boolean {
    if (namespace === undefined || this.hiddenNamespaces.size === 0) return true;
    for (let end = 0; end < namespace.length; end++) {
      if ('./:'.includes(namespace[end]) && this.hiddenNamespaces.has(namespace.slice(0, end))) return false;
    }
    return !this.hiddenNamespaces.has(namespace);
  }

  domainPasses(domain: string | undefined): boolean {
    return this.domains.size === 0 || this.domains.has(domain);
  }

  /** NaN is a missing date, and is never recent. */
  agePasses(modifiedTime: number): boolean {
    return this.filter.max_age_days === null || modifiedTime >= this.oldestTime;
  }
}

/** The tests that need only the node itself. Degree, hops and the cap need the whole graph. */
export function nodePassesFilter(node: NodeInput, tests: NodeTests): boolean {
  return (
    tests.isSelected(node) ||
    (tests.scoresPass(node.quality_score ?? NaN, node.authority_score ?? NaN) &&
      tests.typePasses(node.node_type) &&
      tests.namespacePasses(node.namespace) &&
      tests.domainPasses(node.domain) &&
      tests.agePasses(timeOf(node.modified_at)))
  );
}
