/** A slot is a row of the node or edge table. These are the arrays, sorted lists and sets that are indexed by one. */
import { RECORDS_A_STEP, SharedWork, type Work } from '../runtime/work.js';

type TypedArray = Uint8Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

/** Marks "no such node or edge" wherever a slot is expected. */
export const NO_SLOT = -1;
export const NO_SLOTS: Uint32Array = new Uint32Array(0);

/** A copy of an array with another length: longer, or cut short. */
export function grown<T extends TypedArray>(array: T, length: number): T {
  const longer = new (array.constructor as new (length: number) => T)(length);
  longer.set(array.length > length ? array.subarray(0, length) : array);
  return longer;
}

export function nextCapacity(capacity: number): number {
  return Math.max(64, Math.ceil(capacity * 1.5));
}

/** The first index in `sorted` whose value is not below `value`. */
export function lowerBound(sorted: Uint32Array, value: number, end: number = sorted.length): number {
  let low = 0;
  while (low < end) {
    const middle = (low + end) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else end = middle;
  }
  return low;
}

export function sortedHas(sorted: Uint32Array, value: number): boolean {
  return sorted[lowerBound(sorted, value)] === value;
}

/** A sorted list without those of the sorted `slots` that it has, and with those that it lacks. */
export function toggledList(before: Uint32Array, slots: Uint32Array): Uint32Array {
  if (slots.length === 0) return before;
  const after = new Uint32Array(slots.reduce((size, slot) => size + (sortedHas(before, slot) ? -1 : 1), before.length));
  let [read, written] = [0, 0];
  for (const slot of slots) {
    const place = lowerBound(before, slot);
    after.set(before.subarray(read, place), written);
    written += place - read;
    read = place;
    if (before[place] === slot) read++;
    else after[written++] = slot;
  }
  after.set(before.subarray(read), written);
  return after;
}

/** A typed array's own `filter` is slow, since it collects its result in a list on the heap. */
export function filterSlots(slots: Uint32Array, keeps: (slot: number) => boolean): Uint32Array {
  const kept = new Uint32Array(slots.length);
  let count = 0;
  for (let at = 0; at < slots.length; at++) if (keeps(slots[at])) kept[count++] = slots[at];
  return kept.subarray(0, count);
}

export function areEqual(one: ArrayLike<number>, other: ArrayLike<number>): boolean {
  if (one.length !== other.length) return false;
  for (let at = 0; one !== other && at < one.length; at++) if (!Object.is(one[at], other[at])) return false;
  return true;
}

/** A list that starts small, for results whose length is not known ahead. */
export class GrowingList {
  private items = NO_SLOTS;
  length = 0;

  add(item: number): void {
    if (this.length === this.items.length) this.items = grown(this.items, this.length * 2 + 16);
    this.items[this.length++] = item;
  }

  done(): Uint32Array {
    return this.length === 0 ? NO_SLOTS : this.items.slice(0, this.length);
  }
}

/** The place of the lowest bit that is set. `bits & -bits` would make V8 use floats, for the sake of -0. */
export function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits ^ ((bits - 1) | 0));
}

