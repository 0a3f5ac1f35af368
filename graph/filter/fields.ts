/**
 * Every field of a filter, declared once. Its kind gives its type here, its validation and OpenAPI entry in
 * protocol/filter-schema.ts, and its stored form in persistence/neo4j/filter-properties.ts.
 */
import type { ConditionInput } from './parse-condition.js';

/** A number is an `id`, and a string a `metadata_id`. */
export type NodeName = number | string;

export interface FieldTypes {
  flag: boolean;
  names: string[];
  days: number | null;
  count: number;
  hops: number;
  cap: number | null;
  score: number;
  choice: string;
  nodes: NodeName[];
  condition: ConditionInput | null;
  path: { from: NodeName; to: NodeName } | null;
  attribute: string | null;
}

export interface FilterField {
  kind: keyof FieldTypes;
  default: unknown;
  about: string;
  /** In any letter case. */
  choices?: readonly string[];
  /** Replies and stores leave the field out while it has its default. Every new field must, for older clients. */
  isOptional?: true;
}

export const FILTER_FIELDS = {
  enabled: { kind: 'flag', default: true, about: 'False shows the whole graph and overrides every other field.' },
  hidden_node_types: { kind: 'names', default: [], about: 'Hides the nodes of these types.' },
  hidden_namespaces: { kind: 'names', default: [], about: 'Hides these namespaces and all that lie under them.' },
  domains: { kind: 'names', default: [], about: 'Shows only these domains. Empty shows all.' },
  max_age_days: { kind: 'days', default: null, about: 'Shows only nodes modified this recently.' },
  min_degree: { kind: 'count', default: 0, about: 'Shows only nodes that this many edge ends meet.' },
  filter_by_quality: { kind: 'flag', default: true, about: 'Switches the quality test on.' },
  quality_threshold: { kind: 'score', default: 0.7, about: 'The lowest quality score that passes.' },
  filter_by_authority: { kind: 'flag', default: false, about: 'Switches the authority test on.' },
  authority_threshold: { kind: 'score', default: 0.5, about: 'The lowest authority score that passes.' },
  filter_mode: { kind: 'choice', choices: ['and', 'or'], default: 'or', about: 'How the two score tests combine.' },
  selected_node_ids: { kind: 'nodes', default: [], about: 'Shows only these nodes and their neighbours.' },
  selection_depth: { kind: 'hops', default: 1, about: 'How many hops from a selected node are shown.' },
  hidden_edge_types: { kind: 'names', default: [], about: 'Hides the edges of these types.' },
  max_nodes: { kind: 'cap', default: 10000, about: 'Keeps only the best this many nodes. Null is no cap.' },
  where: { kind: 'condition', default: null, isOptional: true, about: 'Shows only nodes that meet it.' },
  edge_where: { kind: 'condition', default: null, isOptional: true, about: 'Shows and walks only edges that meet it.' },
  selection_direction: {
    kind: 'choice',
    choices: ['both', 'out', 'in'],
    default: 'both',
    isOptional: true,
    about: 'Whether hops and paths go both ways, along the edges or against them.',
  },
  path: { kind: 'path', default: null, isOptional: true, about: 'Selects every node on a path of fewest hops.' },
  rank_by: { kind: 'attribute', default: null, isOptional: true, about: 'What makes a node best, for max_nodes.' },
  rank_order: {
    kind: 'choice',
    choices: ['desc', 'asc'],
    default: 'desc',
    isOptional: true,
    about: 'Whether the highest or the lowest is best.',
  },
} as const satisfies Record<string, FilterField>;

type Fields = typeof FILTER_FIELDS;
export type FieldName = keyof Fields;
type OptionalName = { [Name in FieldName]: Fields[Name] extends { isOptional: true } ? Name : never }[FieldName];
type ValueOf<Field extends FilterField> = Field extends { choices: readonly (infer Choice)[] }
  ? Choice
  : FieldTypes[Field['kind']];

/** A filter as a user gave it. A field left out takes its default. */
export type FilterInput = { [Name in FieldName]?: ValueOf<Fields[Name]> };

/** A filter with its defaults filled in, but for the optional fields. */
export type ClientFilter = FilterInput & Required<Omit<FilterInput, OptionalName>>;

export const FIELD_ENTRIES = Object.entries(FILTER_FIELDS) as [FieldName, FilterField][];
