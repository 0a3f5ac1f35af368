/** The highest-ranked nodes of a set, up to a cap, in one pass and with no sort. */
import { valueOfRank } from '../../runtime/quickselect.js';
import { inSlices, type Work } from '../../runtime/work.js';
import type { Column } from '../column.js';
import { MISSING_SCORE } from '../records.js';
import { lowestBit, SlotSet } from '../slots.js';
import type { AttributeTable } from './attribute-table.js';
import { amountOf, SCORE } from './attributes.js';
import type { Ranking } from './filter.js';
import { nextNumber, rowsBetween, WORDS_A_CHUNK } from './scan.js';

/** A place in the ranking that stays put while nodes come and go. */
export interface Cutoff {
  rank: number;
  slot: number;
}

const SAMPLE_SIZE = 1024;
const CHUNKS_A_STEP = 256;
/** The rank of a missing value: below every number, but above the bound -Infinity. */
const LAST = -Number.MAX_VALUE;

function missingRank({ attribute, sign }: Ranking): number {
  return attribute === SCORE ? sign * MISSING_SCORE ** 2 : LAST;
}

/** Whether a node with this value ranks at the cutoff or ahead of it. */
export function reaches(ranking: Ranking, value: unknown, slot: number, cutoff: Cutoff): boolean {
  const rank = Number.isNaN(amountOf(value)) ? missingRank(ranking) : amountOf(value) * ranking.sign;
  return rank > cutoff.rank || (rank === cutoff.rank && slot <= cutoff.slot);
}

/** Collects the nodes above a bound. Each time that it has twice the cap, it drops the worse half and raises the bound. */
class BestNodes {
  length = 0;
  private readonly slots: Uint32Array;
  private readonly ranks: Float64Array;

  constructor(
    private readonly column: Column,
    private readonly sign: number,
    private readonly missing: number,
    private readonly cap: number,
    private bound: number,
  ) {
    this.slots = new Uint32Array(cap * 2 + 64);
    this.ranks = new Float64Array(cap * 2 + 64);
  }

  /** Slots come in ascending order, so a node that ties with the bound has lost. */
  offer(words: Int32Array, chunk: number): void {
    const { sign, missing, slots, ranks } = this;
    const numbers = this.column.numbersAt(chunk);
    const first = chunk * WORDS_A_CHUNK;
    for (let word = first, end = Math.min(words.length, first + WORDS_A_CHUNK); word < end; word++) {
      const { bound } = this;
      let { length } = this;
      for (let bits = words[word]; bits !== 0; bits &= bits - 1) {
        const slot = (word << 5) + lowestBit(bits);
        const value = numbers[slot - (first << 5)];
        const rank = value === value ? value * sign : missing;
        slots[length] = slot;
        ranks[length] = rank;
        length += +(rank > bound);
      }
      this.length = length;
      if (length > slots.length - 33) this.trim();
    }
  }

  /** Keeps the best, still in the order of their slots, and returns the worst of them. */
  trim(): Cutoff {
    const { slots, ranks, length, cap } = this;
    const rank = (this.bound = valueOfRank(ranks.slice(0, length), length - cap));
    let ties = cap;
    for (let at = 0; at < length; at++) ties -= +(ranks[at] > rank);
    let slot = 0;
    for (let at = 0, kept = 0; kept < cap; at++) {
      if (ranks[at] === rank && ties-- > 0) slot = slots[at];
      else if (ranks[at] <= rank) continue;
      slots[kept] = slots[at];
      ranks[kept++] = ranks[at];
    }
    this.length = cap;
    return { rank, slot };
  }

  toSet(slotCount: number): SlotSet {
    return SlotSet.of(this.slots.subarray(0, this.length), slotCount);
  }
}

/** A bound that a little more than `share` of the candidates are likely to beat. */
function likelyBound({ words }: SlotSet, rankOf: (slot: number) => number, share: number): number {
  const sample = new Float64Array(SAMPLE_SIZE);
  const stride = Math.ceil(words.length / SAMPLE_SIZE);
  let count = 0;
  for (let word = 0; word < words.length; word += stride) {
    if (words[word] !== 0) sample[count++] = rankOf((word << 5) + lowestBit(words[word]));
  }
  const place = Math.ceil(count * share * 1.25) + 12;
  return place < count ? nextNumber(valueOfRank(sample.subarray(0, count), count - 1 - place), -1) : -Infinity;
}

/** There must be more candidates than the cap. With a cap of 0 there is no cutoff. */
export function* bestOf(
  candidates: SlotSet,
  cap: number,
  ranking: Ranking,
  table: AttributeTable,
): Work<{ members: SlotSet; cutoff?: Cutoff }> {
  const { words } = candidates;
  if (cap === 0) return { members: new SlotSet(words.length * 32) };
  const amounts = yield* table.amounts(ranking.attribute);
  const missing = missingRank(ranking);
  const rankOf = (slot: number): number => {
    const amount = amounts.number(slot);
    return Number.isNaN(amount) ? missing : amount * ranking.sign;
  };
  // A guess that was too high costs a second pass.
  for (let bound = likelyBound(candidates, rankOf, cap / candidates.count()); ; bound = -Infinity) {
    const best = new BestNodes(amounts, ranking.sign, missing, cap, bound);
    const [least, most] = ranking.sign === 1 ? [bound, Infinity] : [-Infinity, -bound];
    const hopefuls = bound >= missing ? (yield* rowsBetween(amounts, least, most, candidates)).words : words;
    yield* inSlices(Math.ceil(words.length / WORDS_A_CHUNK), CHUNKS_A_STEP, (first, end) => {
      for (let chunk = first; chunk < end; chunk++) best.offer(hopefuls, chunk);
    });
    if (best.length < cap && bound > -Infinity) continue;
    const cutoff = best.trim();
    return { members: best.toSet(words.length * 32), cutoff };
  }
}