export function countBits(bits: number): number {
  bits -= (bits >>> 1) & 0x55555555;
  bits = (bits & 0x33333333) + ((bits >>> 2) & 0x33333333);
  return Math.imul((bits + (bits >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/** Something by slot that never changes once it is shared. The next version of it is another object. */
export abstract class Versioned {
  private changes?: WeakMap<Versioned, Uint32Array | SharedWork<Uint32Array>>;

  /** The slots at which the two differ, ascending. Every scope and view asks the same, so it is worked out once. */
  *changedSince(before: this): Work<Uint32Array> {
    if (before === this) return NO_SLOTS;
    const changes = (this.changes ??= new WeakMap());
    if (!changes.has(before)) changes.set(before, new SharedWork(this.compareWith(before)));
    const known = changes.get(before)!;
    return known instanceof SharedWork ? yield* known.result() : known;
  }

  /** For a version that was made from another by known changes. */
  protected noteChanges(before: this, slots: Uint32Array): void {
    (this.changes ??= new WeakMap()).set(before, slots);
  }

  protected abstract compareWith(before: this): Work<Uint32Array>;
}

/** A set of slots, one bit each. Reading it back gives them sorted, with no sort. */
export class SlotSet extends Versioned {
  words: Int32Array;

  constructor(slotCount: number = 0) {
    super();
    this.words = new Int32Array((slotCount + 31) >>> 5);
  }

  static of(slots: ArrayLike<number>, slotCount: number = 0): SlotSet {
    const set = new SlotSet(slotCount);
    for (let at = 0; at < slots.length; at++) set.add(slots[at]);
    return set;
  }

  has(slot: number): boolean {
    return slot >>> 5 < this.words.length && (this.words[slot >>> 5] & (1 << slot)) !== 0;
  }

  hasAll(slots: Uint32Array): boolean {
    for (let at = 0; at < slots.length; at++) if (!this.has(slots[at])) return false;
    return true;
  }

  add(slot: number): void {
    const word = slot >>> 5;
    if (word >= this.words.length) this.words = grown(this.words, word + (word >>> 3) + 1);
    this.words[word] |= 1 << slot;
  }

  delete(slot: number): void {
    if (this.has(slot)) this.words[slot >>> 5] ^= 1 << slot;
  }

  /** With room for at least this many slots. */
  copy(slotCount: number = 0): SlotSet {
    const copy = new SlotSet(Math.max(slotCount, this.words.length * 32));
    copy.words.set(this.words);
    return copy;
  }

  /** The set without those of `slots` that it has, and with those that it lacks. With none, it is this very set. */
  toggled(slots: Uint32Array): SlotSet {
    if (slots.length === 0) return this;
    const next = this.copy(slots[slots.length - 1] + 1);
    for (let at = 0; at < slots.length; at++) next.words[slots[at] >>> 5] ^= 1 << slots[at];
    next.noteChanges(this, slots);
    return next;
  }

  with({ words: others }: SlotSet): SlotSet {
    const both = this.copy(others.length * 32);
    const { words } = both;
    for (let word = 0; word < others.length; word++) words[word] |= others[word];
    return both;
  }

  without({ words: others }: SlotSet): SlotSet {
    const rest = this.copy();
    const { words } = rest;
    for (let word = 0, end = Math.min(words.length, others.length); word < end; word++) words[word] &= ~others[word];
    return rest;
  }

  count(): number {
    const { words } = this;
    let count = 0;
    for (let word = 0; word < words.length; word++) if (words[word] !== 0) count += countBits(words[word]);
    return count;
  }

  /** Tests the slots in order until one passes, with a pause after about `perStep` of them. */
  *some(passes: (slot: number) => boolean, perStep: number = RECORDS_A_STEP): Work<boolean> {
    const { words } = this;
    let word = 0;
    const testSome = (): boolean => {
      for (let tested = 0; word < words.length && tested < perStep; word++) {
        for (let bits = words[word]; bits !== 0; bits &= bits - 1, tested++) {
          if (passes((word << 5) + lowestBit(bits))) return true;
        }
      }
      return false;
    };
    for (; !testSome(); yield) if (word === words.length) return false;
    return true;
  }

  *each(visit: (slot: number) => unknown, perStep?: number): Work<void> {
    yield* this.some((slot) => (visit(slot), false), perStep);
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

  /** A 1 or a 0 for each slot from `first` up to `end`, for a thread or a kernel that takes bytes. */
  toBytes(first: number, end: number): Uint8Array<ArrayBuffer> {
    const { words } = this;
    const bytes = new Uint8Array(end - first);
    for (let slot = first, last = Math.min(end, words.length * 32); slot < last; slot++) {
      bytes[slot - first] = (words[slot >>> 5] >>> slot) & 1;
    }
    return bytes;
  }

  // eslint-disable-next-line require-yield
  protected *compareWith({ words: others }: this): Work<Uint32Array> {
    const different = this.copy(others.length * 32);
    const { words } = different;
    for (let word = 0; word < others.length; word++) words[word] ^= others[word];
    return different.toSorted();
  }
}
