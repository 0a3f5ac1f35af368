import { NO_SLOT } from '../graph/columns.js';
import type { Move } from '../protocol/plain-dialect.js';
import { DRAGGED, PUBLISHED, type PositionStore } from './position-store.js';

/** An origin applies drags itself, and a relay passes them on. `owner` stands for one connection. */
export interface Drags {
  /** Pins the node where the move says, or else where it is. */
  drag(owner: string, nodeId: number, position?: Move['position']): void | Promise<void>;
  /** Lets go of one node, or of all the owner's. */
  release(owner: string, nodeId?: number): void;
}

/** Who places which node instead of the layout. A drag wins over a publisher. */
export class Pins implements Drags {
  private readonly draggedBy = new Map<string, Set<number>>();
  private readonly draggers = new Map<number, number>();
  private publishers = 0;

  constructor(private readonly motion: PositionStore) {}

  drag(owner: string, nodeId: number, position?: Move['position']): void {
    const { motion } = this;
    const slot = motion.graph.nodes.slotOfId(nodeId);
    if (slot === NO_SLOT) return;
    const dragged = this.draggedBy.get(owner) ?? new Set();
    if (!dragged.has(nodeId)) this.draggers.set(nodeId, (this.draggers.get(nodeId) ?? 0) + 1);
    this.draggedBy.set(owner, dragged.add(nodeId));
    motion.held[slot] |= DRAGGED;
    if (!position) return;
    motion.put(slot, position.x, position.y, position.z);
    motion.warm(slot);
  }

  release(owner: string, nodeId?: number): void {
    const dragged = this.draggedBy.get(owner);
    if (!dragged) return;
    for (const id of nodeId === undefined ? dragged : [nodeId]) {
      if (!dragged.delete(id)) continue;
      const others = this.draggers.get(id)! - 1;
      if (others > 0) this.draggers.set(id, others);
      else if (this.draggers.delete(id)) this.letGo(this.motion.graph.nodes.slotOfId(id), DRAGGED);
    }
    if (dragged.size === 0) this.draggedBy.delete(owner);
  }

  newPublisher(): number {
    return ++this.publishers;
  }

  /** Returns the ids that name no node. */
  publish(by: number, records: Uint32Array): number[] {
    return this.motion.putRecords(records, by);
  }

  dropPublisher(by: number): void {
    const { publisher, velocities } = this.motion;
    this.motion.velocityVersion++;
    for (let slot = 0; slot < publisher.length; slot++) {
      if (publisher[slot] !== by) continue;
      publisher[slot] = velocities[slot * 3] = velocities[slot * 3 + 1] = velocities[slot * 3 + 2] = 0;
      this.letGo(slot, PUBLISHED);
    }
  }

  private letGo(slot: number, hold: number): void {
    const { motion } = this;
    if (slot === NO_SLOT) return;
    motion.held[slot] &= ~hold;
    if (motion.held[slot] === 0 && motion.graph.nodes.alive[slot] === 1) motion.warm(slot);
  }
}
