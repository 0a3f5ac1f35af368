/** A measure's thread. */
import { parentPort } from 'node:worker_threads';
import type { WorkerAnswer, WorkerCall } from '../runtime/worker-calls.js';
import { computeMeasure, type MeasureRequest } from './measures.js';

const port = parentPort!;
port.on('message', ({ id, request }: WorkerCall<MeasureRequest>) => {
  const value = computeMeasure(...request);
  port.postMessage({ id, value } satisfies WorkerAnswer, [value.buffer as ArrayBuffer]);
});
