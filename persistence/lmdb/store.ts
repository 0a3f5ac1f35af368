import { setImmediate as nextTurn } from 'node:timers/promises';
import { SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import { slicesOf } from '../../runtime/work.js';
import { WorkerCalls } from '../../runtime/worker-calls.js';
import { guardedStore, type GraphBackend, type GraphWrite } from '../guarded-graph.js';
import { checkFormat, ClaimLost, reasonOf, withFilterEntries, type Store } from '../store.js';
import { isDiskFull } from './data-file.js';
import type { JsonSlices, PackedWrite } from './graph-tables.js';
import { unpackGraph } from './unpack-graph.js';
import type { Operations, Request } from './worker.js';

type CallWorker = <Name extends keyof Operations>(
  name: Name,
  ...parameters: Parameters<Operations[Name]>
) => Promise<ReturnType<Operations[Name]>>;

const ITEMS_PER_SLICE = 5000;
/** A full quota shows only when a write fails, and an unready server gets no writes. So this state must expire. */
const OUT_OF_SPACE_LASTS_MS = 30_000;

/** LMDB reports a write that was cut short as an input/output error. */
function isOutOfSpace(error: unknown): boolean {
  return /Input\/output|No space|File too large|quota/i.test(reasonOf(error));
}

function failure(error: unknown): string {
  return `the embedded store failed: ${reasonOf(error)}${isOutOfSpace(error) ? ' (the disk may be full)' : ''}`;
}

/** Undefined if LMDB's native module, an optional dependency, is not installed. */
export async function openLmdbStore(dataDir: string, log: Log): Promise<Store | undefined> {
  const thread = new WorkerCalls<Request>('persistence/lmdb/worker.js', dataDir);
  let outOfSpace: { message: string; until: number } | undefined;
  const call: CallWorker = async (name, ...parameters) => {
    try {
      const result = await thread.call<never>([name, ...parameters]);
      if (name === 'write') outOfSpace = undefined;
      return result;
    } catch (error) {
      if (isOutOfSpace(error))
        outOfSpace = { message: failure(error), until: performance.now() + OUT_OF_SPACE_LASTS_MS };
      throw new SievecastError('unavailable', failure(error));
    }
  };
  const close = async (): Promise<void> => {
    if (!thread.ended) await call('close');
    await thread.stop();
  };

  let format: unknown;
  try {
    format = await thread.call(['format']);
    checkFormat(format, `the store in ${dataDir}`);
  } catch (error) {
    await close();
    if (error instanceof SievecastError) throw error;
    if (/No native build was found/.test(reasonOf(error))) return undefined;
    throw new SievecastError('unavailable', `cannot open the store in ${dataDir} (--data-dir): ${reasonOf(error)}`);
  }

  function trouble(): string | undefined {
    if (thread.ended) return failure(thread.ended);
    if (outOfSpace && performance.now() < outOfSpace.until) return outOfSpace.message;
    try {
      return isDiskFull(dataDir) ? 'the disk of the embedded store (--data-dir) is full' : undefined;
    } catch (error) {
      return failure(error);
    }
  }

  const backend: GraphBackend = {
    format,
    trouble,
    close,
    raiseFormat: () => call('raiseFormat'),
    migrate: (holder) => call('migrate', holder).then(checkClaim),
    readClaim: () => call('readClaim'),
    swapClaim: (expected, next) => call('swapClaim', expected, next),
    load: async () => unpackGraph(await call('load')),
    write: async (write) => checkClaim(await call('write', await packWrite(write))),
    writePositions: (holder, batch) => call('writePositions', holder, batch).then(checkClaim),
  };
  const accounts = withFilterEntries({
    getEntry: (kind, key) => call('get', kind, key),
    listEntries: (kind, owner) => call('list', kind, owner),
    putEntry: (kind, entry, rules) => call('put', kind, entry, rules),
    removeEntries: (kind, keys) => call('remove', kind, keys),
    removeExpired: (kind, now) => call('removeExpired', kind, now),
  });
  return guardedStore(backend, accounts, log);
}

function checkClaim(isHeld: boolean): void {
  if (!isHeld) throw new ClaimLost();
}

async function packWrite({ holder, change, endsLayout }: GraphWrite): Promise<PackedWrite> {
  return {
    holder,
    removeEdges: await toJsonSlices(change.removeEdges),
    removeNodes: change.removeNodes.map((node) => node.id),
    upsertNodes: await toJsonSlices(change.upsertNodes),
    upsertEdges: await toJsonSlices(change.upsertEdges),
    nextId: change.nextId,
    directed: change.directed,
    endsLayout,
  };
}

async function toJsonSlices(items: object[]): Promise<JsonSlices> {
  const slices: JsonSlices = [];
  for (const slice of slicesOf(items, ITEMS_PER_SLICE)) {
    if (slices.length > 0) await nextTurn();
    slices.push(JSON.stringify(slice));
  }
  return slices;
}
