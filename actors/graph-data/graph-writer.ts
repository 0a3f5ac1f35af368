import type { LiveGraph } from '../../live/live-graph.js';
import { NO_SLOT } from '../../graph/columns.js';
import { compact, needsCompaction } from '../../graph/edit/compaction.js';
import { planImport } from '../../graph/edit/diff.js';
import { planEdit, type EditSummary, type GraphEdit } from '../../graph/edit/edit.js';
import type { Graph } from '../../graph/graph.js';
import { isEmptyChange, type GraphChange } from '../../graph/records.js';
import type { GraphStore } from '../../persistence/store.js';
import { SievecastError } from '../../protocol/errors.js';

export interface GraphHome {
  /** Present where the graph is the stored one. */
  store?: GraphStore;
  /** A graph that is not the stored one takes writes, in memory only. */
  writable?: boolean;
  /** Reads the files or runs the queries again. */
  readSource?: () => Promise<Graph>;
}

/** Called in the same step as the change. With no change, the stage has a new copy of the graph. */
export type Announce = (change?: GraphChange) => void;

/** The graph in memory may be half changed. */
export class BrokenGraph extends Error {}

/** The ways in which the graph changes. GraphData runs one at a time. */
export class GraphWriter {
  /** A write failed, and may have landed all the same. */
  isInDoubt = false;
  private positionsSavedAt = 0;

  constructor(
    private readonly live: LiveGraph,
    private readonly home: GraphHome,
    private readonly announce: Announce,
  ) {}

  async edit(edit: GraphEdit): Promise<EditSummary> {
    const { store } = this.home;
    if (!store && !this.home.writable) {
      throw new SievecastError('read_only', 'this graph is read-only: import it, then serve the stored graph');
    }
    await this.catchUp();
    const { change, summary } = await this.live.read(({ graph }) => planEdit(graph, edit));
    // While memory may lag behind the store, only the store can say that a change is not needed.
    if (isEmptyChange(change) && !this.isInDoubt) return summary;
    await store?.applyChange(change).catch((error: unknown) => {
      this.isInDoubt = true;
      throw error;
    });
    this.isInDoubt = false;
    if (isEmptyChange(change)) return summary;
    await this.apply(change);
    return summary;
  }

  /** Applies a change whose commit turned out to have landed. */
  async catchUp(): Promise<void> {
    const change = this.home.store?.takeLateChange();
    if (!change) return;
    this.isInDoubt = false;
    await this.apply(change);
  }

  async reload(): Promise<EditSummary> {
    const { store, readSource } = this.home;
    await this.catchUp();
    const incoming = store ? (await store.loadGraph()).graph : ((await readSource?.()) ?? this.live.graph);
    const { change, summary } = await this.live.read(({ graph }) => planImport(graph, incoming, 'replace'));
    if (store) change.nextId = Math.max(change.nextId, incoming.nextId);
    // Another program may have written ids of its own choosing, and later writes name nodes by the store's ids.
    if (store && !idsAgree(this.live.graph, change, incoming)) await this.replace(incoming);
    else if (!isEmptyChange(change)) await this.apply(change);
    return summary;
  }

  async apply(change: GraphChange): Promise<void> {
    const { live } = this;
    await live.write(() => {
      try {
        live.motion.follow(live.graph.apply(change));
      } catch (cause) {
        throw new BrokenGraph('a change failed half way', { cause });
      }
      this.announce(change);
    });
    if (needsCompaction(live.graph) && !live.motion.unfolding) await this.replace(await this.compacted());
  }

  async replace(graph: Graph): Promise<void> {
    await this.live.write(() => {
      this.live.motion.replace(graph);
      this.announce();
    });
  }

  /** Starts again from the store, or else from a rebuilt copy. */
  async recover(): Promise<void> {
    const graph = this.home.store ? (await this.home.store.loadGraph()).graph : await this.compacted();
    graph.lineage = {};
    await this.replace(graph);
  }

  /** A first layout that was cut short is not kept: the next start would take it for settled. */
  get hasUnsavedPositions(): boolean {
    const { motion } = this.live;
    return this.home.store !== undefined && motion.lastMovedAt > this.positionsSavedAt && !motion.unfolding;
  }

  async savePositions(): Promise<void> {
    if (!this.hasUnsavedPositions) return;
    const { motion } = this.live;
    const { nodes } = motion.graph;
    const savedAt = motion.tick - 1;
    const slots: number[] = [];
    for (let slot = 0; slot < nodes.slotCount; slot++) {
      const isNews = motion.movedAt[slot] > this.positionsSavedAt || (motion.hasLayout && !nodes.hasPosition(slot));
      if (isNews && nodes.alive[slot] === 1) slots.push(slot);
    }
    const ids = new Uint32Array(slots.length);
    const positions = new Float32Array(slots.length * 3);
    slots.forEach((slot, at) => {
      ids[at] = nodes.id[slot];
      for (let axis = 0; axis < 3; axis++) positions[at * 3 + axis] = motion.positions[slot * 3 + axis];
    });
    await this.home.store!.savePositions({ ids, positions, laidOut: motion.hasLayout });
    // An upsert writes the node's whole record, so that record must agree with the store.
    slots.forEach((slot, at) => {
      nodes.setPosition(slot, positions[at * 3], positions[at * 3 + 1], positions[at * 3 + 2]);
    });
    this.positionsSavedAt = savedAt;
  }

  private async compacted(): Promise<Graph> {
    return (await this.live.read(({ graph }) => compact(graph))).graph;
  }
}

function idsAgree({ nodes }: Graph, change: GraphChange, { nodes: stored }: Graph): boolean {
  for (let slot = 0; slot < stored.slotCount; slot++) {
    const known = nodes.slotOfKey(stored.key[slot]);
    if (known !== NO_SLOT && nodes.id[known] !== stored.id[slot]) return false;
  }
  return change.upsertNodes.every(({ id, metadata_id }) => stored.id[stored.slotOfKey(metadata_id)] === id);
}
