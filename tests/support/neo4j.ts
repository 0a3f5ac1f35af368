import neo4j from 'neo4j-driver';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fixedPort } from './fixed-port.js';

/** The first start fetches Neo4j, so give the hook that calls `startNeo4j` this long. */
export const NEO4J_START_MS = 900_000;

export type TestNeo4j = Awaited<ReturnType<typeof startNeo4j>>;

async function launch(dir: string, port: string, password?: string) {
  const child = spawn(process.execPath, ['scripts/neo4j.js', '--dir', dir, '--port', port], {
    env: password === undefined ? process.env : { ...process.env, THROWAWAY_NEO4J_PASSWORD: password },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  for await (const uri of createInterface(child.stdout)) {
    if (uri.startsWith('bolt://')) return { uri, stop: () => (child.kill(), exited) };
  }
  throw new Error('Neo4j ended before it answered');
}

/** A real Neo4j, started as `npm run neo4j` starts it. With a password, its user is `neo4j`. */
export async function startNeo4j({ password }: { password?: string } = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'sievecast-neo4j-'));
  const port = String(await fixedPort());
  let running = await launch(dir, port, password);
  const { uri } = running;
  const driver = neo4j.driver(uri, password === undefined ? undefined : neo4j.auth.basic('neo4j', password), {
    useBigInt: true,
  });

  /** Acts as another program would. Neo4j's integers are BigInts, both ways. */
  async function query(cypher: string, parameters = {}) {
    return (await driver.executeQuery(cypher, parameters)).records.map((record) => record.toObject());
  }

  return {
    uri,
    query,
    /** Leaves a transaction open after this query, as another program might. Resolves with what ends it. */
    async leaveOpen(cypher: string) {
      const session = driver.session();
      await session.beginTransaction().run(cypher);
      return () => session.close();
    },
    /** Removes all data, and with `schema` the constraints and indexes too. */
    async wipe({ schema = false } = {}) {
      await query('MATCH (n) DETACH DELETE n');
      if (!schema) return;
      for (const { name } of await query('SHOW CONSTRAINTS')) await query(`DROP CONSTRAINT \`${name}\``);
      for (const { name } of await query("SHOW INDEXES WHERE type <> 'LOOKUP'")) await query(`DROP INDEX \`${name}\``);
    },
    /** Keeps the data for `restart`. */
    stop: () => running.stop(),
    /** On the same port, with the same data. */
    async restart() {
      await running.stop();
      running = await launch(dir, port, password);
    },
    async close() {
      await driver.close();
      await running.stop();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
