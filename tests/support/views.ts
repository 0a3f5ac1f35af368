import { recomputeFilteredNodes, type View, type ViewContext } from '../../graph/filter/pipeline.js';
import { Scope, WHOLE_GRAPH, type ScopeRule } from '../../graph/filter/scope.js';
import type { ViewSpec } from '../../graph/filter/view.js';
import type { Graph } from '../../graph/graph.js';
import { finish } from '../../runtime/work.js';
import { edgeName } from './reference-filter.js';

export function hasQualityScores(graph: Graph): boolean {
  return finish(Scope.whole(graph).hasQualityScores());
}

export function freshScope(graph: Graph, rule: ScopeRule = WHOLE_GRAPH): Scope {
  return finish(Scope.whole(graph).narrow(rule));
}

/** The same scope of a later version. It shares the earlier one's derived columns, as in a server. */
export function followedScope(earlier: Scope, graph: Graph): Scope {
  return finish(Scope.whole(graph, earlier.derivations).narrow(earlier.rule, earlier));
}

export function freshView(graph: Graph, spec: ViewSpec, context?: ViewContext): View {
  return finish(recomputeFilteredNodes(freshScope(graph, spec.rule), spec, context));
}

export function followedView(earlier: View, graph: Graph, context?: ViewContext): View {
  return finish(recomputeFilteredNodes(followedScope(earlier.scope, graph), earlier.spec, { ...context, earlier }));
}

/** In the form of `referenceView`. */
export function contentOf({ scope: { graph }, outline }: View) {
  return {
    ids: Array.from(outline.nodes.slots, (slot) => graph.nodes.id[slot]),
    edges: Array.from(outline.edges.slots, (slot) => edgeName(graph.edges.record(slot))).sort(),
  };
}

/** In the form of `referenceAnswer`. */
export function answerOf(view: View) {
  return { ...contentOf(view), matching: view.counts.matching_nodes, pathLength: view.counts.path_length };
}
