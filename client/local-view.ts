/** The view as the client holds it, and what each commit changes in it. */
import { FrameDecoder } from '../protocol/frame-decoder.js';
import type { ViewCommit, ViewNode } from '../protocol/server-messages.js';
import type { DecodedPart } from '../protocol/view-decoder.js';
import { joinBytes } from '../runtime/bytes.js';
import { LocalEdges, type Differences, type ViewEdge } from './local-edges.js';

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
  readonly edges = new LocalEdges();
  readonly decoder = new FrameDecoder();
  /** Whether any node that ever came had one. */
  sawQualityScore = false;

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

  commit(parts: DecodedPart[], commit: ViewCommit): { nodes: Differences<ViewNode>; edges: Differences<ViewEdge> } {
    const replaced = new Set<number>();
    const nodes = this.#commitNodes(parts, commit, replaced);
    return { nodes, edges: this.edges.commit(parts, commit.reset, replaced) };
  }

  /** Adds to `replaced` each id that has come back for another node: the old one leaves, and the new one enters. */
  #commitNodes(parts: DecodedPart[], { reset, placement }: ViewCommit, replaced: Set<number>): Differences<ViewNode> {
    const differences: Differences<ViewNode> = { left: [], entered: [], changed: [] };
    if (!reset && parts.length === 0) return differences;
    const sent = ([] as ViewNode[]).concat(...parts.map((part) => part.nodes ?? []));
    const leaving = new Set(reset ? this.ids : []);
    for (const part of parts) for (const id of part.remove_nodes ?? []) if (this.nodes.has(id)) leaving.add(id);
    const placed = sent.map(({ id }) => id).filter((id) => leaving.has(id) || !this.nodes.has(id));
    const { ids, keptFrom } = mergeIds(this.ids, leaving, new Uint32Array(placed).sort());
    // This throws on a malformed placement, so it goes before anything else is changed.
    this.decoder.changeView(keptFrom, joinBytes([...parts.flatMap((part) => part.placement ?? []), placement]));
    this.ids = ids;

    for (const node of sent) {
      const held = this.nodes.get(node.id);
      if (held) leaving.delete(node.id);
      if (held?.metadata_id === node.metadata_id) {
        if (JSON.stringify(held) === JSON.stringify(node)) continue;
        differences.changed.push(node);
      } else {
        if (held) replaced.add(node.id);
        if (held) differences.left.push(held);
        differences.entered.push(node);
      }
      this.nodes.set(node.id, node);
      this.sawQualityScore ||= node.quality_score !== undefined;
    }
    for (const id of leaving) {
      differences.left.push(this.nodes.get(id)!);
      this.nodes.delete(id);
    }
    return differences;
  }
}
