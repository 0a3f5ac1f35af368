/** Changes a graph as a server does, but without pausing. Each function returns the next version. */
import { compact } from '../../graph/edit/compaction.js';
import { planGroup, type GraphEdit, type GraphPatch } from '../../graph/edit/edit.js';
import type { PlannedChange } from '../../graph/edit/plan.js';
import type { Graph } from '../../graph/graph.js';
import type { GraphChange } from '../../graph/records.js';
import { finish } from '../../runtime/work.js';

/** Throws if the edit is refused. */
export function planned(graph: Graph, edit: GraphEdit): PlannedChange {
  const { change, outcomes } = finish(planGroup(graph, [{ edit }]));
  const [summary] = outcomes;
  if (summary instanceof Error) throw summary;
  return { change, summary };
}

export function changeOf(graph: Graph, patch: GraphPatch): GraphChange {
  return planned(graph, { kind: 'patch', patch }).change;
}

export function afterChange(graph: Graph, change: GraphChange): Graph {
  const withRows = finish(graph.hasRowsFor(change)) ? graph : finish(compact(graph, change));
  return finish(withRows.apply(change)).graph;
}

export function afterEdit(graph: Graph, edit: GraphEdit): Graph {
  return afterChange(graph, planned(graph, edit).change);
}

export function afterPatch(graph: Graph, patch: GraphPatch): Graph {
  return afterChange(graph, changeOf(graph, patch));
}
