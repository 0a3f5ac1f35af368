import { NO_SLOT } from '../columns.js';
import type { Graph } from '../graph.js';
import { Plan, type PlannedChange } from './plan.js';
import { GraphError, type EdgeRecord, type NodeRecord } from '../records.js';
import { eachOf } from '../steps.js';
import { typeOfEdge, upsertedEdge, upsertedNode, type EdgeName, type EdgeUpsert, type NodeUpsert } from './upsert.js';
import type { Work } from '../../runtime/work.js';

export type { EditSummary } from './plan.js';

/** Removals apply first. Within a list, a later item builds on an earlier one. */
export interface GraphPatch {
  remove_edges?: EdgeName[];
  remove_nodes?: string[];
  upsert_nodes?: NodeUpsert[];
  upsert_edges?: EdgeUpsert[];
}

/** Plain JSON, so that a relay can forward it. The types and ranges of its fields are checked at the door. */
export type GraphEdit =
  { kind: 'patch'; patch: GraphPatch } | { kind: 'put'; node: NodeUpsert } | { kind: 'delete'; key: string };

/** A record as the patch has it so far, and the slot of the one that it replaces, or NO_SLOT. */
interface Draft<Item> {
  record: Item;
  slot: number;
}

/** The graph as a patch would leave it: only the difference is held. */
class PatchedGraph {
  private readonly plan: Plan;
  private readonly removedNodes = new Set<number>();
  private readonly removedEdges = new Set<number>();
  private readonly nodes = new Map<string, Draft<NodeRecord>>();
  private readonly edges = new Map<string, Draft<EdgeRecord>>();

  constructor(private readonly graph: Graph) {
    this.plan = new Plan(graph);
  }

  *planPatch(patch: GraphPatch): Work<PlannedChange> {
    const { plan } = this;
    yield* eachItem(patch, 'remove_edges', (edge) => this.removeEdge(edge));
    yield* eachItem(patch, 'remove_nodes', (key) => this.removeNode(key));
    yield* this.removeLooseEdges();
    yield* eachItem(patch, 'upsert_nodes', (node) => this.upsertNode(node));
    yield* eachItem(patch, 'upsert_edges', (edge) => this.upsertEdge(edge));
    yield* eachOf([...this.removedEdges], (slot) => plan.removeEdge(slot));
    yield* eachOf([...this.removedNodes], (slot) => plan.removeNode(slot));
    yield* eachOf([...this.nodes.values()], ({ record, slot }) => plan.writeNode(record, slot));
    yield* eachOf([...this.edges.values()], ({ record, slot }) => plan.writeEdge(record, slot));
    return plan.done();
  }

  private removeEdge(edge: EdgeName): void {
    const { nodes, edges } = this.graph;
    const slot = edges.find(nodes.slotOfKey(edge.source), nodes.slotOfKey(edge.target), typeOfEdge(edge));
    if (slot !== NO_SLOT) this.removedEdges.add(slot);
  }

  private removeNode(key: string): void {
    const slot = this.graph.nodes.slotOfKey(key);
    if (slot !== NO_SLOT) this.removedNodes.add(slot);
  }

  private *removeLooseEdges(): Work<void> {
    let sincePause = 0;
    for (const node of this.removedNodes) {
      for (const edge of this.graph.edges.at(node)) {
        this.removedEdges.add(edge);
        if (++sincePause % 4096 === 0) yield;
      }
      if (++sincePause % 4096 === 0) yield;
    }
  }

  private upsertNode(upsert: NodeUpsert): void {
    const draft = this.draftOfNode(upsert.metadata_id);
    draft.record = upsertedNode(draft.record, upsert);
  }

  private draftOfNode(key: string): Draft<NodeRecord> {
    let draft = this.nodes.get(key);
    if (draft) return draft;
    const slot = this.graph.nodes.slotOfKey(key);
    if (slot !== NO_SLOT && !this.removedNodes.has(slot)) draft = { record: this.graph.nodes.record(slot), slot };
    else draft = { record: { id: this.plan.takeId(), metadata_id: key }, slot: NO_SLOT };
    this.nodes.set(key, draft);
    return draft;
  }

  private idOfEnd(edge: EdgeName, end: 'source' | 'target'): number {
    const key = edge[end];
    const slot = this.graph.nodes.slotOfKey(key);
    if (slot === NO_SLOT || this.nodes.has(key)) return this.draftOfNode(key).record.id;
    if (this.removedNodes.has(slot)) throw new GraphError(`this batch removes the ${end} ${JSON.stringify(key)}`, end);
    return this.graph.nodes.id[slot];
  }

  private upsertEdge(upsert: EdgeUpsert): void {
    const bare: EdgeRecord = { source: this.idOfEnd(upsert, 'source'), target: this.idOfEnd(upsert, 'target') };
    const type = typeOfEdge(upsert);
    if (type !== undefined) bare.edge_type = type;
    const name = `${bare.source} ${bare.target} ${type ?? ''}`;
    let draft = this.edges.get(name);
    if (!draft) {
      const slot = this.graph.findEdge(bare);
      // An edge that is removed and written again starts afresh, and need not leave in between.
      const startsAfresh = slot === NO_SLOT || this.removedEdges.delete(slot);
      this.edges.set(name, (draft = { record: startsAfresh ? bare : this.graph.edges.record(slot), slot }));
    }
    draft.record = upsertedEdge(draft.record, upsert);
  }
}

/** Visits one list of a patch, and says in any error which item it was. */
function eachItem<List extends keyof GraphPatch>(
  patch: GraphPatch,
  list: List,
  visit: (item: NonNullable<GraphPatch[List]>[number]) => void,
): Work<void> {
  return eachOf<NonNullable<GraphPatch[List]>[number]>(patch[list] ?? [], (item, at) => {
    try {
      visit(item);
    } catch (error) {
      if (!(error instanceof GraphError)) throw error;
      const place = `${list}[${at}]`;
      throw new GraphError(`${place}: ${error.message}`, error.field ? `${place}.${error.field}` : place);
    }
  });
}

function planPut(graph: Graph, node: NodeUpsert): PlannedChange {
  const plan = new Plan(graph);
  const slot = graph.nodes.slotOfKey(node.metadata_id);
  const bare: NodeRecord = {
    id: slot === NO_SLOT ? plan.takeId() : graph.nodes.id[slot],
    metadata_id: node.metadata_id,
  };
  if (slot !== NO_SLOT) {
    const before = graph.nodes.record(slot);
    for (const axis of ['x', 'y', 'z'] as const) if (axis in before) bare[axis] = before[axis];
  }
  plan.writeNode(upsertedNode(bare, node), slot);
  return plan.done();
}

/** Works out what an edit changes, and touches nothing. The cost follows the size of the edit, not of the graph. */
export function* planEdit(graph: Graph, edit: GraphEdit): Work<PlannedChange> {
  if (edit.kind === 'put') return planPut(graph, edit.node);
  return yield* new PatchedGraph(graph).planPatch(edit.kind === 'patch' ? edit.patch : { remove_nodes: [edit.key] });
}
