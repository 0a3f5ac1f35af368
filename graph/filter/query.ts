/** A view as records, for `export` and for the query route. */
import { finish } from '../../runtime/work.js';
import type { Graph } from '../graph.js';
import type { EdgeInput, NodeRecord } from '../records.js';
import { resolveFilter, type FilterInput } from './filter.js';
import { recomputeFilteredNodes } from './pipeline.js';
import { measuresOf } from './readers.js';
import { viewSpecOf, type View } from './view.js';
import { warningsOf } from './warnings.js';

export interface ViewRecords {
  directed: boolean;
  nodes(): Iterable<NodeRecord>;
  edges(): Iterable<EdgeInput>;
}

/** With `positions`, each node is where it is now. Without, it is where its source put it. */
export function recordsOf({ graph, scope, nodes, edges }: View, positions?: Float32Array): ViewRecords {
  const keyOf = (ends: Uint32Array, edge: number): string => graph.nodes.key[ends[edge]];
  return {
    directed: graph.directed,
    *nodes() {
      for (const slot of nodes) {
        const [x, y, z] = positions?.subarray(slot * 3, slot * 3 + 3) ?? [];
        yield positions ? { ...scope.nodeRecord(slot), x, y, z } : scope.nodeRecord(slot);
      }
    },
    *edges() {
      const { source, target } = graph.edges;
      for (const edge of edges) yield { ...scope.edge(edge), source: keyOf(source, edge), target: keyOf(target, edge) };
    },
  };
}

/** For a graph that is not being served. The filter has no cap and no score test unless it names one. */
export function queryGraph(
  graph: Graph,
  input: FilterInput,
  computeMeasure: (name: string) => Float64Array,
): { records: ViewRecords; warnings: string[] } {
  const filter = resolveFilter({ max_nodes: null, ...input }, false);
  const spec = viewSpecOf(filter);
  for (const name of spec.measures) measuresOf(graph).set(name, computeMeasure(name));
  const view = finish(recomputeFilteredNodes(graph, spec, Date.now()));
  return { records: recordsOf(view), warnings: finish(warningsOf(view.scope, filter)) };
}
