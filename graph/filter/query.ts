/** A view as records, for `export` and for the query route. */
import { finish } from '../../runtime/work.js';
import { Column } from '../column.js';
import type { Graph } from '../graph.js';
import type { EdgeInput, NodeRecord } from '../records.js';
import type { RowKind } from './attribute-table.js';
import { resolveFilter, type FilterInput } from './filter.js';
import { recomputeFilteredNodes, type View } from './pipeline.js';
import { Scope } from './scope.js';
import { viewSpecOf } from './view.js';
import { warningsOf } from './warnings.js';

export interface ViewRecords {
  directed: boolean;
  nodes(): Iterable<NodeRecord>;
  edges(): Iterable<EdgeInput>;
}

/**
 * With `positions`, each node is where it is now. Without, it is where its source put it. `admits` is asked as each row
 * is read, and a row that it turns down is left out.
 */
export function recordsOf(
  { scope, outline }: View,
  positions?: Float32Array,
  admits: (kind: RowKind, slot: number) => boolean = () => true,
): ViewRecords {
  const { nodes, edges, directed } = scope.graph;
  return {
    directed,
    *nodes() {
      for (const slot of outline.nodes.slots) {
        if (!admits('nodes', slot)) continue;
        const node = nodes.record(slot, scope.hiddenKeys);
        if (positions) [node.x, node.y, node.z] = positions.subarray(slot * 3, slot * 3 + 3);
        yield node;
      }
    },
    *edges() {
      const { source, target } = edges;
      for (const edge of outline.edges.slots) {
        if (!admits('edges', edge)) continue;
        yield { ...scope.edge(edge), source: nodes.key[source[edge]], target: nodes.key[target[edge]] };
      }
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
  for (const name of spec.measures) graph.measures.set(name, Column.ofNumbers(computeMeasure(name)));
  const view = finish(recomputeFilteredNodes(Scope.whole(graph), spec));
  return { records: recordsOf(view), warnings: finish(warningsOf(view.scope, filter)) };
}
