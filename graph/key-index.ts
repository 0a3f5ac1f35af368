import { NO_SLOT } from './columns.js';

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
  size = 0;
  /** Pairs of a key's hash and its slot plus one. Zero marks a free pair. */
  private pairs = new Int32Array(16);

  /** `keys` is by slot. */
  constructor(private readonly keys: readonly string[]) {}

  slotOf(key: string): number {
    const { pairs, keys } = this;
    const hash = hashOf(key);
    for (let at = this.homeOf(hash); pairs[at + 1] !== 0; at = this.after(at)) {
      if (pairs[at] === hash && keys[pairs[at + 1] - 1] === key) return pairs[at + 1] - 1;
    }
    return NO_SLOT;
  }

  /** The slot's key must not be in the index yet. */
  add(slot: number): void {
    this.reserve(++this.size);
    this.place(hashOf(this.keys[slot]), slot + 1);
  }

  /** Later pairs move up into the gap, so that no search ends early. */
  remove(slot: number): void {
    const { pairs } = this;
    const mask = pairs.length - 1;
    let gap = this.homeOf(hashOf(this.keys[slot]));
    for (; pairs[gap + 1] !== slot + 1; gap = this.after(gap)) {
      if (pairs[gap + 1] === 0) throw new Error(`slot ${slot} is not in the index`);
    }
    for (let at = this.after(gap); pairs[at + 1] !== 0; at = this.after(at)) {
      if (((at - this.homeOf(pairs[at])) & mask) < ((at - gap) & mask)) continue;
      pairs.copyWithin(gap, at, at + 2);
      gap = at;
    }
    pairs[gap + 1] = 0;
    this.size--;
  }

  reserve(count: number): void {
    const old = this.pairs;
    if (count * 2 <= old.length * MOST_LOAD) return;
    this.pairs = new Int32Array(2 ** Math.ceil(Math.log2((count * 2) / MOST_LOAD)));
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== 0) this.place(old[at], old[at + 1]);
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
