import { NO_SLOT } from '../columns.js';
import type { Graph } from '../graph.js';
import { GraphError, ID_LIMIT, isSameValue, type EdgeRecord, type GraphChange, type NodeRecord } from '../records.js';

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
export class Plan implements PlannedChange {
  readonly change: GraphChange;
  readonly summary: EditSummary = {
    nodes: { added: 0, changed: 0, removed: 0 },
    edges: { added: 0, changed: 0, removed: 0 },
  };

  constructor(private readonly graph: Graph) {
    this.change = { removeEdges: [], removeNodes: [], upsertNodes: [], upsertEdges: [], nextId: graph.nextId };
  }

  /** Uses up an id: the wished one, which must be above all that were taken, or else the next. */
  takeId(id: number = Math.max(this.change.nextId, 1)): number {
    if (id >= ID_LIMIT) {
      throw new GraphError(
        `this graph has used up its ${ID_LIMIT} node ids: export it, drop the ids, and import it into a new store`,
      );
    }
    this.change.nextId = id + 1;
    return id;
  }

  removeEdge(slot: number): void {
    const { weight, metadata, ...identity } = this.graph.edges.record(slot);
    this.change.removeEdges.push(identity);
    this.summary.edges.removed++;
  }

  removeNode(slot: number): void {
    const { id, key } = this.graph.nodes;
    this.change.removeNodes.push({ id: id[slot], metadata_id: key[slot] });
    this.summary.nodes.removed++;
  }

  /** `slot` is where the graph has the node now, or NO_SLOT. New nodes must come in ascending order of id. */
  writeNode(node: NodeRecord, slot: number): void {
    if (slot !== NO_SLOT && isSameNode(node, this.graph.nodes.record(slot))) return;
    this.change.upsertNodes.push(node);
    this.summary.nodes[slot === NO_SLOT ? 'added' : 'changed']++;
  }

  writeEdge(edge: EdgeRecord, slot: number): void {
    if (slot !== NO_SLOT && isSameEdge(edge, this.graph.edges.record(slot))) return;
    this.change.upsertEdges.push(edge);
    this.summary.edges[slot === NO_SLOT ? 'added' : 'changed']++;
  }

  done(): PlannedChange {
    return { change: this.change, summary: this.summary };
  }
}
