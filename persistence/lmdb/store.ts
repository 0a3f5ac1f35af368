import { setImmediate as nextTurn } from 'node:timers/promises';
import { EdgeTable } from '../../graph/edge-table.js';
import type { SavedFilter } from '../../graph/filter/filter.js';
import { Graph } from '../../graph/graph.js';
import { NodeTable } from '../../graph/node-table.js';
import { SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import { checkFormat, ClaimLost, reasonOf } from '../failures.js';
import { assembleStore, type GraphBackend } from '../guarded-graph.js';
import type { AccountStore, Store, StoredGraph } from '../store.js';
import { slicesOf } from '../../runtime/work.js';
import { WorkerCalls } from '../../runtime/worker-calls.js';
import type { JsonSlices, LoadedNode, PackedGraph, StoredEdge } from './graph-tables.js';
import type { Operations, Request } from './worker.js';

type Ask = <Name extends keyof Operations>(
  name: Name,
  ...parameters: Parameters<Operations[Name]>
) => Promise<ReturnType<Operations[Name]>>;

const ITEMS_IN_A_SLICE = 5000;

function failure(error: unknown): string {
  const reason = reasonOf(error);
  // LMDB reports a write that was cut short as an input/output error.
  const hint = /Input\/output|No space|too large|quota/i.test(reason) ? ' (the disk may be full)' : '';
  return `the embedded store failed: ${reason}${hint}`;
}

export async function openLmdbStore(dataDir: string, log: Log): Promise<Store> {
  const thread = new WorkerCalls<Request>('persistence/lmdb/worker.js', dataDir);
  const ask: Ask = async (name, ...parameters) => {
    try {
      return await thread.call([name, ...parameters]);
    } catch (error) {
      throw new SievecastError('unavailable', failure(error));
    }
  };
  const close = async (): Promise<void> => {
    if (!thread.ended) await ask('close');
    await thread.stop();
  };

  try {
    checkFormat(await thread.call(['format']), `the store in ${dataDir}`);
  } catch (error) {
    await close();
    if (error instanceof SievecastError) throw error;
    throw new SievecastError('unavailable', `cannot open the store in ${dataDir} (--data-dir): ${reasonOf(error)}`);
  }
  const trouble = (): string | undefined => thread.ended && failure(thread.ended);
  return assembleStore(graphBackend(ask), accountStore(ask), { trouble, close }, log);
}

function graphBackend(ask: Ask): GraphBackend {
  return {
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

/** Stored nodes are in order of id and stored edges are distinct, so they go straight into columns. */
async function unpacked({ nodes: slices, nextId, laidOut }: PackedGraph): Promise<StoredGraph> {
  const nodes = new NodeTable();
  const leaving: StoredEdge[][] = [];
  for (const slice of slices) {
    for (const [node, position, edges] of JSON.parse(slice) as LoadedNode[]) {
      const slot = nodes.append(node, node.id);
      nodes.setPosition(slot, position[0] ?? NaN, position[1] ?? NaN, position[2] ?? NaN);
      leaving.push(edges);
    }
    await nextTurn();
  }
  const edges = new EdgeTable(nodes);
  edges.reserve(leaving.reduce((count, list) => count + list.length, 0));
  for (let source = 0; source < leaving.length; source++) {
    for (const [target, type, weight, metadata] of leaving[source]) {
      const edge = edges.append(source, nodes.slotOfId(target), edges.types.intern(type ?? undefined));
      edges.write(edge, weight ?? undefined, metadata);
    }
    if ((source + 1) % ITEMS_IN_A_SLICE === 0) await nextTurn();
  }
  return { graph: new Graph(nodes, edges, nextId), laidOut };
}
