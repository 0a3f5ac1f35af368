/** A condition over columns. Generators only pace the work: the loops are plain functions, which V8 optimises better. */
import { inSlices, inSteps, type Work } from '../../runtime/work.js';
import { CHUNK_BITS, UNCODED, type Column } from '../column.js';
import { lowestBit, SlotSet } from '../slots.js';
import type { AttributeTable } from './attribute-table.js';
import type { Condition, Term } from './condition.js';
import { valueTest } from './predicate.js';
import { keepBeyond, WORDS_A_CHUNK } from './range-index.js';

const CHUNKS_A_STEP = 256;
/** An uncoded value may be a long text or an embedding. */
const VALUES_A_STEP = 256;
const NUMBERS_A_STEP = 16_384;

/** The candidates that pass, as a new set of the same length. */
export function* scan(condition: Condition, table: AttributeTable, candidates: SlotSet): Work<SlotSet> {
  if ('attribute' in condition) return yield* scanTerm(condition, yield* table.column(condition.attribute), candidates);
  if (condition.op === 'not') return candidates.without(yield* scan(condition.part, table, candidates));
  // Each part looks only at the rows that the earlier ones left open.
  let open = candidates;
  for (const part of condition.parts.toSorted((one, other) => +isRange(other) - +isRange(one))) {
    const passing = yield* scan(part, table, open);
    open = condition.op === 'and' ? passing : open.without(passing);
    yield;
  }
  if (condition.op === 'or') return candidates.without(open);
  return open === candidates ? open.copy() : open;
}

function* scanTerm(term: Term, column: Column, candidates: SlotSet): Work<SlotSet> {
  const { words } = candidates;
  const passes = valueTest(term);
  const bounds = boundsOf(term);
  const passing = bounds ? candidates.copy() : new SlotSet(words.length * 32);
  const markIfPasses = (slot: number): unknown => passes(column.get(slot)) && passing.add(slot);
  if (column.isEmpty) return new SlotSet(words.length * 32);
  for (const [bound, sign] of bounds ?? []) yield* keepBeyond(column, bound, sign, passing.words);
  if (!bounds && term.operands.some((operand) => typeof operand === 'number')) {
    yield* candidates.each((slot) => passes(column.number(slot)) && passing.add(slot), NUMBERS_A_STEP);
  }
  if (!column.hasNonNumbers) return passing;

  // Each entry of the dictionary is tested once, and the other values one by one.
  const { values } = column.dictionary;
  const verdicts = new Uint8Array(values.length);
  yield* inSteps(verdicts.length, (code) => (verdicts[code] = +passes(values[code])), VALUES_A_STEP * 4);
  const isUncoded = verdicts.map((_, code) => +(code === UNCODED));
  const anyEntryPasses = verdicts.includes(1);
  const uncoded = new SlotSet(words.length * 32);
  yield* inSlices(column.chunks.length, CHUNKS_A_STEP, (first, end) => {
    for (let at = first; at < end; at++) {
      const { codes, listed = [], uncoded: hasUncoded } = column.chunks[at];
      if (codes && anyEntryPasses) markByCode(codes, verdicts, words, passing.words, at * WORDS_A_CHUNK);
      if (codes && hasUncoded) markByCode(codes, isUncoded, words, uncoded.words, at * WORDS_A_CHUNK);
      for (let pair = 0; pair < listed.length; pair += 2) {
        const slot = (at << CHUNK_BITS) + (listed[pair] as number);
        if (candidates.has(slot)) uncoded.add(slot);
      }
    }
  });
  yield* uncoded.each(markIfPasses, VALUES_A_STEP);
  return passing;
}

/** The next double above or below. */
export function nextNumber(value: number, sign: 1 | -1): number {
  if (value === 0) return sign * Number.MIN_VALUE;
  const bits = new BigInt64Array(Float64Array.of(value).buffer);
  bits[0] += value * sign > 0 ? 1n : -1n;
  return new Float64Array(bits.buffer)[0];
}

/** The numbers that pass, as lower and upper bounds that they may meet, if the term can be put so. */
function boundsOf({ op, operands }: Term): [bound: number, sign: 1 | -1][] | undefined {
  const [operand] = operands;
  if (op === 'exists') return [[-Infinity, 1]];
  if (typeof operand !== 'number' || operands.length > 1) return undefined;
  if (op === 'in') return ([1, -1] as const).map((sign) => [operand, sign]);
  const sign = op === 'gt' || op === 'gte' ? 1 : -1;
  return [[op === 'gt' || op === 'lt' ? nextNumber(operand, sign) : operand, sign]];
}

/** A range costs little however many rows are open, so ranges go first. */
function isRange(condition: Condition): boolean {
  return condition.op === 'not'
    ? isRange(condition.part)
    : 'attribute' in condition && boundsOf(condition) !== undefined;
}

/** Whether a word has so few bits that visiting them beats testing all 32 rows. */
function isSparse(bits: number): boolean {
  bits &= bits - 1;
  bits &= bits - 1;
  bits &= bits - 1;
  return (bits & (bits - 1)) === 0;
}

/** Marks the candidates of one chunk, whose first word is `first`. It never branches on a value. */
function markByCode(
  codes: Uint16Array,
  verdicts: Uint8Array,
  candidates: Int32Array,
  marks: Int32Array,
  first: number,
): void {
  const end = Math.min(candidates.length, first + WORDS_A_CHUNK);
  for (let word = first, row = 0; word < end; word++, row += 32) {
    let bits = 0;
    if (isSparse(candidates[word])) {
      for (let left = candidates[word]; left !== 0; left &= left - 1) {
        const bit = lowestBit(left);
        bits |= verdicts[codes[row + bit]] << bit;
      }
    } else {
      for (let bit = 0; bit < 32; bit++) bits |= verdicts[codes[row + bit]] << bit;
    }
    marks[word] |= bits & candidates[word];
  }
}
