import type { GraphHome } from '../../actors/graph-data/graph-writer.js';
import type { LayoutStart } from '../../live/position-store.js';
import { FieldMapper } from '../../formats/mapping/mapping.js';
import type { ReadOptions } from '../../formats/options.js';
import { readGraphFiles } from '../../formats/read.js';
import { buildGraph } from '../../graph/builder.js';
import { demoGraph } from '../../graph/demo.js';
import type { Graph } from '../../graph/graph.js';
import type { Metadata } from '../../graph/records.js';
import type { GraphStore } from '../../persistence/store.js';
import { SievecastError } from '../../protocol/errors.js';
import { hasQueries, type ServerOptions, type Settings } from '../options.js';

export interface GraphSource {
  graph: Graph;
  home: GraphHome;
  /** Its positions are the built-in layout's. */
  laidOut?: boolean;
  /** Guesses that the reader made, for the log. */
  warnings?: string[];
  close?(): Promise<void>;
}

export async function openGraphSource(settings: Settings, store: GraphStore): Promise<GraphSource> {
  const { files = [], neo4j, nodesQuery, edgesQuery } = settings;
  const readOptions = { ...settings.read, maxFileBytes: settings.limits.maxFileBytes };
  if (settings.demo) return { graph: demoGraph(), home: {} };
  if (settings.graph) return { graph: graphOfRecords(settings.graph, readOptions), home: {} };
  if (files.length > 0) {
    const { graph, warnings } = await readGraphFiles(files, readOptions);
    return { graph, warnings, home: rereading(() => readGraphFiles(files, { ...readOptions, onProgress: undefined })) };
  }
  if (neo4j && hasQueries(settings)) {
    const { openCypherSource } = await import('../../persistence/cypher-source.js');
    const source = await openCypherSource(neo4j, { nodes: nodesQuery, edges: edgesQuery }, readOptions);
    try {
      return { graph: (await source.read()).graph, home: rereading(() => source.read()), close: () => source.close() };
    } catch (error) {
      await source.close();
      throw error;
    }
  }
  await store.claimGraph();
  return { ...(await store.loadGraph()), home: { store } };
}

function rereading(read: () => Promise<{ graph: Graph }>): GraphHome {
  return {
    async readSource() {
      try {
        return (await read()).graph;
      } catch (error) {
        if (error instanceof SievecastError && error.code === 'unavailable') throw error;
        throw new SievecastError('reload_failed', `the graph stays as it was: ${(error as Error).message}`);
      }
    },
  };
}

function graphOfRecords({ nodes = [], edges = [] }: NonNullable<ServerOptions['graph']>, options: ReadOptions): Graph {
  const mapper = new FieldMapper(options);
  const mappedNodes = Array.from(nodes, (node) => mapper.node(node as Metadata));
  const mappedEdges = Array.from(edges, (edge) => mapper.edge(edge as Metadata));
  mapper.finish(mappedNodes);
  return buildGraph(mappedNodes, mappedEdges);
}

export function layoutStartOf(layout: Settings['layout'], { graph, laidOut }: GraphSource): LayoutStart {
  const { nodes } = graph;
  let unplaced = 0;
  for (let slot = 0; slot < nodes.slotCount; slot++) if (!nodes.hasPosition(slot)) unplaced++;
  if (layout === 'none') return 'none';
  // A picture that was stored shows at once, and only newcomers find their places.
  if (laidOut && unplaced * 2 < nodes.count) return 'cold';
  return layout === 'auto' && unplaced === 0 && nodes.count > 0 ? 'none' : 'hot';
}
