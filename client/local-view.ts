/** The client's copy of its view, and what each commit changes in it. */
import { lowerBound } from '../graph/slots.js';
import { FrameDecoder, mergeIds } from '../protocol/frame-decoder.js';
import type { ViewCommit, ViewNode } from '../protocol/server-messages.js';
import type { DecodedPart } from '../protocol/view-decoder.js';
import { joinBytes } from '../runtime/bytes.js';
import { LocalEdges, type Differences, type ViewEdge } from './local-edges.js';

export class LocalView {
  ids: Uint32Array = new Uint32Array(0);
  readonly nodes = new Map<number, ViewNode>();
  readonly edges = new LocalEdges();
  readonly decoder = new FrameDecoder();
  /** Whether any node received so far had a quality score. */
  sawQualityScore = false;

  indexOf(id: number): number {
    const index = lowerBound(this.ids, id);
    return this.ids[index] === id ? index : -1;
  }

  commit(parts: DecodedPart[], commit: ViewCommit): { nodes: Differences<ViewNode>; edges: Differences<ViewEdge> } {
    const replaced = new Set<number>();
    const nodes = this.#commitNodes(parts, commit, replaced);
    return { nodes, edges: this.edges.commit(parts, commit.reset, replaced) };
  }

  /** An id that now belongs to another node is added to `replaced`: the old node leaves, and the new one enters. */
  #commitNodes(parts: DecodedPart[], { reset, placement }: ViewCommit, replaced: Set<number>): Differences<ViewNode> {
    const differences: Differences<ViewNode> = { left: [], entered: [], changed: [] };
    if (!reset && parts.length === 0) return differences;
    const sent = ([] as ViewNode[]).concat(...parts.map((part) => part.nodes ?? []));
    const leaving = new Set(reset ? this.ids : []);
    for (const part of parts) for (const id of part.remove_nodes ?? []) if (this.nodes.has(id)) leaving.add(id);
    const placed = sent.map(({ id }) => id).filter((id) => leaving.has(id) || !this.nodes.has(id));
    const { ids, keptFrom } = mergeIds(this.ids, new Uint32Array(leaving).sort(), new Uint32Array(placed).sort());
    // This throws on a malformed placement, so it goes before anything else is changed.
    this.decoder.changeView(keptFrom, joinBytes([...parts.flatMap((part) => part.placement ?? []), placement]));
    this.ids = ids;

    for (const node of sent) {
      const known = this.nodes.get(node.id);
      if (known) leaving.delete(node.id);
      if (known?.metadata_id === node.metadata_id) {
        if (JSON.stringify(known) === JSON.stringify(node)) continue;
        differences.changed.push(node);
      } else {
        if (known) replaced.add(node.id);
        if (known) differences.left.push(known);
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
