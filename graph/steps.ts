import { inSlices, type Work } from '../runtime/work.js';

/** At most about a millisecond of work that makes or compares a record for each item. */
const RECORDS_PER_STEP = 512;
/** At most about a millisecond of work that only reads columns. */
export const CELLS_PER_STEP = 65_536;

/** Visits 0 to `count` - 1, and pauses after every `perStep` of them. */
export function inSteps(count: number, visit: (at: number) => void, perStep: number = RECORDS_PER_STEP): Work<void> {
  return inSlices(count, perStep, (first, end) => {
    for (let at = first; at < end; at++) visit(at);
  });
}

export function eachOf<Item>(items: readonly Item[], visit: (item: Item, at: number) => void): Work<void> {
  return inSteps(items.length, (at) => visit(items[at], at));
}

/** Visits the slots of a node or edge table that are not removed. */
export function eachAlive(
  table: { slotCount: number; alive: Uint8Array },
  visit: (slot: number) => void,
  perStep?: number,
): Work<void> {
  return inSteps(table.slotCount, (slot) => table.alive[slot] === 1 && visit(slot), perStep);
}
