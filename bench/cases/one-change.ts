/** A one-node change under 100 open views, beside building the graph and the views again. */
import assert from 'node:assert';
import type { FilterInput } from '../../graph/filter/filter.js';
import type { Graph } from '../../graph/graph.js';
import type { NodeUpsert } from '../../graph/edit/edit.js';
import type { View } from '../../graph/filter/pipeline.js';
import { built } from '../built.js';
import { cpuMs, ratio, repeat, settle, type BenchOptions, type Finding } from '../findings.js';
import { seededRandom, usualGraph } from '../load/usual-graph.js';

const { buildGraph, differenceOf, finish, planGroup, recomputeFilteredNodes, Scope, viewSpecOf } = built;

const CHANGES_A_RUN = 20;

function viewsOf(graph: Graph, filters: FilterInput[]): View[] {
  const scope = Scope.whole(graph);
  return filters.map((filter) => finish(recomputeFilteredNodes(scope, viewSpecOf(filter))));
}

/** Plans and applies the change, brings each view up to date, and works out what its clients must be sent. */
function follow(views: View[], node: NodeUpsert): View[] {
  const { graph } = views[0].scope;
  const { change } = finish(planGroup(graph, [{ edit: { kind: 'patch', patch: { upsert_nodes: [node] } } }]));
  const scope = Scope.whole(finish(graph.apply(change)).graph);
  return views.map((earlier) => {
    const next = finish(recomputeFilteredNodes(scope, earlier.spec, { earlier }));
    finish(differenceOf(earlier.outline, next));
    return next;
  });
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const source = usualGraph(quick);
  const { nodeCount } = source;
  const [nodes, edges] = [[...source.nodes()], [...source.edges()]];
  const random = seededRandom(5);
  const anyNode = (): number => Math.floor(random() * nodeCount);
  const filters: FilterInput[] = [
    ...source.tenths(45).map(({ filter }) => filter),
    ...Array.from({ length: 45 }, (_, at) => ({ quality_threshold: 0.4 + at / 100, max_nodes: nodeCount / 10 })),
    ...Array.from({ length: 10 }, () => ({
      filter_by_quality: false,
      selected_node_ids: [anyNode()],
      selection_depth: 3,
    })),
  ];
  let views = viewsOf(buildGraph(nodes, edges), filters);
  const change = (): void => {
    const [id, domain] = [anyNode(), nodes[anyNode()].domain];
    nodes[id] = { ...nodes[id], domain, quality_score: random(), authority_score: random() };
    const { metadata_id, quality_score, authority_score } = nodes[id];
    views = follow(views, { metadata_id, domain, quality_score, authority_score });
  };

  const samples = await repeat(runs, async () => {
    await settle();
    const followMs = cpuMs(() => Array.from({ length: CHANGES_A_RUN }, change)) / CHANGES_A_RUN;
    let fresh: View[] = [];
    const rebuildMs = cpuMs(() => (fresh = viewsOf(buildGraph(nodes, edges), filters)));
    views.forEach((view, at) => {
      const message = `view ${at} differs from a rebuilt one`;
      const slotsOf = ({ outline }: View): Uint32Array[] => [outline.nodes.slots, outline.edges.slots];
      assert.deepStrictEqual(slotsOf(view), slotsOf(fresh[at]), message);
    });
    return { followMs, rebuildMs };
  });
  const followed = { name: 'a one-node change', unit: 'ms', samples: samples.map(({ followMs }) => followMs) };
  const rebuilt = {
    name: 'rebuilding graph and views',
    unit: 'ms',
    samples: samples.map(({ rebuildMs }) => rebuildMs),
  };
  return [
    ratio('100 open views: rebuilding ÷ a one-node change', rebuilt, followed, { atLeast: 10 }),
    followed,
    rebuilt,
  ];
}
