import type { GraphHome } from '../../actors/graph-data/graph-writer.js';
import type { LayoutStart } from '../../live/position-store.js';
import { FieldMapper } from '../../formats/mapping/mapping.js';
import type { ReadOptions } from '../../formats/options.js';
import { readGraphFiles } from '../../formats/read.js';
import { GraphBuilder } from '../../graph/builder.js';
import { demoGraph } from '../../graph/demo.js';
import type { Graph } from '../../graph/graph.js';
import type { Metadata } from '../../graph/records.js';
import type { GraphStore } from '../../persistence/store.js';
import { SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import { hasQueries, type ServerOptions, type Settings } from '../options.js';

interface GraphRead {
  graph: Graph;
  /** Guesses that the reader made, for the log. */
  warnings?: string[];
}

export interface GraphSource extends GraphRead {
  home: GraphHome;
  /** Its positions are the built-in layout's. */
  laidOut?: boolean;
  /** That layout was cut short. */
  unfolding?: boolean;
  close?(): Promise<void>;
}

export async function openGraphSource(settings: Settings, store: GraphStore, log: Log): Promise<GraphSource> {
  const { files = [], neo4j, nodesQuery, edgesQuery, queryTimeout, writable } = settings;
  const readOptions = { ...settings.read, maxFileBytes: settings.limits.maxFileBytes };
  if (settings.demo) return { graph: demoGraph(), home: { writable } };
  if (settings.graph) return { ...graphOfRecords(settings.graph, readOptions), home: { writable } };
  if (files.length > 0) {
    const { graph, warnings } = await readGraphFiles(files, readOptions);
    const again = { ...readOptions, onProgress: undefined, isReload: true };
    return {
      graph,
      warnings,
      home: { ...reloadableHome(() => readGraphFiles(files, again), log, warnings), writable },
    };
  }
  if (neo4j && hasQueries(settings)) {
    const { openCypherSource } = await import('../../persistence/cypher-source.js');
    const queries = { nodes: nodesQuery, edges: edgesQuery, timeoutSeconds: queryTimeout };
    const source = await openCypherSource(neo4j, queries, readOptions);
    try {
      const { graph, warnings }: GraphRead = await source.read();
      return { graph, warnings, home: reloadableHome(() => source.read(), log, warnings), close: () => source.close() };
    } catch (error) {
      await source.close();
      throw error;
    }
  }
  await store.claimGraph();
  return { ...(await store.loadGraph()), home: { store } };
}

/** A warning is logged when it is new, and not at each reload. */
function reloadableHome(read: () => Promise<GraphRead>, log: Log, known: string[] = []): GraphHome {
  return {
    async readSource() {
      try {
        const { graph, warnings = [] } = await read();
        for (const warning of warnings) if (!known.includes(warning)) log.warn({}, warning);
        known = warnings;
        return graph;
      } catch (error) {
        if (error instanceof SievecastError && error.code === 'unavailable') throw error;
        throw new SievecastError('reload_failed', `the graph stays as it was: ${(error as Error).message}`);
      }
    },
  };
}

function graphOfRecords(
  { nodes = [], edges = [], directed = true }: NonNullable<ServerOptions['graph']> & { directed?: boolean },
  options: ReadOptions,
): GraphRead {
  const mapper = new FieldMapper(options);
  const mappedNodes = Array.from(nodes, (node) => mapper.node(node as Metadata));
  const mappedEdges = Array.from(edges, (edge) => mapper.edge(edge as Metadata));
  mapper.finish(mappedNodes);
  const builder = Object.assign(new GraphBuilder(), { directed });
  for (const node of mappedNodes) builder.addNode(node);
  for (const edge of mappedEdges) builder.addEdge(edge);
  return builder.build();
}

export function layoutStartOf(layout: Settings['layout'], { graph, laidOut, unfolding }: GraphSource): LayoutStart {
  const { nodes } = graph;
  let unplaced = 0;
  for (let slot = 0; slot < nodes.slotCount; slot++) if (!nodes.hasPosition(slot)) unplaced++;
  if (layout === 'none') return 'none';
  // A first layout that was cut short goes on from its stored positions.
  if (unfolding) return 'hot';
  // A stored layout is shown as it is, and only new nodes are placed.
  if (laidOut && unplaced * 2 < nodes.count) return 'cold';
  return layout === 'auto' && unplaced === 0 && nodes.count > 0 ? 'none' : 'hot';
}
