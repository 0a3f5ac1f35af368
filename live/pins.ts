import { NO_SLOT } from '../graph/slots.js';
import type { Move } from '../protocol/plain-dialect.js';
import { DRAGGED, PUBLISHED } from './position-columns.js';
import type { PositionStore } from './position-store.js';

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

  constructor(private readonly positionStore: PositionStore) {}

  drag(owner: string, nodeId: number, position?: Move['position']): void {
    const { positionStore } = this;
    const slot = positionStore.graph.nodes.slotOfId(nodeId);
    if (slot === NO_SLOT) return;
    const dragged = this.draggedBy.get(owner) ?? new Set();
    if (!dragged.has(nodeId)) this.draggers.set(nodeId, (this.draggers.get(nodeId) ?? 0) + 1);
    this.draggedBy.set(owner, dragged.add(nodeId));
    const { pinFlags, publisher } = positionStore.columns;
    pinFlags[slot] |= DRAGGED;
    publisher[slot] = -Math.abs(publisher[slot]);
    if (!position) return;
    positionStore.put(slot, position.x, position.y, position.z);
    positionStore.warm(slot);
  }

  release(owner: string, nodeId?: number): void {
    const dragged = this.draggedBy.get(owner);
    if (!dragged) return;
    for (const id of nodeId === undefined ? dragged : [nodeId]) {
      if (!dragged.delete(id)) continue;
      const others = this.draggers.get(id)! - 1;
      if (others > 0) this.draggers.set(id, others);
      else if (this.draggers.delete(id)) this.letGo(this.positionStore.graph.nodes.slotOfId(id), DRAGGED);
    }
    if (dragged.size === 0) this.draggedBy.delete(owner);
  }

  newPublisher(): number {
    return ++this.publishers;
  }

  /** Returns the ids that name no node. */
  publish(by: number, records: Uint32Array): number[] {
    return this.positionStore.putRecords(records, by);
  }

  dropPublisher(by: number): void {
    const { publisher, velocities } = this.positionStore.columns;
    this.positionStore.velocityVersion++;
    for (let slot = 0; slot < publisher.length; slot++) {
      if (Math.abs(publisher[slot]) !== by) continue;
      publisher[slot] = velocities[slot * 3] = velocities[slot * 3 + 1] = velocities[slot * 3 + 2] = 0;
      this.letGo(slot, PUBLISHED);
    }
  }

  private letGo(slot: number, pin: number): void {
    const { positionStore } = this;
    if (slot === NO_SLOT) return;
    positionStore.columns.pinFlags[slot] &= ~pin;
    if (positionStore.columns.pinFlags[slot] === 0 && positionStore.graph.nodes.alive.has(slot))
      positionStore.warm(slot);
  }
}
