import { randomUUID } from 'node:crypto';
import type { Log } from '../../runtime/log.js';
import { assembleStore, type GraphBackend } from '../guarded-graph.js';
import type { Neo4jSettings, Store } from '../store.js';
import { accountStore } from './account-store.js';
import { Neo4jAddress } from './connect.js';
import { readGraph } from './graph-reader.js';
import { GraphWriter } from './graph-writer.js';
import { claimRegister, lockHead, updateHead } from './head.js';
import { Neo4jLink } from './link.js';
import { prepareSchema } from './schema.js';

export async function openNeo4jStore(settings: Neo4jSettings, log: Log): Promise<Store> {
  const address = new Neo4jAddress(settings);
  const link = new Neo4jLink(address, await address.connect(), log);
  try {
    await prepareSchema(link, `Neo4j at ${address.shown}`, log);
  } catch (error) {
    await link.close();
    throw error;
  }
  const connection = { trouble: () => link.trouble, close: () => link.close() };
  return assembleStore(graphBackend(link), accountStore(link), connection, log);
}

function graphBackend(link: Neo4jLink): GraphBackend {
  let aliased = new Set<number>();
  return {
    ...claimRegister(link),

    async load(holder) {
      const rollBack = holder === undefined;
      const read = await link.transact((transaction) => readGraph(transaction, holder), { rollBack });
      aliased = read.aliased;
      return { graph: read.graph, laidOut: read.laidOut };
    },

    write(write) {
      const name = randomUUID();
      // Taking the lock waits for the transaction in doubt to end one way or the other.
      const landed = async (): Promise<boolean> =>
        (await link.transact((transaction) => lockHead(transaction), { rollBack: true })).last_change === name;
      return link.transact(
        async (transaction) => {
          const head = await lockHead(transaction, write.holder);
          await new GraphWriter(transaction, aliased).write(write);
          const laid_out = head.laid_out && !write.endsLayout;
          await updateHead(transaction, { last_change: name, next_id: BigInt(write.change.nextId), laid_out });
        },
        { landed },
      );
    },

    writePositions: (holder, batch) =>
      link.transact(async (transaction) => {
        await lockHead(transaction, holder);
        await new GraphWriter(transaction, aliased).writePositions(batch);
        await updateHead(transaction, { laid_out: batch.laidOut });
      }),
  };
}
