import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { afterFullCollections } from '../runtime/full-collections.js';

const HEADROOM_BYTES = 96 * 2 ** 20;
const MIN_PERCENT = 50;

function fitToHeap(): void {
  const percent = Math.max(MIN_PERCENT, Math.ceil((100 * HEADROOM_BYTES) / getHeapStatistics().used_heap_size));
  setFlagsFromString(`--heap-growing-percent=${percent}`);
}

/**
 * V8 lets a small heap grow by only a few MB, and short-lived buffers count against that. Megabytes of positions a tick
 * then trigger a full collection in most ticks, which made a relay use four times the CPU. The setting affects the
 * whole process, so the command sets it and the library does not.
 */
export function keepHeapHeadroom(): void {
  fitToHeap();
  afterFullCollections(fitToHeap);
}
