/** A relay takes its measures from the origin, so that every server gives a node the same value, bit for bit. */
import type { MeasureValues } from '../live/measures.js';

const WORDS_PER_NODE = 3;

/** The values go first, so that they stay aligned. */
export function packMeasure({ ids, values }: MeasureValues): Uint32Array {
  const words = new Uint32Array(ids.length * WORDS_PER_NODE);
  new Float64Array(words.buffer, 0, ids.length).set(values);
  words.set(ids, ids.length * 2);
  return words;
}

export function unpackMeasure(words: Uint32Array): MeasureValues {
  const count = words.length / WORDS_PER_NODE;
  return { ids: words.subarray(count * 2), values: new Float64Array(words.buffer, words.byteOffset, count) };
}
