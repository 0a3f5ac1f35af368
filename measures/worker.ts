/** A measure's thread. */
import { parentPort } from 'node:worker_threads';
import type { Answer, Call } from '../runtime/worker-calls.js';
import { computeMeasure, type MeasureRequest } from './measures.js';

const port = parentPort!;
port.on('message', ({ id, request }: Call<MeasureRequest>) => {
  const value = computeMeasure(...request);
  port.postMessage({ id, value } satisfies Answer, [value.buffer as ArrayBuffer]);
});
