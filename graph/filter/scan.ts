/**
 * A condition over columns. The loops are WebAssembly, into whose memory each chunk is copied: that is as fast on a
 * server's first filter as on any later one, where loops in JavaScript are slow until the engine optimizes them.
 */
import kernelBytes from '#wasm/scan';
import { inSlices, inSteps, type Work } from '../../runtime/work.js';
import { CHUNK_BITS, CHUNK_ROWS, UNCODED, type Column } from '../column.js';
import { SlotSet } from '../slots.js';
import type { AttributeTable } from './attribute-table.js';
import { valueTest, type Condition, type Term } from './condition.js';

/** wasm/scan.as.ts explains each. */
type ScanKernel = Record<'CHUNKS' | 'words' | 'cells' | 'verdicts', { value: number }> & {
  memory: WebAssembly.Memory;
  hasRows(chunk: number): number;
  keepBetween(chunk: number, least: number, most: number): void;
  keepByCode(chunk: number): void;
};

export const WORDS_A_CHUNK = CHUNK_ROWS / 32;
/** A value that is tested on its own may be a long text or an embedding. */
const VALUES_A_STEP = 256;
const NUMBERS_A_STEP = 16_384;

const kernel = new WebAssembly.Instance(new WebAssembly.Module(kernelBytes)).exports as unknown as ScanKernel;
const CHUNKS_A_STEP = kernel.CHUNKS.value;
const kernelWords = new Int32Array(kernel.memory.buffer, kernel.words.value, CHUNKS_A_STEP * WORDS_A_CHUNK);
const kernelNumbers = new Float64Array(kernel.memory.buffer, kernel.cells.value, CHUNK_ROWS);
const kernelCodes = new Uint16Array(kernel.memory.buffer, kernel.cells.value, CHUNK_ROWS);
const kernelVerdicts = new Uint8Array(kernel.memory.buffer, kernel.verdicts.value, 2 ** 16);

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
  const passes = valueTest(term);
  const range = rangeOf(term);
  let passing = range ? yield* rowsBetween(column, ...range, candidates) : new SlotSet(candidates.words.length * 32);
  if (!range && !column.isEmpty && term.operands.some((operand) => typeof operand === 'number')) {
    yield* candidates.each((slot) => passes(column.number(slot)) && passing.add(slot), NUMBERS_A_STEP);
  }
  if (!column.hasNonNumbers) return passing;

  // Each entry of the dictionary is tested once, and the other values one by one.
  const { values } = column.dictionary;
  const verdicts = new Uint8Array(values.length);
  yield* inSteps(verdicts.length, (code) => (verdicts[code] = +passes(values[code])), VALUES_A_STEP * 4);
  if (verdicts.includes(1)) passing = passing.with(yield* rowsByCode(column, verdicts, candidates));
  const isUncoded = verdicts.map((_, code) => +(code === UNCODED));
  const hasUncoded = column.chunks.some(({ uncoded }) => uncoded);
  const others = hasUncoded ? yield* rowsByCode(column, isUncoded, candidates) : new SlotSet();
  column.chunks.forEach(({ listed = [] }, chunk) => {
    for (let pair = 0; pair < listed.length; pair += 2) {
      const slot = (chunk << CHUNK_BITS) + (listed[pair] as number);
      if (candidates.has(slot)) others.add(slot);
    }
  });
  yield* others.each((slot) => passes(column.get(slot)) && passing.add(slot), VALUES_A_STEP);
  return passing;
}

/** The candidates whose number is at least `least` and at most `most`. */
export function rowsBetween(column: Column, least: number, most: number, candidates: SlotSet): Work<SlotSet> {
  return inKernel(column, candidates, (chunk, at) => {
    kernelNumbers.set(column.numbersAt(chunk));
    kernel.keepBetween(at, least, most);
  });
}

function rowsByCode(column: Column, verdicts: Uint8Array, candidates: SlotSet): Work<SlotSet> {
  const keep = (chunk: number, at: number): void => {
    const { codes } = column.chunks[chunk];
    if (codes) kernelCodes.set(codes);
    else kernelCodes.fill(0);
    kernel.keepByCode(at);
  };
  // The dictionary may have grown since the verdicts were made, but this version uses none of its new codes.
  return inKernel(column, candidates, keep, () => kernelVerdicts.set(verdicts));
}

/** Calls `keep` for each chunk that has candidates, with its place in the kernel. Other scans use that between steps. */
function* inKernel(
  column: Column,
  { words: candidates }: SlotSet,
  keep: (chunk: number, at: number) => void,
  startStep?: () => void,
): Work<SlotSet> {
  const kept = new SlotSet(candidates.length * 32);
  const chunks = Math.min(column.chunks.length, Math.ceil(candidates.length / WORDS_A_CHUNK));
  yield* inSlices(chunks, CHUNKS_A_STEP, (first, end) => {
    const words = candidates.subarray(first * WORDS_A_CHUNK, end * WORDS_A_CHUNK);
    kernelWords.set(words);
    startStep?.();
    for (let chunk = first; chunk < end; chunk++) if (kernel.hasRows(chunk - first)) keep(chunk, chunk - first);
    kept.words.set(kernelWords.subarray(0, words.length), first * WORDS_A_CHUNK);
  });
  return kept;
}

/** The next double above or below. */
export function nextNumber(value: number, sign: 1 | -1): number {
  if (value === 0) return sign * Number.MIN_VALUE;
  const bits = new BigInt64Array(Float64Array.of(value).buffer);
  bits[0] += value * sign > 0 ? 1n : -1n;
  return new Float64Array(bits.buffer)[0];
}

/** The least and the greatest number that pass, if the term can be put so. */
function rangeOf({ op, operands }: Term): [least: number, most: number] | undefined {
  const [operand] = operands;
  if (op === 'exists') return [-Infinity, Infinity];
  if (typeof operand !== 'number' || operands.length > 1) return undefined;
  if (op === 'in') return [operand, operand];
  if (op === 'gt' || op === 'gte') return [op === 'gt' ? nextNumber(operand, 1) : operand, Infinity];
  return [-Infinity, op === 'lt' ? nextNumber(operand, -1) : operand];
}

/** A range costs little however many rows are open, so ranges go first. */
function isRange(condition: Condition): boolean {
  if (condition.op === 'not') return isRange(condition.part);
  return 'attribute' in condition && rangeOf(condition) !== undefined;
}
