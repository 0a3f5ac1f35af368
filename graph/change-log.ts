/** The slots that some changes reached. Shared between askers: do not change it. */
export interface Touched {
  /** Includes the ends of edges that came or went. */
  nodes: Set<number>;
  edges: Set<number>;
  /** A node or an edge came or went. */
  rewires: boolean;
}

/** Past this many slots, starting again is cheaper than catching up slot by slot. */
export const REMEMBERED_SLOTS = 20_000;

/** The slots that a graph's latest changes reached, in a ring buffer. */
export class ChangeLog {
  /** A node's slot, or the complement of an edge's. */
  private readonly slots: number[] = [];
  private readonly versions: number[] = [];
  private written = 0;
  private rewiredAt = 0;
  /** Every open view asks the same after a change. */
  private lastAnswer?: { since: number; touched: Touched };

  /** Every change after version `knownSince` is in the log. */
  constructor(private knownSince: number) {}

  add(version: number, { nodes, edges, rewires }: Touched): void {
    this.lastAnswer = undefined;
    if (rewires) this.rewiredAt = version;
    for (const slot of nodes) this.write(version, slot);
    for (const slot of edges) this.write(version, ~slot);
  }

  since(version: number): Touched | undefined {
    if (version < this.knownSince) return undefined;
    if (this.lastAnswer?.since === version) return this.lastAnswer.touched;
    const touched: Touched = { nodes: new Set(), edges: new Set(), rewires: this.rewiredAt > version };
    let first = this.written;
    const oldest = this.written - this.slots.length;
    while (first > oldest && this.versions[(first - 1) % REMEMBERED_SLOTS] > version) first--;
    for (let at = first; at < this.written; at++) {
      const slot = this.slots[at % REMEMBERED_SLOTS];
      if (slot >= 0) touched.nodes.add(slot);
      else touched.edges.add(~slot);
    }
    this.lastAnswer = { since: version, touched };
    return touched;
  }

  private write(version: number, slot: number): void {
    const at = this.written++ % REMEMBERED_SLOTS;
    if (at < this.slots.length) this.knownSince = this.versions[at];
    this.slots[at] = slot;
    this.versions[at] = version;
  }
}
