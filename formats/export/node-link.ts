import type { ExportedGraph } from './exported-graph.js';

/** One node or edge a line. Links name their ends by `id`. */
export function* writeNodeLink({ directed, nodes, edges }: ExportedGraph): Generator<string> {
  // Without "multigraph", networkx would merge edges of different types.
  yield `{"directed":${directed},"multigraph":true,"nodes":[`;
  const ids = new Map<string, number>();
  let separator = '\n';
  for (const node of nodes()) {
    ids.set(node.metadata_id, node.id);
    yield separator + JSON.stringify(node);
    separator = ',\n';
  }
  yield '\n],"links":[';
  separator = '\n';
  for (const edge of edges()) {
    yield separator + JSON.stringify({ ...edge, source: ids.get(edge.source), target: ids.get(edge.target) });
    separator = ',\n';
  }
  yield '\n]}\n';
}
