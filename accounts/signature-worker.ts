import { verifyEvent } from 'nostr-tools/pure';
import { parentPort } from 'node:worker_threads';
import type { WorkerAnswer, WorkerCall } from '../runtime/worker-calls.js';
import type { NostrEvent } from './nip98.js';

const port = parentPort!;
port.on('message', ({ id, request }: WorkerCall<NostrEvent>) => {
  port.postMessage({ id, value: verifyEvent(request) } satisfies WorkerAnswer);
});
