/** The single `Sievecast` node. It holds the format version, the claim and the graph's own settings. */
import type { Transaction } from 'neo4j-driver';
import type { ClaimRegister, ClaimState } from '../claim.js';
import { ClaimLost } from '../store.js';
import type { Neo4jLink } from './link.js';
import { plainProperties } from './values.js';

export const HEAD = "(head:Sievecast {name: 'store'})";

export interface Head extends ClaimState {
  next_id: number;
  laid_out: boolean;
  unfolding: boolean;
  directed: boolean;
  /** Numbers keyed edges in insertion order, because parallel edges must keep their order. */
  next_edge_order: number;
  /** A random id of the last committed change. */
  last_change: string;
}

const NEW_HEAD: Head = {
  holder: '',
  knock: '',
  next_id: 0,
  laid_out: false,
  unfolding: false,
  directed: true,
  next_edge_order: 0,
  last_change: '',
};

/** Neo4j has no snapshots, so whatever reads or writes the graph holds this lock until its transaction ends. */
export async function lockHead(transaction: Transaction, holder?: string): Promise<Head> {
  const { records } = await transaction.run(`MATCH ${HEAD} SET head.lock = true RETURN properties(head) AS head`);
  const head = { ...NEW_HEAD, ...plainProperties(records[0]?.get('head') ?? {}) };
  if (holder !== undefined && head.holder !== holder) throw new ClaimLost();
  return head;
}

export async function updateHead(transaction: Transaction, fields: object): Promise<void> {
  await transaction.run(`MERGE ${HEAD} SET head += $fields`, { fields });
}

export function claimRegister(link: Neo4jLink): ClaimRegister {
  return {
    async readClaim() {
      const [row] = await link.run(`MATCH ${HEAD} RETURN head.holder AS holder, head.knock AS knock`);
      return { holder: row?.get('holder') ?? '', knock: row?.get('knock') ?? '' };
    },
    swapClaim: (expected, next) =>
      link.transact(async (transaction) => {
        const { holder, knock } = await lockHead(transaction);
        if (holder !== expected.holder || knock !== expected.knock) return false;
        await updateHead(transaction, next);
        return true;
      }),
  };
}
