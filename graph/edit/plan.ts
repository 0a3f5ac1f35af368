import { eachOf, type Work } from '../../runtime/work.js';
import type { Graph } from '../graph.js';
import {
  GraphError,
  heapBytesOf,
  ID_LIMIT,
  isSameValue,
  NODE_FIELDS,
  setKey,
  type NodeUpdate,
  type EdgeRecord,
  type GraphChange,
  type NodeRecord,
} from '../records.js';
import { NO_SLOT } from '../slots.js';

export interface EditCounts {
  added: number;
  changed: number;
  removed: number;
}

export interface EditSummary {
  nodes: EditCounts;
  edges: EditCounts;
}

export interface PlannedChange {
  change: GraphChange;
  summary: EditSummary;
}

/** Gives out free ids in turn. Past the highest it starts again at 1, so a freed id is reused as late as possible. */
export class FreeIds {
  /** `nextId` counts as `Graph.nextId` does. */
  constructor(
    private readonly graph: Graph,
    public nextId: number = graph.nextId,
  ) {}

  take(): number {
    const { nodes } = this.graph;
    while (this.nextId - this.graph.nextId < ID_LIMIT) {
      const id = this.nextId++ % ID_LIMIT;
      if (id === 0) continue;
      // A removed node's id stays taken while its row is there, because views may still name it.
      const row = nodes.rowOfId(id);
      if (row === NO_SLOT || nodes.isReserved(row)) return id;
    }
    throw new GraphError(`a graph holds fewer than ${ID_LIMIT} nodes`);
  }

  /** Takes an id that no node has ever had, and that is above all those taken. */
  takeWished(id: number): number {
    this.nextId = id + 1;
    return id;
  }
}

function isSameNode(a: NodeRecord, b: NodeRecord): boolean {
  return (
    isSameValue(a.metadata ?? {}, b.metadata ?? {}) &&
    (a.label ?? a.metadata_id) === (b.label ?? b.metadata_id) &&
    NODE_FIELDS.every((field) => field === 'label' || a[field] === b[field])
  );
}

function isSameEdge(a: EdgeRecord, b: EdgeRecord): boolean {
  return a.weight === b.weight && (a.metadata === b.metadata || isSameValue(a.metadata ?? {}, b.metadata ?? {}));
}

/** The node as an update leaves it. */
export function updatedRecord({ nodes }: Graph, { id, values }: NodeUpdate): NodeRecord {
  const node = nodes.record(nodes.slotOfId(id));
  for (const key in values) setKey(node.metadata!, key, values[key]);
  return node;
}

/** The same change, with its updates as upserts. */
export function* withWholeRecords(graph: Graph, { updateNodes = [], ...change }: GraphChange): Work<GraphChange> {
  const upsertNodes: NodeRecord[] = [];
  yield* eachOf(updateNodes, (update) => upsertNodes.push(updatedRecord(graph, update)));
  return { ...change, upsertNodes: upsertNodes.concat(change.upsertNodes) };
}

/** About how many bytes a change adds to the graph's records. It is negative if it takes more away. */
export function* growthOf(graph: Graph, change: GraphChange): Work<number> {
  const { nodes, edges } = graph;
  const bytesOfNode = (slot: number): number => (slot === NO_SLOT ? 0 : heapBytesOf(nodes.attributes(slot)));
  const bytesOfEdge = (edge: number): number => (edge === NO_SLOT ? 0 : heapBytesOf(edges.record(edge)));
  let bytes = 0;
  yield* eachOf(change.removeNodes, ({ id }) => (bytes -= bytesOfNode(nodes.slotOfId(id))));
  yield* eachOf(change.removeEdges, (edge) => (bytes -= bytesOfEdge(graph.findEdge(edge))));
  yield* eachOf(change.upsertNodes, ({ x, y, z, ...node }) => {
    bytes += heapBytesOf(node) - bytesOfNode(nodes.slotOfId(node.id));
  });
  yield* eachOf(change.upsertEdges, (edge) => (bytes += heapBytesOf(edge) - bytesOfEdge(graph.findEdge(edge))));
  return bytes;
}

/** Collects a change to a graph, leaves out whatever would change nothing, and counts the rest. */
export class Plan {
  readonly change: GraphChange;
  readonly summary: EditSummary = {
    nodes: { added: 0, changed: 0, removed: 0 },
    edges: { added: 0, changed: 0, removed: 0 },
  };

  constructor(
    private readonly graph: Graph,
    readonly ids: FreeIds = new FreeIds(graph),
  ) {
    this.change = { removeEdges: [], removeNodes: [], upsertNodes: [], upsertEdges: [], nextId: graph.nextId };
  }

  /** Undefined stands for no node. New nodes must come in the order in which their ids were given out. */
  reviseNode(before: NodeRecord | undefined, after: NodeRecord | undefined, isPlaced: boolean = false): void {
    const { change, summary } = this;
    if (after) {
      if (before && !isPlaced && isSameNode(before, after)) return;
      change.upsertNodes.push(after);
      if (isPlaced) (change.placedIds ??= []).push(after.id);
      if (!before && after.id < this.graph.nextId) (change.reusedIds ??= []).push(after.id);
      summary.nodes[before ? 'changed' : 'added']++;
    } else if (before) {
      change.removeNodes.push({ id: before.id, metadata_id: before.metadata_id });
      summary.nodes.removed++;
    }
  }

  updateNode(update: NodeUpdate): void {
    (this.change.updateNodes ??= []).push(update);
    this.summary.nodes.changed++;
  }

  reviseEdge(before: EdgeRecord | undefined, after: EdgeRecord | undefined): void {
    const { change, summary } = this;
    if (after) {
      if (before && isSameEdge(before, after)) return;
      change.upsertEdges.push(after);
      summary.edges[before ? 'changed' : 'added']++;
    } else if (before) {
      const { weight, metadata, ...identity } = before;
      change.removeEdges.push(identity);
      summary.edges.removed++;
    }
  }

  removeEdge(slot: number): void {
    this.reviseEdge(this.graph.edges.record(slot), undefined);
  }

  removeNode(slot: number): void {
    this.reviseNode(this.graph.nodes.attributes(slot), undefined);
  }

  /** `slot` is where the graph has the node now, or NO_SLOT. */
  writeNode(node: NodeRecord, slot: number): void {
    this.reviseNode(slot === NO_SLOT ? undefined : this.graph.nodes.record(slot), node);
  }

  writeEdge(edge: EdgeRecord, slot: number): void {
    this.reviseEdge(slot === NO_SLOT ? undefined : this.graph.edges.record(slot), edge);
  }

  done(): PlannedChange {
    this.change.nextId = this.ids.nextId;
    return { change: this.change, summary: this.summary };
  }
}
