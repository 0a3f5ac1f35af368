import { grown, NO_SLOT } from './columns.js';
import { ID_LIMIT } from './records.js';

function bitCount(word: number): number {
  word -= (word >>> 1) & 0x55555555;
  word = (word & 0x33333333) + ((word >>> 2) & 0x33333333);
  return Math.imul((word + (word >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/**
 * From id to slot in constant time, whatever the gaps. Slots ascend with ids, so a slot is the rank of its id in a bit
 * set. That takes 2 bits an id up to the highest, where a table of slots would take 32.
 */
export class IdIndex {
  /** The slots below this are indexed. */
  slotCount = 0;
  /** A pair for every 32 ids: which of them have a slot, and the first of those slots. */
  words = new Int32Array(0);

  /** Takes in the slots that were appended since the last call. */
  extend(ids: Uint32Array, slotCount: number): void {
    const needed = (ids[slotCount - 1] >>> 5) * 2 + 2;
    if (needed > this.words.length) this.words = grown(this.words, Math.min(needed * 2, ID_LIMIT / 16));
    const { words } = this;
    for (let slot = this.slotCount; slot < slotCount; slot++) {
      const at = (ids[slot] >>> 5) * 2;
      if (words[at] === 0) words[at + 1] = slot;
      words[at] |= 1 << ids[slot];
    }
    this.slotCount = slotCount;
  }

  slotOf(id: number): number {
    const at = (id >>> 5) * 2;
    if (id !== id >>> 0 || at >= this.words.length) return NO_SLOT;
    const bits = this.words[at];
    return ((bits >>> id) & 1) === 0 ? NO_SLOT : this.words[at + 1] + bitCount(bits & ~(-1 << id));
  }
}
