/** The filter's rules, written to be obviously right and not to be fast. It shares no code with the pipeline. */
import fc from 'fast-check';
import type { FilterInput } from '../../graph/filter/filter.js';
import type { EdgeRecord, NodeRecord } from '../../graph/records.js';

export const edgeName = (edge: EdgeRecord) => `${edge.source}>${edge.target}:${edge.edge_type ?? ''}`;

export function referenceView(nodes: NodeRecord[], edges: EdgeRecord[], given: FilterInput, now = Date.now()) {
  const viewOf = (visible: NodeRecord[], shownEdges: EdgeRecord[]) => {
    const ids = visible.map((node) => node.id).sort((a, b) => a - b);
    const between = shownEdges.filter((edge) => ids.includes(edge.source) && ids.includes(edge.target));
    return { ids, edges: between.map(edgeName).sort() };
  };
  if (given.enabled === false) return viewOf(nodes, edges);

  const hasScores = nodes.some((node) => node.quality_score !== undefined);
  const {
    hidden_node_types = [],
    hidden_namespaces = [],
    domains = [],
    max_age_days = null,
    min_degree = 0,
    filter_by_quality = hasScores || 'quality_threshold' in given,
    quality_threshold = 0.7,
    filter_by_authority = false,
    authority_threshold = 0.5,
    filter_mode = 'or',
    selected_node_ids = [],
    selection_depth = 1,
    hidden_edge_types = [],
    max_nodes = 10000,
  } = given;
  const shownEdges = edges.filter((edge) => !hidden_edge_types.includes(edge.edge_type!));
  const selected = nodes.filter(
    (node) => selected_node_ids.includes(node.id) || selected_node_ids.includes(node.metadata_id),
  );
  let reached = selected.map((node) => node.id);
  for (let hop = 0; hop < selection_depth; hop++) {
    const touching = shownEdges.filter((edge) => reached.includes(edge.source) || reached.includes(edge.target));
    reached = [...reached, ...touching.flatMap((edge) => [edge.source, edge.target])];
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
    const degree = edges.flatMap((edge) => [edge.source, edge.target]).filter((end) => end === node.id).length;
    return (
      (scoreTests.length === 0 || (filter_mode === 'and' ? scoreTests.every(Boolean) : scoreTests.some(Boolean))) &&
      !hidden_node_types.includes(node.node_type!) &&
      !hidden_namespaces.some(under) &&
      (domains.length === 0 || domains.includes(node.domain!)) &&
      (max_age_days === null || now - Date.parse(node.modified_at!) <= max_age_days * 86_400_000) &&
      degree >= min_degree &&
      (selected_node_ids.length === 0 || reached.includes(node.id))
    );
  }
  const best = nodes
    .filter((node) => selected.includes(node) || passes(node))
    .sort(
      (a, b) =>
        Number(selected.includes(b)) - Number(selected.includes(a)) ||
        quality(b) * authority(b) - quality(a) * authority(a) ||
        a.id - b.id,
    );
  return viewOf(best.slice(0, max_nodes ?? Infinity), shownEdges);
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
