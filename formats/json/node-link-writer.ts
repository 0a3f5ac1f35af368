import type { Graph } from '../../graph/graph.js';

const CHUNK_LENGTH = 2 ** 16;

function* listOf(records: Iterable<object>): Generator<string> {
  let chunk = '';
  let separator = '\n';
  for (const record of records) {
    chunk += separator + JSON.stringify(record);
    separator = ',\n';
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
  }
  yield `${chunk}\n`;
}

/** The graph as node-link JSON that reads back the same, one node or edge a line. Links name their ends by `id`. */
export function* writeNodeLink(graph: Graph): Iterable<string> {
  // Without these two, networkx would read an undirected graph and merge edges of different types.
  yield '{"directed":true,"multigraph":true,"nodes":[';
  yield* listOf(graph.nodeRecords());
  yield '],"links":[';
  yield* listOf(graph.edgeRecords());
  yield ']}\n';
}
