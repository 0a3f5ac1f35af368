import type { Work } from '../../runtime/work.js';

/** The place of the lowest bit that is set. `bits & -bits` would make V8 use floats, for the sake of -0. */
export function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits ^ ((bits - 1) | 0));
}

function countBits(bits: number): number {
  bits -= (bits >>> 1) & 0x55555555;
  bits = (bits & 0x33333333) + ((bits >>> 2) & 0x33333333);
  return Math.imul((bits + (bits >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** A set of slots, one bit each. Reading it back gives them sorted, with no sort. */
export class SlotSet {
  words: Int32Array;

  constructor(slotCount: number) {
    this.words = new Int32Array((slotCount + 31) >>> 5);
  }

  static of(slots: ArrayLike<number>, slotCount: number): SlotSet {
    const set = new SlotSet(slotCount);
    for (let at = 0; at < slots.length; at++) set.add(slots[at]);
    return set;
  }

  has(slot: number): boolean {
    return slot >>> 5 < this.words.length && (this.words[slot >>> 5] & (1 << slot)) !== 0;
  }

  /** The set must have room for the slot. */
  add(slot: number): void {
    this.words[slot >>> 5] |= 1 << slot;
  }

  /** Makes room if it must. */
  toggle(slot: number): void {
    const { words } = this;
    if (slot >>> 5 >= words.length) (this.words = new Int32Array((slot >>> 5) + (slot >>> 8) + 1)).set(words);
    this.words[slot >>> 5] ^= 1 << slot;
  }

  /** With room for at least this many slots. */
  copy(slotCount: number = 0): SlotSet {
    const copy = new SlotSet(Math.max(slotCount, this.words.length * 32));
    copy.words.set(this.words);
    return copy;
  }

  /** A new set. `other` must be as long as this one. */
  without(other: SlotSet): SlotSet {
    const rest = this.copy();
    const { words } = rest;
    for (let word = 0; word < words.length; word++) words[word] &= ~other.words[word];
    return rest;
  }

  count(): number {
    const { words } = this;
    let count = 0;
    for (let word = 0; word < words.length; word++) if (words[word] !== 0) count += countBits(words[word]);
    return count;
  }

  /** Visits the slots in order, with a pause after about `perSlice` of them. It stops when `visit` returns true. */
  *each(visit: (slot: number) => boolean | void, perSlice: number): Work<void> {
    const { words } = this;
    let word = 0;
    const visitSome = (): void => {
      for (let visited = 0; word < words.length && visited < perSlice; word++) {
        for (let bits = words[word]; bits !== 0; bits &= bits - 1, visited++) {
          if (visit((word << 5) + lowestBit(bits)) === true) return void (word = words.length);
        }
      }
    };
    for (visitSome(); word < words.length; visitSome()) yield;
  }

  toSorted(): Uint32Array {
    const { words } = this;
    const slots = new Uint32Array(this.count());
    for (let word = 0, count = 0; count < slots.length; word++) {
      if (words[word] === -1) for (let bit = 0; bit < 32; bit++) slots[count++] = (word << 5) + bit;
      else for (let bits = words[word]; bits !== 0; bits &= bits - 1) slots[count++] = (word << 5) + lowestBit(bits);
    }
    return slots;
  }
}
