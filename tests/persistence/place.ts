import { buildGraph, type SourceEdge } from '../../graph/builder.js';
import { planImport } from '../../graph/edit/diff.js';
import type { GraphPatch } from '../../graph/edit/edit.js';
import type { Graph } from '../../graph/graph.js';
import type { GraphChange, NodeInput } from '../../graph/records.js';
import { finish } from '../../runtime/work.js';
import { openStore } from '../../persistence/open-store.js';
import type { Neo4jSettings } from '../../persistence/store.js';
import { afterThisTest, temporaryFolder } from '../support/cleanup.js';
import { afterChange, changeOf } from '../support/edits.js';

export function recordingLog() {
  const lines: string[] = [];
  const line = (level: string) => (fields: object, message: string) =>
    void lines.push(`${level}: ${message} ${JSON.stringify(fields)}`);
  return { lines, debug() {}, info: line('info'), warn: line('warn'), error: line('error') };
}

/** The graph's records in one order, as text: key order and `__proto__` keys count too. */
export function contentsOf(graph: Graph) {
  return {
    nodes: Array.from(graph.nodeRecords(), (node) => JSON.stringify(node)),
    edges: Array.from(graph.edgeRecords(), (edge) => JSON.stringify(edge)).sort(),
    nextId: graph.nextId,
  };
}

export function labelsOf(graph: Graph) {
  return new Set(Array.from(graph.nodeRecords(), (node) => node.label));
}

/** Where one store is kept: Neo4j if there are settings, else a new folder. What is opened closes with the test. */
export function placeAt(neo4j?: Neo4jSettings) {
  const dataDir = temporaryFolder();

  async function open() {
    const log = recordingLog();
    const store = await openStore({ dataDir, neo4j }, log);
    afterThisTest(() => store.close());
    return { ...store, logged: log.lines };
  }

  /** Claims the graph, and keeps a copy in memory as a server does. */
  async function openWriter() {
    const store = await open();
    await store.claimGraph();
    let { graph } = await store.loadGraph();
    const plan = (patch: GraphPatch) => changeOf(graph, patch);
    const applyInMemory = (change: GraphChange) => void (graph = afterChange(graph, change));
    const commit = async (change: GraphChange) => {
      await store.applyChange(change);
      applyInMemory(change);
    };
    return {
      ...store,
      get graph() {
        return graph;
      },
      plan,
      applyInMemory,
      patch: (patch: GraphPatch) => commit(plan(patch)),
      replace: (nodes: NodeInput[], edges: SourceEdge[] = [], directed = true) =>
        commit(finish(planImport(graph, buildGraph(nodes, edges, directed), 'replace')).change),
    };
  }

  async function load() {
    const store = await open();
    return store.loadGraph().finally(() => store.close());
  }

  return { dataDir, flags: neo4j ? ['--neo4j', neo4j.uri] : ['--data-dir', dataDir], open, openWriter, load };
}

export type Place = ReturnType<typeof placeAt>;
/** Gives an empty store. */
export type NewPlace = () => Place | Promise<Place>;
