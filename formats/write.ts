import type { Graph } from '../graph/graph.js';
import { writeCsv } from './export/csv.js';
import { writeDot } from './export/dot.js';
import type { ExportedGraph } from './export/exported-graph.js';
import { writeNodeLink } from './export/node-link.js';
import { writeGexf, writeGraphml } from './export/xml.js';

export type { ExportedGraph } from './export/exported-graph.js';

export const EXPORT_FORMATS = ['json', 'graphml', 'gexf', 'csv', 'dot'] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

const WRITERS: Record<ExportFormat, [mediaType: string, write: (graph: ExportedGraph) => Iterable<string>]> = {
  json: ['application/json', writeNodeLink],
  graphml: ['application/graphml+xml', writeGraphml],
  gexf: ['application/gexf+xml', writeGexf],
  csv: ['text/csv; charset=utf-8', writeCsv],
  dot: ['text/vnd.graphviz; charset=utf-8', writeDot],
};

/** Each is about a millisecond of work. */
const CHUNK_LENGTH = 2 ** 16;
const ITEMS_A_CHUNK = 512;

export const mediaTypeOf = (to: ExportFormat): string => WRITERS[to][0];

/** The text in chunks, between which a server can send frames. A chunk may be empty. */
export function* writeGraph(to: ExportFormat, graph: ExportedGraph): Generator<string> {
  let chunk = '';
  let items = 0;
  for (const text of WRITERS[to][1](graph)) {
    chunk += text;
    if (++items < ITEMS_A_CHUNK && chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
    items = 0;
  }
  yield chunk;
}

/** All of a graph, for `writeGraph`. */
export function wholeGraph(graph: Graph): ExportedGraph {
  const { nodes, edges } = graph;
  return {
    directed: graph.directed,
    nodes: () => graph.nodeRecords(),
    *edges() {
      for (let slot = 0; slot < edges.slotCount; slot++) {
        if (!edges.alive.has(slot)) continue;
        yield { ...edges.record(slot), source: nodes.key[edges.source[slot]], target: nodes.key[edges.target[slot]] };
      }
    },
  };
}
