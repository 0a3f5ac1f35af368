/** The edges of the client's view, and what each commit changes in them. */
import type { Metadata } from '../graph/records.js';
import type { DecodedEdges, DecodedPart } from '../protocol/view-decoder.js';

export interface ViewEdge {
  /** This client's id for the edge. It stays the same while the edge is visible, even across reconnections. */
  id: number;
  source: number;
  target: number;
  weight: number;
  edge_type?: string;
  /** Tells parallel edges apart. */
  edge_key?: string;
  /** The attributes that were selected for edges, where this one has any. */
  metadata?: Metadata;
}

export interface Differences<Item> {
  left: Item[];
  entered: Item[];
  changed: Item[];
}

function identityOf({ source, target, edge_type, edge_key }: ViewEdge): string {
  return JSON.stringify([source, target, edge_type, edge_key]);
}

function edgeAt(edges: DecodedEdges, row: number, id: number): ViewEdge {
  const edge: ViewEdge = {
    id,
    source: edges.source[row],
    target: edges.target[row],
    weight: edges.weight ? edges.weight[row] : 1,
    edge_type: edges.edge_type?.[row],
  };
  if (typeof edges.edge_key?.[row] === 'string') edge.edge_key = edges.edge_key[row];
  if (edges.metadata?.[row]) edge.metadata = edges.metadata[row];
  return edge;
}

/**
 * The server's number for an edge is valid only until the next reset. The client's id is that number plus an offset,
 * unless the edge survived a reset. So a first view fills one Map instead of two, and that is most of its cost.
 */
export class LocalEdges {
  readonly byId = new Map<number, ViewEdge>();
  #offset = 1;
  /** The ids of the edges that outlasted the last reset, by the server's number. */
  readonly #keptIds = new Map<number, number>();

  /** `replacedNodes` are the ids that now stand for another node than before. */
  commit(parts: DecodedPart[], reset: boolean, replacedNodes: Set<number>): Differences<ViewEdge> {
    const differences: Differences<ViewEdge> = { left: [], entered: [], changed: [] };
    const unclaimed = reset ? this.#reset(replacedNodes, differences.left) : new Map<string, ViewEdge>();
    for (const part of parts) {
      for (const number of part.remove_edges ?? []) {
        const edge = this.byId.get(this.#idOf(number));
        if (edge) differences.left.push(edge);
        this.#keptIds.delete(number);
      }
    }
    for (const { id } of differences.left) this.byId.delete(id);
    const isFirst = this.byId.size === 0;
    for (const { edges } of parts) {
      if (edges && isFirst) this.#add(edges, differences.entered);
      else if (edges) this.#merge(edges, unclaimed, differences);
    }
    for (const edge of unclaimed.values()) {
      differences.left.push(edge);
      this.byId.delete(edge.id);
    }
    return differences;
  }

  #idOf(number: number): number {
    return this.#keptIds.get(number) ?? number + this.#offset;
  }

  /** Returns the edges that the new view may send again, by identity. The others are added to `left`. */
  #reset(replacedNodes: Set<number>, left: ViewEdge[]): Map<string, ViewEdge> {
    const unclaimed = new Map<string, ViewEdge>();
    this.#keptIds.clear();
    for (const edge of this.byId.values()) {
      this.#offset = Math.max(this.#offset, edge.id + 1);
      if (replacedNodes.has(edge.source) || replacedNodes.has(edge.target)) left.push(edge);
      else unclaimed.set(identityOf(edge), edge);
    }
    return unclaimed;
  }

  #add(edges: DecodedEdges, entered: ViewEdge[]): void {
    for (let row = 0; row < edges.id.length; row++) {
      const edge = edgeAt(edges, row, edges.id[row] + this.#offset);
      this.byId.set(edge.id, edge);
      entered.push(edge);
    }
  }

  #merge(edges: DecodedEdges, unclaimed: Map<string, ViewEdge>, differences: Differences<ViewEdge>): void {
    for (let row = 0; row < edges.id.length; row++) {
      const edge = edgeAt(edges, row, this.#idOf(edges.id[row]));
      if (unclaimed.size > 0) {
        const identity = identityOf(edge);
        const kept = unclaimed.get(identity);
        if (kept) this.#keptIds.set(edges.id[row], (edge.id = kept.id));
        unclaimed.delete(identity);
      }
      const held = this.byId.get(edge.id);
      if (held?.weight === edge.weight && JSON.stringify(held.metadata) === JSON.stringify(edge.metadata)) continue;
      (held ? differences.changed : differences.entered).push(edge);
      this.byId.set(edge.id, edge);
    }
  }
}
