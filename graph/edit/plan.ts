import { NO_SLOT } from '../columns.js';
import type { Graph } from '../graph.js';
import { isSameValue, type EdgeRecord, type GraphChange, type NodeRecord } from '../records.js';
import { FreeIds } from './ids.js';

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

function isSameNode(a: NodeRecord, b: NodeRecord): boolean {
  const shown = (node: NodeRecord): object => ({
    ...node,
    label: node.label ?? node.metadata_id,
    metadata: node.metadata ?? {},
  });
  return isSameValue(shown(a), shown(b));
}

function isSameEdge(a: EdgeRecord, b: EdgeRecord): boolean {
  return a.weight === b.weight && (a.metadata === b.metadata || isSameValue(a.metadata ?? {}, b.metadata ?? {}));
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

  /** Undefined stands for no node. New nodes must come in the order of their ids' taking. */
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
