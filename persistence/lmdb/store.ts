import { setImmediate as nextTurn } from 'node:timers/promises';
import { EdgeTable } from '../../graph/edge-table.js';
import type { SavedFilter } from '../../graph/filter/filter.js';
import { Graph } from '../../graph/graph.js';
import { NodeTable } from '../../graph/node-table.js';
import type { NodeRecord } from '../../graph/records.js';
import { SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import { checkFormat, ClaimLost, reasonOf } from '../failures.js';
import { assembleStore, type GraphBackend } from '../guarded-graph.js';
import { STORE_FORMAT, type AccountStore, type Store, type StoredGraph } from '../store.js';
import { slicesOf } from '../../runtime/work.js';
import { WorkerCalls } from '../../runtime/worker-calls.js';
import { isDiskFull } from './data-file.js';
import { POSITION_BYTES, type EdgeRow } from './graph-rows.js';
import type { JsonSlices, PackedGraph } from './graph-tables.js';
import type { Operations, Request } from './worker.js';

type Ask = <Name extends keyof Operations>(
  name: Name,
  ...parameters: Parameters<Operations[Name]>
) => Promise<ReturnType<Operations[Name]>>;

const ITEMS_IN_A_SLICE = 5000;
const CHARACTERS_A_TURN = 2 ** 18;
/** A quota or a cap on file size shows only when a write fails, and a server that is not ready gets no writes. */
const NO_ROOM_LASTS_MS = 30_000;

/** LMDB reports a write that was cut short as an input/output error. */
function lacksRoom(error: unknown): boolean {
  return /Input\/output|No space|File too large|quota/i.test(reasonOf(error));
}

function failure(error: unknown): string {
  return `the embedded store failed: ${reasonOf(error)}${lacksRoom(error) ? ' (the disk may be full)' : ''}`;
}

/** Undefined if LMDB's native module, an optional dependency, is not installed. */
export async function openLmdbStore(dataDir: string, log: Log): Promise<Store | undefined> {
  const thread = new WorkerCalls<Request>('persistence/lmdb/worker.js', dataDir);
  let noRoom: { message: string; until: number } | undefined;
  const ask: Ask = async (name, ...parameters) => {
    try {
      const result = await thread.call<never>([name, ...parameters]);
      if (name === 'write') noRoom = undefined;
      return result;
    } catch (error) {
      if (lacksRoom(error)) noRoom = { message: failure(error), until: performance.now() + NO_ROOM_LASTS_MS };
      throw new SievecastError('unavailable', failure(error));
    }
  };
  const close = async (): Promise<void> => {
    if (!thread.ended) await ask('close');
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
    if (noRoom && performance.now() < noRoom.until) return noRoom.message;
    try {
      return isDiskFull(dataDir) ? 'the disk of the embedded store (--data-dir) is full' : undefined;
    } catch (error) {
      return failure(error);
    }
  }
  return assembleStore(graphBackend(ask, format), accountStore(ask), { trouble, close }, log);
}

function graphBackend(ask: Ask, format: unknown): GraphBackend {
  return {
    async raiseFormat() {
      if (format !== STORE_FORMAT) await ask('raiseFormat');
      format = STORE_FORMAT;
    },
    async migrate(holder) {
      if (!(await ask('migrate', holder))) throw new ClaimLost();
    },
    readClaim: () => ask('readClaim'),
    swapClaim: (expected, next) => ask('swapClaim', expected, next),
    load: async () => unpacked(await ask('load')),
    async write({ holder, change, endsLayout }) {
      const held = await ask('write', {
        holder,
        removeEdges: await packed(change.removeEdges),
        removeNodes: change.removeNodes.map((node) => node.id),
        upsertNodes: await packed(change.upsertNodes),
        upsertEdges: await packed(change.upsertEdges),
        nextId: change.nextId,
        directed: change.directed,
        endsLayout,
      });
      if (!held) throw new ClaimLost();
    },
    async writePositions(holder, batch) {
      if (!(await ask('writePositions', holder, batch))) throw new ClaimLost();
    },
  };
}

function accountStore(ask: Ask): AccountStore {
  return {
    async loadFilter(pubkey) {
      const entry = await ask('get', 'filter', pubkey);
      return entry && (JSON.parse(entry.value) as SavedFilter);
    },
    async saveFilter(pubkey, filter, most) {
      return (await ask('put', 'filter', { key: pubkey, value: JSON.stringify(filter) }, { most })) === 'stored';
    },
    getEntry: (kind, key) => ask('get', kind, key),
    listEntries: (kind, owner) => ask('list', kind, owner),
    putEntry: (kind, entry, rules) => ask('put', kind, entry, rules),
    removeEntries: (kind, keys) => ask('remove', kind, keys),
    removeExpired: (kind, now) => ask('removeExpired', kind, now),
  };
}

async function packed(items: object[]): Promise<JsonSlices> {
  const slices: JsonSlices = [];
  for (const slice of slicesOf(items, ITEMS_IN_A_SLICE)) {
    if (slices.length > 0) await nextTurn();
    slices.push(JSON.stringify(slice));
  }
  return slices;
}

/** Hands over each slice's rows, and pauses for frames now and then. */
async function eachSlice<Row>(slices: JsonSlices, add: (rows: Row[]) => void): Promise<void> {
  let characters = 0;
  for (const slice of slices.splice(0)) {
    add(JSON.parse(slice) as Row[]);
    if ((characters += slice.length) < CHARACTERS_A_TURN) continue;
    characters = 0;
    await nextTurn();
  }
}

/** Stored nodes are in order of id and stored edges are distinct, so they go straight into columns. */
async function unpacked(packed: PackedGraph): Promise<StoredGraph> {
  const { positions, nextId, directed, laidOut, unfolding } = packed;
  const view = new DataView(positions.buffer, positions.byteOffset, positions.length);
  const nodes = new NodeTable();
  nodes.reserve(positions.length / POSITION_BYTES);
  await eachSlice<NodeRecord>(packed.nodes, (rows) => {
    for (const node of rows) {
      const slot = nodes.append(node, node.id);
      const at = slot * POSITION_BYTES;
      nodes.setPosition(
        slot,
        view.getFloat64(at + 4, true),
        view.getFloat64(at + 12, true),
        view.getFloat64(at + 20, true),
      );
    }
  });
  const edges = new EdgeTable(nodes);
  edges.reserve(packed.edgeCount);
  await eachSlice<EdgeRow>(packed.edges, (rows) => {
    for (const row of rows) {
      const type = edges.types.intern(row[2] ?? undefined);
      const edge = edges.append(nodes.slotOfId(row[0]), nodes.slotOfId(row[1]), type, row[4] ?? undefined);
      edges.write(edge, row[3] ?? undefined, row[5] ?? undefined);
    }
  });
  return { graph: new Graph(nodes, edges, nextId, directed), laidOut, unfolding };
}
