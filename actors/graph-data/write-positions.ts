import type { LiveGraph } from '../../live/live-graph.js';
import type { GraphStore } from '../../persistence/store.js';
import { CELLS_A_STEP, inSteps } from '../../runtime/work.js';

/** Positions are stored once nothing has moved for this long. */
const SETTLED_MS = 1000;
/** While nodes keep moving, and after a failure, at most this often. */
const PERIOD_MS = 10_000;
/** A large graph is stored less often while it moves, so that this takes about a hundredth of the time. */
const PERIODS_PER_SAVE = 100;

/** Knows which positions the store lacks, and when it is time to store them. */
export class PositionSaver {
  private savedTick = 0;
  private savedUnfolding?: boolean;
  private lastMove = { tick: 0, seenAt: 0 };
  private dueAt = performance.now() + PERIOD_MS;
  private hasFailed = false;

  constructor(
    private readonly live: LiveGraph,
    private readonly store: GraphStore,
  ) {}

  get hasUnsaved(): boolean {
    const { lastMovedAt, unfolding } = this.live.positionStore;
    return lastMovedAt > this.savedTick || (this.savedUnfolding === true && !unfolding);
  }

  /** Ask several times a second. */
  isDue(now: number = performance.now()): boolean {
    const { lastMovedAt } = this.live.positionStore;
    if (lastMovedAt !== this.lastMove.tick) this.lastMove = { tick: lastMovedAt, seenAt: now };
    if (!this.hasUnsaved) {
      this.dueAt = Math.max(this.dueAt, now + PERIOD_MS);
      return false;
    }
    return now >= this.dueAt || (!this.hasFailed && now - this.lastMove.seenAt >= SETTLED_MS);
  }

  /** No other write may run meanwhile. */
  async save(): Promise<void> {
    if (!this.hasUnsaved) return;
    const startedAt = performance.now();
    const { graph, tick, unfolding, hasLayout } = this.live.positionStore;
    const { slots, ids, positions } = this.unsaved();
    this.hasFailed = true;
    try {
      await this.store.savePositions({ ids, positions, laidOut: hasLayout, unfolding });
    } finally {
      this.dueAt = performance.now() + PERIOD_MS;
    }
    // An upsert writes the node's whole record, so that record must agree with the store.
    const remember = (at: number): void =>
      graph.nodes.setPosition(slots[at], positions[at * 3], positions[at * 3 + 1], positions[at * 3 + 2]);
    await this.live.scheduler.runWrite(inSteps(slots.length, remember, CELLS_A_STEP));
    this.dueAt = startedAt + Math.max(PERIOD_MS, (performance.now() - startedAt) * PERIODS_PER_SAVE);
    this.hasFailed = false;
    this.savedTick = tick - 1;
    this.savedUnfolding = unfolding;
  }

  private unsaved(): { slots: Uint32Array; ids: Uint32Array; positions: Float32Array } {
    const { graph, movedAt, hasLayout, positions: now } = this.live.positionStore;
    const { nodes } = graph;
    const all = new Uint32Array(nodes.count);
    let count = 0;
    for (let slot = 0; slot < nodes.slotCount; slot++) {
      if (!nodes.alive.has(slot)) continue;
      if (movedAt[slot] > this.savedTick || (hasLayout && !nodes.hasPosition(slot))) all[count++] = slot;
    }
    const ids = new Uint32Array(count);
    const positions = new Float32Array(count * 3);
    for (let at = 0; at < count; at++) {
      ids[at] = nodes.id[all[at]];
      for (let axis = 0; axis < 3; axis++) positions[at * 3 + axis] = now[all[at] * 3 + axis];
    }
    return { slots: all.subarray(0, count), ids, positions };
  }
}
