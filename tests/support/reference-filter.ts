/** The filter's rules, written to be obviously right and not to be fast. It shares no code with the pipeline. */
import fc from 'fast-check';
import type { FilterInput } from '../../graph/filter/filter.js';
import type { EdgeRecord, NodeRecord } from '../../graph/records.js';
import { meets } from './reference-condition.js';

export const edgeName = (edge: EdgeRecord) => `${edge.source}>${edge.target}:${edge.edge_type ?? ''}`;

export function referenceView(nodes: NodeRecord[], edges: EdgeRecord[], given: FilterInput, now = Date.now()) {
  const { ids, edges: names } = referenceAnswer(nodes, edges, given, { now });
  return { ids, edges: names };
}

interface Surroundings {
  now?: number;
  directed?: boolean;
  /** The viewport. */
  isInside?(node: NodeRecord): boolean;
}

/** Conditions must be objects. */
export function referenceAnswer(
  nodes: NodeRecord[],
  edges: EdgeRecord[],
  given: FilterInput,
  { now = Date.now(), directed = true, isInside = () => true }: Surroundings = {},
) {
  const viewOf = (visible: NodeRecord[], shownEdges: EdgeRecord[]) => {
    const ids = visible.map((node) => node.id).sort((a, b) => a - b);
    const shown = new Set(ids);
    const between = shownEdges.filter((edge) => shown.has(edge.source) && shown.has(edge.target));
    return { ids, edges: between.map(edgeName).sort() };
  };
  if (given.enabled === false) return { ...viewOf(nodes, edges), matching: nodes.length, pathLength: undefined };

  const hasScores = nodes.some((node) => node.quality_score !== undefined);
  const {
    hidden_node_types = [],
    hidden_namespaces = [],
    domains = [],
    max_age_days = null,
    min_degree = 0,
    filter_by_quality = (hasScores && !(given.where || given.edge_where || given.path || given.rank_by)) ||
      'quality_threshold' in given,
    quality_threshold = 0.7,
    filter_by_authority = false,
    authority_threshold = 0.5,
    filter_mode = 'or',
    selected_node_ids = [],
    selection_depth = 1,
    hidden_edge_types = [],
    max_nodes = 10000,
    selection_direction = 'both',
    path,
    rank_by,
  } = given;
  const shownEdges = edges.filter(
    ({ edge_type, weight = 1, metadata }) =>
      !hidden_edge_types.includes(edge_type!) &&
      (!given.edge_where || meets(given.edge_where, { ...metadata, edge_type, weight })),
  );
  const hops = shownEdges.flatMap(({ source, target }) => [
    ...(!directed || selection_direction !== 'in' ? [[source, target]] : []),
    ...(!directed || selection_direction !== 'out' ? [[target, source]] : []),
  ]);
  const nextTo = new Map(nodes.map(({ id }) => [id, [] as number[]]));
  for (const [from, to] of hops) nextTo.get(from)?.push(to);
  function distancesFrom(ids: number[]) {
    const distances = new Map(ids.map((id) => [id, 0]));
    for (const [id, distance] of distances) {
      for (const to of nextTo.get(id) ?? []) if (!distances.has(to)) distances.set(to, distance + 1);
    }
    return distances;
  }
  const named = (names: unknown[]) =>
    nodes.filter((node) => names.includes(node.id) || names.includes(node.metadata_id));
  const [[start], [end]] = [named([path?.from]), named([path?.to])];
  const between = (from?: NodeRecord, to?: NodeRecord) => (from && to && distancesFrom([from.id]).get(to.id)) ?? NaN;
  const length = between(start, end);
  const onPath = nodes.filter((node) => length >= 0 && between(start, node) + between(node, end) === length);
  const selected = named([...selected_node_ids, path?.from, path?.to, ...onPath.map(({ id }) => id)]);
  const distances = distancesFrom(selected.map(({ id }) => id));

  const [leaving, entering] = [new Map<number, number>(), new Map<number, number>()];
  for (const { source, target } of edges) {
    leaving.set(source, (leaving.get(source) ?? 0) + 1);
    entering.set(target, (entering.get(target) ?? 0) + 1);
  }
  function attributesOf({ metadata, ...node }: NodeRecord): Record<string, unknown> {
    const [out, into] = [leaving.get(node.id) ?? 0, entering.get(node.id) ?? 0];
    const degrees = {
      'degree()': out + into,
      'out_degree()': directed ? out : out + into,
      'in_degree()': directed ? into : out + into,
    };
    return { ...metadata, ...node, label: node.label ?? node.metadata_id, ...degrees };
  }

  const quality = (node: NodeRecord) => node.quality_score ?? 0.5;
  const authority = (node: NodeRecord) => node.authority_score ?? 0.5;
  function passes(node: NodeRecord) {
    const scoreTests = [
      ...(filter_by_quality ? [quality(node) >= quality_threshold] : []),
      ...(filter_by_authority ? [authority(node) >= authority_threshold] : []),
    ];
    const under = (name: string) =>
      node.namespace === name || [...'./:'].some((mark) => node.namespace?.startsWith(name + mark));
    const degree = (leaving.get(node.id) ?? 0) + (entering.get(node.id) ?? 0);
    return (
      (scoreTests.length === 0 || (filter_mode === 'and' ? scoreTests.every(Boolean) : scoreTests.some(Boolean))) &&
      !hidden_node_types.includes(node.node_type!) &&
      !hidden_namespaces.some(under) &&
      (domains.length === 0 || domains.includes(node.domain!)) &&
      (max_age_days === null || now - Date.parse(node.modified_at!) <= max_age_days * 86_400_000) &&
      degree >= min_degree &&
      ((selected_node_ids.length === 0 && !path) || distances.get(node.id)! <= selection_depth) &&
      (!given.where || meets(given.where, attributesOf(node))) &&
      isInside(node)
    );
  }
  function rank(node: NodeRecord) {
    const value = rank_by ? attributesOf(node)[rank_by] : quality(node) * authority(node);
    const number = typeof value === 'string' && /^\d{4}-\d\d-\d\d/.test(value) ? Date.parse(value) : value;
    return typeof number !== 'number' ? -1e99 : given.rank_order === 'asc' ? -number : number;
  }
  const best = nodes
    .filter((node) => selected.includes(node) || passes(node))
    .map((node) => ({ node, isSelected: selected.includes(node), rank: rank(node) }))
    .sort((a, b) => Number(b.isSelected) - Number(a.isSelected) || b.rank - a.rank || a.node.id - b.node.id)
    .map(({ node }) => node);
  const pathLength = path ? (length >= 0 ? length : null) : undefined;
  return { ...viewOf(best.slice(0, max_nodes ?? Infinity), shownEdges), matching: best.length, pathLength };
}

