/** The view as the client holds it, and what each commit changes in it. */
import type { Metadata } from '../graph/records.js';
import { FrameDecoder } from '../protocol/frame-decoder.js';
import type { EdgeColumns, ViewCommit, ViewNode, ViewPart } from '../protocol/server-messages.js';

export interface ViewEdge {
  /** This client's own number for the edge. It holds while the edge is visible, across reconnections too. */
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

function identityOf(source: number, target: number, type: string | undefined): string {
  return type === undefined ? `${source} ${target}` : `${source} ${target} ${type}`;
}

function joined(pieces: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(pieces.reduce((length, piece) => length + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}

/** Merges two ascending lists. `keptFrom` is each node's index in `held`, or -1 if it enters. */
function mergeIds(
  held: Uint32Array,
  leaving: Set<number>,
  entering: Uint32Array,
): { ids: Uint32Array; keptFrom: Int32Array } {
  const ids = new Uint32Array(held.length - leaving.size + entering.length);
  const keptFrom = new Int32Array(ids.length);
  for (let index = 0, old = 0, fresh = 0; index < ids.length; index++) {
    while (old < held.length && leaving.has(held[old])) old++;
    const enters = old === held.length || (fresh < entering.length && entering[fresh] < held[old]);
    keptFrom[index] = enters ? -1 : old;
    ids[index] = enters ? entering[fresh++] : held[old++];
  }
  return { ids, keptFrom };
}

export class LocalView {
  ids: Uint32Array = new Uint32Array(0);
  readonly nodes = new Map<number, ViewNode>();
  readonly edges = new Map<number, ViewEdge>();
  readonly decoder = new FrameDecoder();
  /** Whether any node that ever came had one. */
  sawQualityScore = false;
  /** The server's numbers for edges last only until the next reset. */
  #edgesByWireId = new Map<number, ViewEdge>();
  #lastEdgeId = 0;

  indexOf(id: number): number {
    const { ids } = this;
    let low = 0;
    for (let high = ids.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (ids[middle] < id) low = middle + 1;
      else high = middle;
    }
    return ids[low] === id ? low : -1;
  }

  commit(parts: ViewPart[], commit: ViewCommit): { nodes: Differences<ViewNode>; edges: Differences<ViewEdge> } {
    return { nodes: this.#commitNodes(parts, commit), edges: this.#commitEdges(parts, commit.reset) };
  }

  #commitNodes(parts: ViewPart[], { reset, placement }: ViewCommit): Differences<ViewNode> {
    const differences: Differences<ViewNode> = { left: [], entered: [], changed: [] };
    if (!reset && parts.length === 0) return differences;
    const sent = parts.flatMap((part) => part.nodes ?? []);
    const removed = reset
      ? this.ids
      : parts.flatMap((part) => part.remove_nodes ?? []).filter((id) => this.nodes.has(id));
    const leaving = new Set(removed);
    const placed = sent.filter(({ id }) => leaving.has(id) || !this.nodes.has(id));
    const { ids, keptFrom } = mergeIds(this.ids, leaving, Uint32Array.from(placed, ({ id }) => id).sort());
    // This throws on a malformed placement, so it goes before anything else is changed.
    this.decoder.changeView(keptFrom, joined([...parts.flatMap((part) => part.placement ?? []), placement]));
    this.ids = ids;

    for (const node of sent) {
      const held = this.nodes.get(node.id);
      leaving.delete(node.id);
      if (held && JSON.stringify(held) === JSON.stringify(node)) continue;
      (held ? differences.changed : differences.entered).push(node);
      this.nodes.set(node.id, node);
      this.sawQualityScore ||= node.quality_score !== undefined;
    }
    for (const id of leaving) {
      differences.left.push(this.nodes.get(id)!);
      this.nodes.delete(id);
    }
    return differences;
  }

  #commitEdges(parts: ViewPart[], reset: boolean): Differences<ViewEdge> {
    const differences: Differences<ViewEdge> = { left: [], entered: [], changed: [] };
    const unclaimed = new Map<string, ViewEdge>();
    if (reset) {
      for (const edge of this.edges.values()) unclaimed.set(identityOf(edge.source, edge.target, edge.edge_type), edge);
      this.#edgesByWireId = new Map();
    }
    for (const part of parts) {
      for (const wireId of part.remove_edges ?? []) {
        const edge = this.#edgesByWireId.get(wireId);
        if (edge) differences.left.push(edge);
        this.#edgesByWireId.delete(wireId);
      }
    }
    for (const { edges } of parts) if (edges) this.#takeEdges(edges, unclaimed, differences);
    for (const edge of unclaimed.values()) differences.left.push(edge);
    for (const edge of differences.left) this.edges.delete(edge.id);
    return differences;
  }

  #takeEdges(columns: EdgeColumns, unclaimed: Map<string, ViewEdge>, differences: Differences<ViewEdge>): void {
    for (let row = 0; row < columns.id.length; row++) {
      const source = columns.source[row];
      const target = columns.target[row];
      const weight = columns.weight[row];
      const edge_type = columns.type[row] < 0 ? undefined : columns.types[columns.type[row]];
      let held = this.#edgesByWireId.get(columns.id[row]);
      if (unclaimed.size > 0) {
        const identity = identityOf(source, target, edge_type);
        held = unclaimed.get(identity);
        unclaimed.delete(identity);
      }
      let edge = held;
      if (!edge || edge.weight !== weight) {
        edge = { id: held?.id ?? ++this.#lastEdgeId, source, target, weight, edge_type };
        (held ? differences.changed : differences.entered).push(edge);
        this.edges.set(edge.id, edge);
      }
      this.#edgesByWireId.set(columns.id[row], edge);
    }
  }
}
