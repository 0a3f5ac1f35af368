/** The two ways to a node's slot: by its id, and by its key. */
import { ID_LIMIT } from './records.js';
import { countBits, grown, NO_SLOT } from './slots.js';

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
    return ((bits >>> id) & 1) === 0 ? NO_SLOT : this.words[at + 1] + countBits(bits & ~(-1 << id));
  }
}

/** Differs from run to run, so that no one can prepare keys that collide. */
const SEED = (Math.random() * 2 ** 32) | 0;
const MOST_LOAD = 0.75;

function hashOf(key: string): number {
  let hash = SEED;
  for (let at = 0; at < key.length; at++) {
    hash = Math.imul(hash ^ key.charCodeAt(at), 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  return Math.imul(hash, 0x85ebca6b) >> 1;
}

/**
 * From key to slot: a hash table with linear probing. Unlike a Map it can be sized ahead, is no work for the garbage
 * collector, and holds more than 2^24 keys.
 */
export class KeyIndex {
  private size = 0;
  /** Pairs of a key's hash and its slot plus one. Zero marks a free pair. */
  private pairs = new Int32Array(16);

  /** `keys` is by slot. */
  constructor(private readonly keys: readonly string[]) {}

  get bytes(): number {
    return this.pairs.byteLength;
  }

  slotOf(key: string): number {
    return this.pairs[this.find(key, hashOf(key)) + 1] - 1;
  }

  /** Makes this the slot of its key. Returns the slot that the key had, or NO_SLOT. */
  set(slot: number): number {
    this.reserve(this.size + 1);
    const key = this.keys[slot];
    const hash = hashOf(key);
    const at = this.find(key, hash);
    const earlier = this.pairs[at + 1] - 1;
    this.pairs[at] = hash;
    this.pairs[at + 1] = slot + 1;
    if (earlier === NO_SLOT) this.size++;
    return earlier;
  }

  reserve(count: number): void {
    const old = this.pairs;
    if (count * 2 <= old.length * MOST_LOAD) return;
    this.pairs = new Int32Array(2 ** Math.ceil(Math.log2((count * 2) / MOST_LOAD)));
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== 0) this.place(old[at], old[at + 1]);
  }

  /** The key's pair, or the free one that it would take. */
  private find(key: string, hash: number): number {
    const { pairs, keys } = this;
    let at = this.homeOf(hash);
    while (pairs[at + 1] !== 0 && (pairs[at] !== hash || keys[pairs[at + 1] - 1] !== key)) at = this.after(at);
    return at;
  }

  private place(hash: number, value: number): void {
    let at = this.homeOf(hash);
    while (this.pairs[at + 1] !== 0) at = this.after(at);
    this.pairs[at] = hash;
    this.pairs[at + 1] = value;
  }

  private homeOf(hash: number): number {
    return (hash << 1) & (this.pairs.length - 1);
  }

  private after(at: number): number {
    return (at + 2) & (this.pairs.length - 1);
  }
}