/** Few values each, so that filters and nodes meet, and ranks tie. */
const key = fc.nat(24).map((number) => `n${number}`);
const score = fc.constantFrom(0, 0.2, 0.5, 0.7, 0.9, 1);
const nodeType = fc.constantFrom('Class', 'Method', 'Field');
const namespace = fc.constantFrom('a', 'a.b', 'a.bc', 'a.b/c', 'a.b:c', 'd');
const domain = fc.constantFrom('law', 'sales');
const edgeType = fc.constantFrom('USES', 'CALLS');
const few = <Value>(value: fc.Arbitrary<Value>) => fc.array(value, { maxLength: 2 });
const record = <Shape>(shape: { [Field in keyof Shape]: fc.Arbitrary<Shape[Field]> }, requiredKeys: (keyof Shape)[]) =>
  fc.record(shape, { requiredKeys, noNullPrototype: true });

const anyNode = record(
  {
    metadata_id: key,
    label: fc.constantFrom('one', 'two'),
    node_type: nodeType,
    namespace,
    domain,
    quality_score: score,
    authority_score: score,
    modified_at: fc.constantFrom(1, 10, 100).map((days) => new Date(Date.now() - days * 86_400_000).toISOString()),
  },
  ['metadata_id'],
);
const anyEdge = record({ source: key, target: key, edge_type: edgeType, weight: fc.nat(3) }, ['source', 'target']);

export const anyGraph = fc.record({
  nodes: fc.uniqueArray(anyNode, { selector: (node) => node.metadata_id, maxLength: 25, size: 'max' }),
  edges: fc.array(anyEdge, { maxLength: 60, size: 'max' }),
});

export const anyPatch = fc
  .record({
    remove_nodes: fc.oneof(fc.constant([]), few(key)),
    remove_edges: fc.array(anyEdge.map(({ weight: _weight, ...edge }) => edge)),
    upsert_nodes: fc.array(anyNode, { maxLength: 3 }),
    upsert_edges: fc.array(anyEdge, { maxLength: 4 }),
  })
  .map((patch) => {
    const stays = (end: string) => !(patch.remove_nodes as string[]).includes(end);
    return { ...patch, upsert_edges: patch.upsert_edges.filter((edge) => stays(edge.source) && stays(edge.target)) };
  });

const everyField = fc.record({
  enabled: fc.nat(3).map((number) => number > 0),
  hidden_node_types: few(nodeType),
  hidden_namespaces: few(namespace),
  domains: few(domain),
  max_age_days: fc.constantFrom(null, 5, 50),
  min_degree: fc.nat(5),
  filter_by_quality: fc.boolean(),
  quality_threshold: score,
  filter_by_authority: fc.boolean(),
  authority_threshold: score,
  filter_mode: fc.constantFrom('and', 'or'),
  selected_node_ids: fc.array(fc.oneof(key, fc.nat(30)), { maxLength: 4 }),
  selection_depth: fc.nat(3),
  hidden_edge_types: few(edgeType),
  max_nodes: fc.option(fc.nat(8)),
});

/** With most fields left out, or nearly every view would be empty. */
export const anyFilter = fc
  .tuple(everyField, fc.array(fc.nat(2), { minLength: 15, maxLength: 15 }))
  .map(([filter, dice]) => Object.fromEntries(Object.entries(filter).filter((_, at) => dice[at] === 0)) as FilterInput);
