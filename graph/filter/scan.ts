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
  for (const part of condition.parts.toSorted((one, other) => +isIndexed(other) - +isIndexed(one))) {
    const passing = yield* scan(part, table, open);
    open = condition.op === 'and' ? passing : open.without(passing);
    yield;
  }
  if (condition.op === 'or') return candidates.without(open);
  return open === candidates ? open.copy() : open;
}

function* scanTerm(term: Term, table: AttributeTable, candidates: SlotSet): Work<SlotSet> {
  const column = yield* table.column(term.attribute);
  const { numbers, codes, entries } = column;
  const { words } = candidates;
  const passes = valueTest(term);
  const bounds = boundsOf(term);
  const passing = bounds ? candidates.copy() : new SlotSet(words.length * 32);
  for (const [bound, sign] of bounds ?? []) column.keepBeyond(bound, sign, passing.words);
  if (numbers && !bounds && term.operands.some((operand) => typeof operand === 'number')) {
    yield* markRows(candidates, passing, (slot) => passes(numbers[slot]), ROWS_A_SLICE * 64);
  }
  if (!codes) return passing;

  const markCodes = (verdicts: Uint8Array, marks: SlotSet): Work<void> =>
    inSlices(Math.min(words.length, codes.length / 32), WORDS_A_SLICE, (first, end) =>
      markByCode(codes, verdicts, words, marks.words, first, end),
    );
  const verdicts = Uint8Array.from(entries, (entry) => Number(passes(entry)));
  if (verdicts.includes(1)) yield* markCodes(verdicts, passing);
  if (!column.hasValuesInRows) return passing;
  const inRow = new SlotSet(words.length * 32);
  yield* markCodes(
    verdicts.map((_, code) => Number(code === IN_ROW)),
    inRow,
  );
  const read = table.reader(term.attribute);
  yield* markRows(inRow, passing, (slot) => passes(read(slot)), ROWS_A_SLICE);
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

/** The index settles these at the same small cost however many rows are open, so they go first. */
function isIndexed(condition: Condition): boolean {
  return condition.op === 'not'
    ? isIndexed(condition.part)
    : 'attribute' in condition && boundsOf(condition) !== undefined;
}

/** Whether a word has so few bits that visiting them beats testing all 32 rows. */
function isSparse(bits: number): boolean {
  bits &= bits - 1;
  bits &= bits - 1;
  bits &= bits - 1;
  return (bits & (bits - 1)) === 0;
}

/** It never branches on a value: on a test that half the rows pass, a branch costs five times as much. */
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
        const bit = lowestBit(left);
        bits |= verdicts[codes[base + bit]] << bit;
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
