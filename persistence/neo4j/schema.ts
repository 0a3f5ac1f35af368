import { SievecastError } from '../../protocol/errors.js';
import type { Log } from '../../runtime/log.js';
import { checkFormat, reasonOf, STORE_FORMAT, type EntryKind } from '../store.js';
import { HEAD } from './head.js';
import type { Neo4jLink } from './link.js';
import { plainValue } from './values.js';

export const ENTRY_LABELS: Record<EntryKind, string> = {
  token: 'SievecastToken',
  event: 'SievecastEvent',
  preset: 'SievecastPreset',
  analytics: 'SievecastAnalytics',
};

type Rule = [label: string, property: string];

const UNIQUE: Rule[] = [
  ['Sievecast', 'name'],
  ['GraphNode', 'id'],
  ['User', 'pubkey'],
  ['UserFilter', 'pubkey'],
  ...Object.values(ENTRY_LABELS).map((label): Rule => [label, 'key']),
];

const INDEXED: Rule[] = [
  ['GraphNode', 'sievecast_id'],
  [ENTRY_LABELS.token, 'owner'],
  [ENTRY_LABELS.token, 'expires_at'],
];

/** Format 2 only adds properties, so the data of format 1 stays as it is. */
export async function raiseFormat(link: Neo4jLink): Promise<void> {
  await link.run(`MATCH ${HEAD} WHERE head.format = 1 SET head.format = $format`, { format: BigInt(STORE_FORMAT) });
}

/** Checks the format version before it writes anything, then adds the constraints and indexes that are missing. Resolves with the format. */
export async function prepareSchema(link: Neo4jLink, where: string, log: Log): Promise<unknown> {
  const [head] = await link.run(`MATCH ${HEAD} RETURN head.format AS format`);
  const format = plainValue(head?.get('format')) ?? undefined;
  if (format !== undefined) checkFormat(format, where);

  // Every constraint has an index. If another program made a plain index, Neo4j refuses the constraint.
  const indexes = await link.run("SHOW INDEXES YIELD type, labelsOrTypes, properties WHERE type = 'RANGE'");
  const present = new Set(indexes.map((row) => `${row.get('labelsOrTypes')} ${row.get('properties')}`));
  const missing = (rules: Rule[]): Rule[] => rules.filter((rule) => !present.has(rule.join(' ')));
  const indexed = missing(INDEXED);
  for (const [label, property] of missing(UNIQUE)) {
    try {
      await link.run(`CREATE CONSTRAINT IF NOT EXISTS FOR (n:${label}) REQUIRE n.${property} IS UNIQUE`);
    } catch (error) {
      if (!(error instanceof SievecastError) || link.trouble !== undefined) throw error;
      log.warn({ label, property, reason: reasonOf(error) }, 'Neo4j refused a uniqueness constraint: using an index');
      indexed.push([label, property]);
    }
  }
  for (const [label, property] of indexed) {
    await link.run(`CREATE INDEX IF NOT EXISTS FOR (n:${label}) ON (n.${property})`).catch((error: unknown) => {
      // Two servers that start at once may both try.
      if (!/equivalent|already exists/i.test(reasonOf(error))) throw error;
    });
  }
  if (format === undefined) await link.run(`MERGE ${HEAD} SET head.format = $format`, { format: BigInt(STORE_FORMAT) });
  return format ?? STORE_FORMAT;
}
