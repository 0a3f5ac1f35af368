import { NO_SLOT } from '../columns.js';
import type { Graph } from '../graph.js';
import { AXES, GraphError, type EdgeIdentity, type EdgeRecord, type GraphChange, type NodeRecord } from '../records.js';
import { eachOf } from '../steps.js';
import type { Work } from '../../runtime/work.js';
import { GraphDraft } from './draft.js';
import type { EditSummary, PlannedChange } from './plan.js';
import { identityOf, upsertedEdge, upsertedNode } from './upsert.js';
import type { EdgeName, EdgeUpsert, Key, NodeUpsert } from './upsert.js';

export type { EditSummary };

/** Removals apply first. Within a list, a later item builds on an earlier one. */
export interface GraphPatch {
  remove_edges?: EdgeName[];
  remove_nodes?: Key[];
  upsert_nodes?: NodeUpsert[];
  upsert_edges?: EdgeUpsert[];
}

/** Plain JSON, so that a relay can forward it. The types and ranges of its fields are checked at the door. */
export type GraphEdit =
  { kind: 'patch'; patch: GraphPatch } | { kind: 'put'; node: NodeUpsert } | { kind: 'delete'; key: Key };

/** Several edits as one change. */
export interface PlannedGroup {
  change: GraphChange;
  /** For each edit that was taken: what it did after those before it, or why it was left out. */
  outcomes: (EditSummary | Error)[];
}

/** A group takes no further edit once it holds this many nodes and edges, so that applying it stays short. */
const FULL_GROUP = 2000;

/** Makes one edit in a draft. */
class Editor {
  constructor(
    private readonly draft: GraphDraft,
    /** Where the graph's nodes are now, by slot. */
    private readonly positions?: Float32Array,
  ) {}

  *edit(edit: GraphEdit): Work<void> {
    if (edit.kind === 'put') return this.upsertNode(edit.node, true);
    const patch = edit.kind === 'patch' ? edit.patch : { remove_nodes: [edit.key] };
    const removed = new Set<number>();
    yield* eachItem(patch, 'remove_edges', (edge) => this.removeEdges(edge));
    yield* eachItem(patch, 'remove_nodes', (key) => this.removeNode(String(key), removed));
    yield* this.draft.removeEdgesAt(removed);
    yield* eachItem(patch, 'upsert_nodes', (node) => this.upsertNode(node, false));
    yield* eachItem(patch, 'upsert_edges', (edge) => this.upsertEdge(edge));
  }

  private removeEdges(name: EdgeName): void {
    const [source, target] = [this.draft.idOf(String(name.source)), this.draft.idOf(String(name.target))];
    if (source === undefined || target === undefined) return;
    for (const edge of [...this.edgesNamed(identityOf(name, source, target))])
      this.draft.setEdge(edge, undefined, edge);
  }

  private removeNode(key: string, removed: Set<number>): void {
    const id = this.draft.idOf(key);
    if (id === undefined) return;
    this.draft.setNode(id, key, undefined);
    removed.add(id);
  }

  private upsertNode(upsert: NodeUpsert, replaces: boolean): void {
    const { draft } = this;
    const key = String(upsert.metadata_id);
    const id = draft.idOf(key) ?? draft.addNode(key);
    const stored = draft.node(id)!;
    const before: NodeRecord = replaces ? { id, metadata_id: key } : { ...stored };
    const places = AXES.some((axis) => typeof upsert[axis] === 'number');
    const moved = places && !draft.isPlaced(id) ? this.movedTo(stored) : undefined;
    AXES.forEach((axis, at) => {
      const value = moved?.[at] ?? stored[axis];
      if (value !== undefined) before[axis] = value;
    });
    draft.setNode(id, key, upsertedNode(before, upsert));
    if (moved) draft.place(id);
  }

  /** Where the node is now, if the layout, a drag or a publisher took it from where its record has it. */
  private movedTo(node: NodeRecord): Float32Array | undefined {
    const slot = this.draft.graph.nodes.slotOfId(node.id);
    const now = slot === NO_SLOT ? undefined : this.positions?.subarray(slot * 3, slot * 3 + 3);
    return now?.some((value, at) => value !== Math.fround(node[AXES[at]] ?? 0)) ? now : undefined;
  }

  private idOfEnd(edge: EdgeName, end: 'source' | 'target'): number {
    const key = String(edge[end]);
    if (this.draft.hasRemoved(key)) throw new GraphError(`this batch removes the ${end} ${JSON.stringify(key)}`, end);
    return this.draft.idOf(key) ?? this.draft.addNode(key);
  }

  private upsertEdge(upsert: EdgeUpsert): void {
    const identity = identityOf(upsert, this.idOfEnd(upsert, 'source'), this.idOfEnd(upsert, 'target'));
    const [before] = this.edgesNamed(identity);
    this.draft.setEdge(before ?? identity, upsertedEdge(before ?? identity, upsert), before);
  }

  /** A name with no key means all parallel edges: the one with no key, then the keyed ones, oldest first. */
  private *edgesNamed(name: EdgeIdentity<number>): Generator<EdgeRecord> {
    const { draft } = this;
    const { source, target } = name;
    const ways =
      draft.graph.directed || source === target ? [name] : [name, { ...name, source: target, target: source }];
    for (const way of ways) {
      const edge = draft.edge(way);
      if (edge) yield edge;
    }
    if (name.edge_key === undefined) yield* draft.keyedEdges(name);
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

/** Works out what an edit changes, and touches nothing. The cost follows the size of the edit, not of the graph. */
export function* planEdit(graph: Graph, edit: GraphEdit, positions?: Float32Array): Work<PlannedChange> {
  const draft = new GraphDraft(graph);
  yield* new Editor(draft, positions).edit(edit);
  return yield* draft.plan();
}

/** Plans the first edits of a list, at least one, as if each were applied before the next. */
export function* planGroup(graph: Graph, edits: { edit: GraphEdit }[], positions?: Float32Array): Work<PlannedGroup> {
  const outcomes: PlannedGroup['outcomes'] = [];
  let group: GraphDraft | undefined;
  let change: GraphChange | undefined;
  while (outcomes.length < edits.length && (group?.size ?? 0) < FULL_GROUP) {
    const draft = new GraphDraft(graph, group);
    let planned: PlannedChange;
    try {
      yield* new Editor(draft, positions).edit(edits[outcomes.length].edit);
      planned = yield* draft.plan();
    } catch (error) {
      outcomes.push(error as Error);
      continue;
    }
    outcomes.push(planned.summary);
    change = group ? undefined : planned.change;
    if (group) yield* group.absorb(draft);
    group ??= draft;
  }
  return { change: change ?? (yield* (group ?? new GraphDraft(graph)).plan()).change, outcomes };
}
