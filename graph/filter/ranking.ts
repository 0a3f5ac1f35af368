import { grown, nextCapacity } from '../columns.js';
import { scoreOrDefault } from './filter.js';
import type { NodeTable } from '../node-table.js';
import type { Cutoff } from './view.js';

/** The nodes from best to worst, kept ready so that `max_nodes` needs no sort. */
export class Ranking {
  /** Slots, best first. Only the first `length` count. */
  order = new Uint32Array(0);
  length = 0;

  constructor(private readonly nodes: NodeTable) {
    this.rebuild();
  }

  rankOf(slot: number): number {
    return scoreOrDefault(this.nodes.quality[slot]) * scoreOrDefault(this.nodes.authority[slot]);
  }

  cutoffAt(place: number): Cutoff {
    return { rank: this.rankOf(this.order[place]), slot: this.order[place] };
  }

  /** Whether the slot ranks at the cutoff or ahead of it. */
  reaches(slot: number, cutoff: Cutoff): boolean {
    const rank = this.rankOf(slot);
    return rank > cutoff.rank || (rank === cutoff.rank && slot <= cutoff.slot);
  }

  countReaching(cutoff: Cutoff): number {
    let low = 0;
    for (let end = this.length; low < end;) {
      const middle = (low + end) >>> 1;
      if (this.reaches(this.order[middle], cutoff)) low = middle + 1;
      else end = middle;
    }
    return low;
  }

  /** Call while the node still has the scores that it was added with. */
  remove(slot: number): void {
    const at = this.placeOf(slot);
    this.order.copyWithin(at, at + 1, this.length--);
  }

  add(slot: number): void {
    if (this.length === this.order.length) this.order = grown(this.order, nextCapacity(this.length));
    const at = this.placeOf(slot);
    this.order.copyWithin(at + 1, at, this.length++);
    this.order[at] = slot;
  }

  /** A stable radix sort on the ranks' bits, which order as the ranks do because no rank is negative. */
  rebuild(): void {
    const { alive, slotCount, count } = this.nodes;
    const ranks = new Float64Array(slotCount);
    let order = new Uint32Array(count);
    for (let slot = 0, at = 0; slot < slotCount; slot++) {
      ranks[slot] = Math.abs(this.rankOf(slot));
      if (alive[slot] === 1) order[at++] = slot;
    }
    const digitBits = count > 4096 ? 16 : 8;
    const digits = digitBits === 16 ? new Uint16Array(ranks.buffer) : new Uint8Array(ranks.buffer);
    const digitsPerRank = 64 / digitBits;
    let sorted = new Uint32Array(count);
    for (let digit = 0; digit < digitsPerRank; digit++) {
      const ends = new Uint32Array(1 << digitBits);
      for (let at = 0; at < count; at++) ends[digits[order[at] * digitsPerRank + digit]]++;
      for (let value = ends.length - 2; value >= 0; value--) ends[value] += ends[value + 1];
      for (let at = count - 1; at >= 0; at--) sorted[--ends[digits[order[at] * digitsPerRank + digit]]] = order[at];
      [order, sorted] = [sorted, order];
    }
    this.order = order;
    this.length = count;
  }

  private placeOf(slot: number): number {
    return this.countReaching({ rank: this.rankOf(slot), slot: slot - 1 });
  }
}
