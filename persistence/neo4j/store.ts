import { randomUUID } from 'node:crypto';
import { SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import { guardedStore, type GraphBackend } from '../guarded-graph.js';
import type { Neo4jSettings, Store } from '../store.js';
import { accountStore } from './account-store.js';
import { ChangeWriter } from './change-writer.js';
import { Neo4jAddress } from './connect.js';
import { readGraph } from './graph-reader.js';
import { claimRegister, lockHead, updateHead } from './head.js';
import { Neo4jLink } from './link.js';
import { prepareSchema, raiseFormat } from './schema.js';

export async function openNeo4jStore(settings: Neo4jSettings, log: Log): Promise<Store> {
  const address = new Neo4jAddress(settings);
  const link = new Neo4jLink(address, await address.connect(), log);
  try {
    if (address.isBefore5) {
      throw new SievecastError(
        'unavailable',
        `Neo4j at ${address.shown} is ${address.version}, and a store needs Neo4j 5 or later`,
      );
    }
    const format = await prepareSchema(link, `Neo4j at ${address.shown}`, log);
    return guardedStore(graphBackend(link, format), accountStore(link), log);
  } catch (error) {
    await link.close();
    throw error;
  }
}

function graphBackend(link: Neo4jLink, format: unknown): GraphBackend {
  let aliased = new Set<number>();
  return {
    ...claimRegister(link),
    format,
    raiseFormat: () => raiseFormat(link),
    trouble: () => link.trouble,
    close: () => link.close(),

    async load(holder) {
      const rollBack = holder === undefined;
      const read = await link.transact((transaction) => readGraph(transaction, holder), { rollBack });
      aliased = read.aliased;
      // Built outside the transaction, because its lock blocks every change.
      const { graph } = read.builder.build(read.head.next_id);
      return { graph, laidOut: read.head.laid_out, unfolding: read.head.unfolding };
    },

    write(write) {
      // A reused id belongs to a new node, which has no alias.
      for (const id of write.change.reusedIds ?? []) aliased.delete(id);
      const name = randomUUID();
      // Taking the lock waits until the uncertain transaction has committed or rolled back.
      const wasCommitted = async (): Promise<boolean> =>
        (await link.transact((transaction) => lockHead(transaction), { rollBack: true })).last_change === name;
      return link.transact(
        async (transaction) => {
          const head = await lockHead(transaction, write.holder);
          const writer = new ChangeWriter(transaction, aliased, head);
          await writer.write(write);
          await updateHead(transaction, {
            last_change: name,
            next_id: BigInt(write.change.nextId),
            next_edge_order: BigInt(writer.nextEdgeOrder),
            directed: write.change.directed ?? head.directed,
            ...(write.endsLayout && { laid_out: false, unfolding: false }),
          });
        },
        { wasCommitted },
      );
    },

    writePositions: (holder, batch) =>
      link.transact(async (transaction) => {
        const head = await lockHead(transaction, holder);
        await new ChangeWriter(transaction, aliased, head).writePositions(batch);
        await updateHead(transaction, { laid_out: batch.laidOut, unfolding: batch.unfolding === true });
      }),
  };
}
