/** The thread that owns LMDB, so that no commit, flush or wait for another process's lock holds up a frame. */
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { open } from 'lmdb';
import { READABLE_FORMATS, STORE_FORMAT, reasonOf } from '../store.js';
import { checkDataFile } from './data-file.js';
import { EntryTables } from './entry-tables.js';
import { GraphTables } from './graph-tables.js';
import type { WorkerAnswer, WorkerCall } from '../../runtime/worker-calls.js';

const dataDir = workerData as string;
checkDataFile(dataDir);
// Without overlapping sync, a commit returns only once it is on the disk.
const root = open({ path: dataDir, noSubdir: false, overlappingSync: false });
const head = root.openDB<unknown, string>('head', { encoding: 'json' });
if (head.get('format') === undefined) head.putSync('format', STORE_FORMAT);
const format = head.get('format');
// Opening a table creates it, so a store in an unknown format must be left untouched.
const tables = READABLE_FORMATS.includes(format) ? [new GraphTables(root, head), new EntryTables(root, head)] : [];
const own = {
  format: () => format,
  raiseFormat: () => void (head.get('format') === 1 && head.putSync('format', STORE_FORMAT)),
  close: () => void root.close(),
};

type Methods<Table> = Pick<Table, keyof Table>;
export type Operations = typeof own & Methods<GraphTables> & Methods<EntryTables>;
export type Request = [name: keyof Operations, ...parameters: unknown[]];

/** Every other operation runs in a write transaction. */
const READS: (keyof Operations)[] = ['format', 'readClaim', 'load', 'get', 'list', 'close'];
const port = parentPort!;
const MAX_PER_COMMIT = 1000;

function run({ id, request: [name, ...parameters] }: WorkerCall<Request>): WorkerAnswer {
  const owner = [own, ...tables].find((candidate) => name in candidate) as Operations;
  return { id, value: Reflect.apply(owner[name], owner, parameters) };
}

function answerRead(call: WorkerCall<Request>): void {
  // Other processes write too: look at the newest state.
  root.resetReadTxn();
  try {
    port.postMessage(run(call));
  } catch (error) {
    port.postMessage({ id: call.id, failure: reasonOf(error) });
  }
}

/** Queued writes share one transaction. If it fails, each is retried alone, so that only the bad one is refused. */
function commit(calls: WorkerCall<Request>[]): void {
  if (calls.length === 0) return;
  try {
    for (const answer of root.transactionSync(() => calls.map(run))) port.postMessage(answer);
  } catch (error) {
    if (calls.length === 1) port.postMessage({ id: calls[0].id, failure: reasonOf(error) });
    else for (const call of calls) commit([call]);
  }
}

port.on('message', (first: WorkerCall<Request>) => {
  const waiting: WorkerCall<Request>[] = [];
  for (let call: WorkerCall<Request> | undefined = first; call; call = receiveMessageOnPort(port)?.message) {
    const [name] = call.request;
    if (name === 'close' || waiting.length === MAX_PER_COMMIT) commit(waiting.splice(0));
    if (READS.includes(name)) answerRead(call);
    else waiting.push(call);
  }
  commit(waiting);
});
