import type { Record as Row, Transaction } from 'neo4j-driver';
import type { AccountStore, Entry } from '../store.js';
import { filterFrom, filterProperties } from './filter-properties.js';
import type { Neo4jLink } from './link.js';
import { ENTRY_LABELS } from './schema.js';
import { plainProperties } from './values.js';

const REMOVED_AT_ONCE = 10_000;

/** If `User` has a plain index instead of our constraint, `MERGE` can create duplicates. This lock prevents that. */
const LOCK_IF_NEW_USER = `
  OPTIONAL MATCH (user:User {pubkey: $pubkey}) WITH count(user) AS users WHERE users = 0
  MERGE (mutex:Sievecast {name: 'UserFilter'}) SET mutex.lock = true`;

/** The lock on the `User` serialises first saves, also where `UserFilter` has no constraint. */
const SAVE_FILTER = `
  MERGE (user:User {pubkey: $pubkey}) ON CREATE SET user.created_at = datetime()
  WITH user LIMIT 1
  SET user.sievecast_lock = true REMOVE user.sievecast_lock
  WITH user OPTIONAL MATCH (known:UserFilter {pubkey: $pubkey})
  WITH user, collect(known) AS known
  FOREACH (filter IN known | MERGE (user)-[:HAS_FILTER]->(filter))
  MERGE (user)-[:HAS_FILTER]->(filter:UserFilter)
  SET filter += $properties, filter.pubkey = $pubkey, filter.updated_at = datetime()`;

const LOAD_FILTER = `
  MATCH (:User {pubkey: $pubkey})-[:HAS_FILTER]->(filter:UserFilter)
  RETURN properties(filter) ORDER BY filter.updated_at IS NULL, filter.updated_at DESC LIMIT 1`;

const ENTRY = 'entry {.key, .value, .owner, expiresAt: entry.expires_at}';

function entryFrom(row: Row): Entry {
  const fields = Object.entries(plainProperties(row.get(0))).filter(([, value]) => value !== null);
  return Object.fromEntries(fields) as unknown as Entry;
}

/** Thrown to roll back a write that went past a limit. */
class LimitExceeded extends Error {}

/** Call after adding a node with this label. The lock serialises additions, so the count is exact. */
async function checkLimit(transaction: Transaction, label: string, most: number | undefined): Promise<void> {
  if (most === undefined) return;
  await transaction.run('MERGE (mutex:Sievecast {name: $label}) SET mutex.lock = true', { label });
  const { records } = await transaction.run(`MATCH (n:${label}) RETURN count(n)`);
  if (Number(records[0].get(0)) > most) throw new LimitExceeded();
}

function onLimitExceeded<Result>(result: Result): (error: unknown) => Result {
  return (error) => {
    if (error instanceof LimitExceeded) return result;
    throw error;
  };
}

export function accountStore(link: Neo4jLink): AccountStore {
  return {
    async loadFilter(pubkey) {
      const [row] = await link.run(LOAD_FILTER, { pubkey });
      return row && filterFrom(row.get(0));
    },

    saveFilter: (pubkey, filter, mostUsers) =>
      link
        .transact(async (transaction) => {
          await transaction.run(LOCK_IF_NEW_USER, { pubkey });
          const { summary } = await transaction.run(SAVE_FILTER, { pubkey, properties: filterProperties(filter) });
          if (summary.counters.updates().nodesCreated > 0) await checkLimit(transaction, 'UserFilter', mostUsers);
          return true;
        })
        .catch(onLimitExceeded(false)),

    async getEntry(kind, key) {
      const [row] = await link.run(`MATCH (entry:${ENTRY_LABELS[kind]} {key: $key}) RETURN ${ENTRY}`, { key });
      return row && entryFrom(row);
    },

    async listEntries(kind, owner) {
      const owned = owner === undefined ? '' : '{owner: $owner}';
      const rows = await link.run(`MATCH (entry:${ENTRY_LABELS[kind]} ${owned}) RETURN ${ENTRY}`, { owner });
      return rows.map(entryFrom);
    },

    putEntry: (kind, { key, value, owner = null, expiresAt }, { most, onlyIfNew = false } = {}) =>
      link
        .transact(async (transaction) => {
          const properties = { value, owner, expires_at: expiresAt === undefined ? null : BigInt(expiresAt) };
          const { summary } = await transaction.run(
            `MERGE (entry:${ENTRY_LABELS[kind]} {key: $key}) ${onlyIfNew ? 'ON CREATE' : ''} SET entry += $properties`,
            { key, properties },
          );
          if (summary.counters.updates().nodesCreated === 0) return onlyIfNew ? 'exists' : 'stored';
          await checkLimit(transaction, ENTRY_LABELS[kind], most);
          return 'stored';
        })
        .catch(onLimitExceeded('full' as const)),

    async removeEntries(kind, keys) {
      const query = `MATCH (entry:${ENTRY_LABELS[kind]}) WHERE entry.key IN $keys DELETE entry RETURN count(*)`;
      const [row] = await link.run(query, { keys });
      return Number(row.get(0));
    },

    async removeExpired(kind, now) {
      const query = `
        MATCH (entry:${ENTRY_LABELS[kind]}) WHERE entry.expires_at <= $now
        WITH entry LIMIT ${REMOVED_AT_ONCE} DELETE entry RETURN count(*)`;
      for (let removed = REMOVED_AT_ONCE; removed === REMOVED_AT_ONCE;) {
        removed = Number((await link.run(query, { now }))[0].get(0));
      }
    },
  };
}
