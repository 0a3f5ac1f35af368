import kernelBytes from '#wasm/finite';
import { SievecastError } from './errors.js';

/** A record on `/publish` is a u32 id, then f32 x, y, z, vx, vy, vz. */
export const RECORD_WORDS = 7;
const RECORD_BYTES = RECORD_WORDS * 4;
const FIELDS = ['x', 'y', 'z', 'vx', 'vy', 'vz'];

/** The exports of wasm/finite.as.ts, which documents them. */
interface FiniteKernel {
  memory: WebAssembly.Memory;
  RUN: { value: number };
  words: { value: number };
  allFinite(count: number): number;
}

const kernel = new WebAssembly.Instance(new WebAssembly.Module(kernelBytes)).exports as unknown as FiniteKernel;
const kernelWords = new Uint32Array(kernel.memory.buffer, kernel.words.value, kernel.RUN.value);

/** Checks the whole message, so that a bad one moves nothing. Returns its words. */
export function readPublishedRecords(message: ArrayBuffer): Uint32Array {
  if (message.byteLength % RECORD_BYTES !== 0) {
    throw new SievecastError(
      'invalid_message',
      `a message of ${message.byteLength} bytes is not a whole number of ${RECORD_BYTES}-byte records`,
    );
  }
  const words = new Uint32Array(message);
  for (let at = 0; at < words.length; at += kernelWords.length) {
    const run = words.subarray(at, at + kernelWords.length);
    kernelWords.set(run);
    if (!kernel.allFinite(run.length)) refuseNotFinite(run);
  }
  return words;
}

/** May find nothing: the kernel also reads ids as floats, and a huge id looks like an infinity or a NaN. */
function refuseNotFinite(records: Uint32Array): void {
  const values = new Float32Array(records.buffer, records.byteOffset, records.length);
  const at = values.findIndex((value, word) => word % RECORD_WORDS !== 0 && !Number.isFinite(value));
  if (at < 0) return;
  const field = FIELDS[(at % RECORD_WORDS) - 1];
  throw new SievecastError(
    'invalid_message',
    `${field} of node ${records[at - (at % RECORD_WORDS)]} is not finite`,
    field,
  );
}
