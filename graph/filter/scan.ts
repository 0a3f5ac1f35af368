/** A condition over columns. Generators only pace the work: the loops are plain functions, which V8 optimises better. */
import { inSlices, type Work } from '../../runtime/work.js';
import { IN_ROW, type AttributeColumn } from './attribute-column.js';
import type { Condition, Term } from './condition.js';
import { valueTest, type AttributeReader } from './predicate.js';
import { lowestBit, SlotSet } from './slot-set.js';

/** The nodes or the edges, by attribute. */
export interface AttributeTable {
  reader(attribute: string): AttributeReader<number>;
  column(attribute: string): Work<AttributeColumn>;
}

export const WORDS_A_SLICE = 8192;
/** A value that is read from its row may be a long text or an embedding. */
const ROWS_A_SLICE = 256;

/** The candidates that pass, as a new set of the same length. */
export function* scan(condition: Condition, table: AttributeTable, candidates: SlotSet): Work<SlotSet> {
  if ('attribute' in condition) return yield* scanTerm(condition, table, candidates);
  if (condition.op === 'not') return candidates.without(yield* scan(condition.part, table, candidates));
  // Each part looks only at the rows that the earlier ones left open.
  let open = candidates;
  for (const part of condition.parts) {
    const passing = yield* scan(part, table, open);
    open = condition.op === 'and' ? passing : open.without(passing);
    yield;
  }
  if (condition.op === 'or') return candidates.without(open);
  return open === candidates ? open.copy() : open;
}

function* scanTerm(term: Term, table: AttributeTable, candidates: SlotSet): Work<SlotSet> {
  const { words } = candidates;
  const { numbers, codes, entries } = yield* table.column(term.attribute);
  const passing = new SlotSet(words.length * 32);
  const passes = valueTest(term);
  const eachSlice = (step: (first: number, end: number) => void): Work<void> =>
    inSlices(Math.min(words.length, (numbers ?? codes ?? []).length / 32), WORDS_A_SLICE, step);

  if (numbers && (term.op === 'exists' || term.operands.some((operand) => typeof operand === 'number'))) {
    const range = rangeOf(term);
    if (range) yield* eachSlice((first, end) => markInRange(numbers, ...range, words, passing.words, first, end));
    else yield* markRows(candidates, passing, (slot) => passes(numbers[slot]), ROWS_A_SLICE * 64);
  }
  if (codes) {
    const verdicts = Uint8Array.from(entries, (entry) => Number(passes(entry)));
    yield* eachSlice((first, end) => markByCode(codes, verdicts, words, passing.words, first, end));
    if (!codes.includes(IN_ROW)) return passing;
    const inRow = new SlotSet(words.length * 32);
    verdicts.fill(0)[IN_ROW] = 1;
    yield* eachSlice((first, end) => markByCode(codes, verdicts, words, inRow.words, first, end));
    const read = table.reader(term.attribute);
    yield* markRows(inRow, passing, (slot) => passes(read(slot)), ROWS_A_SLICE);
  }
  return passing;
}

/** The next double above or below. */
export function nextNumber(value: number, sign: 1 | -1): number {
  if (value === 0) return sign * Number.MIN_VALUE;
  const bits = new BigInt64Array(Float64Array.of(value).buffer);
  bits[0] += value * sign > 0 ? 1n : -1n;
  return new Float64Array(bits.buffer)[0];
}

/** The numbers that pass, if they are one closed range. */
function rangeOf({ op, operands }: Term): [low: number, high: number] | undefined {
  const operand = operands[0] as number;
  if (op === 'exists') return [-Infinity, Infinity];
  if (op === 'in') return operands.length === 1 ? [operand, operand] : undefined;
  if (op === 'gt' || op === 'gte') return [op === 'gt' ? nextNumber(operand, 1) : operand, Infinity];
  return [-Infinity, op === 'lt' ? nextNumber(operand, -1) : operand];
}

/** Whether a word has so few bits that visiting them beats testing all 32 rows. */
export function isSparse(bits: number): boolean {
  bits &= bits - 1;
  bits &= bits - 1;
  bits &= bits - 1;
  return (bits & (bits - 1)) === 0;
}

// Neither loop branches on a value: on a test that half the rows pass, a branch costs five times as much.
function markInRange(
  numbers: Float64Array,
  low: number,
  high: number,
  candidates: Int32Array,
  marks: Int32Array,
  first: number,
  end: number,
): void {
  for (let word = first; word < end; word++) {
    const base = word << 5;
    let bits = 0;
    if (isSparse(candidates[word])) {
      for (let left = candidates[word]; left !== 0; left &= left - 1) {
        const value = numbers[base + lowestBit(left)];
        bits |= left & -left & -(+(value >= low) & +(value <= high));
      }
    } else {
      for (let bit = 0; bit < 32; bit++) {
        const value = numbers[base + bit];
        bits |= (+(value >= low) & +(value <= high)) << bit;
      }
    }
    marks[word] |= bits & candidates[word];
  }
}

function markByCode(
  codes: Uint16Array,
  verdicts: Uint8Array,
  candidates: Int32Array,
  marks: Int32Array,
  first: number,
  end: number,
): void {
  for (let word = first; word < end; word++) {
    const base = word << 5;
    let bits = 0;
    if (isSparse(candidates[word])) {
      for (let left = candidates[word]; left !== 0; left &= left - 1) {
        bits |= left & -left & -verdicts[codes[base + lowestBit(left)]];
      }
    } else {
      for (let bit = 0; bit < 32; bit++) bits |= verdicts[codes[base + bit]] << bit;
    }
    marks[word] |= bits & candidates[word];
  }
}

function markRows(rows: SlotSet, marks: SlotSet, passes: (slot: number) => boolean, perSlice: number): Work<void> {
  return rows.each((slot) => void (passes(slot) && marks.add(slot)), perSlice);
}
