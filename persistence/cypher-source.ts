import type { Driver } from 'neo4j-driver';
import type { BuiltGraph } from '../graph/builder.js';
import { checkReadOptions, type ReadOptions } from '../formats/options.js';
import { SievecastError } from '../protocol/errors.js';
import { reasonOf, type Neo4jSettings } from './store.js';
import { codeOf, isOutage, Neo4jAddress } from './neo4j/connect.js';
import { eachRow } from './neo4j/link.js';
import { QueriedGraph } from './neo4j/queried-graph.js';
import { slicesOf } from '../runtime/work.js';

export interface CypherQueries {
  nodes?: string;
  edges?: string;
  /** The time limit for all the queries of one read together. */
  timeoutSeconds?: number;
}

export interface CypherSource {
  read(): Promise<BuiltGraph>;
  close(): Promise<void>;
}

const LOOK_UP = 'UNWIND $ids AS id MATCH (n) WHERE elementId(n) = id RETURN n';
/** Before Neo4j 5, the driver gives a node's number as its element id. */
const LOOK_UP_IN_4 = 'UNWIND $ids AS id MATCH (n) WHERE id(n) = toInteger(id) RETURN n';
/** The longest that a timer can wait. */
const LONGEST_MS = 2 ** 31 - 1;

/** Any Neo4j database as a graph. Queries run in a read transaction, which stops a plain write but not a procedure's. */
export async function openCypherSource(
  neo4j: Neo4jSettings,
  { nodes, edges, timeoutSeconds = 300 }: CypherQueries,
  readOptions: ReadOptions = {},
): Promise<CypherSource> {
  checkReadOptions(readOptions);
  const address = new Neo4jAddress(neo4j);
  const timeout = Math.min(Math.ceil(timeoutSeconds * 1000), LONGEST_MS);
  const runningReads = new Set<(error: SievecastError) => void>();
  let driver = await address.connect();

  function tooSlow(flag: string): SievecastError {
    const reason = `Neo4j at ${address.shown} did not finish within ${timeoutSeconds} s (--query-timeout)`;
    return new SievecastError('unavailable', `${flag}: ${reason}`);
  }

  function explained(error: unknown, flag: string): unknown {
    if (codeOf(error).includes('TransactionTimedOut')) return tooSlow(flag);
    if (isOutage(error)) return new SievecastError('unavailable', address.explain(error));
    let reason = codeOf(error).endsWith('.AccessMode') ? 'it writes, and may only read' : reasonOf(error);
    if (address.isBefore5 && codeOf(error).endsWith('.SyntaxError')) {
      reason += `; this is Neo4j ${address.version}, which lacks elementId() and other Cypher of Neo4j 5`;
    }
    return new SievecastError('reload_failed', `${flag}: ${reason}`);
  }

  async function query(driver: Driver, graph: QueriedGraph, running: { flag: string }): Promise<void> {
    const session = driver.session({ ...address.session, defaultAccessMode: 'READ', fetchSize: 10_000 });
    try {
      const transaction = session.beginTransaction({ timeout });
      if (nodes) await eachRow(transaction, nodes, {}, (row) => graph.addNodeRow(row));
      running.flag = '--edges-query';
      if (edges) await eachRow(transaction, edges, {}, (row) => graph.addEdgeRow(row));
      for (const ids of slicesOf(graph.unknownEnds(), 5000)) {
        await eachRow(transaction, address.isBefore5 ? LOOK_UP_IN_4 : LOOK_UP, { ids }, (row) =>
          graph.addEnd(row.get(0)),
        );
      }
    } catch (error) {
      throw explained(error, running.flag);
    } finally {
      await session.close().catch(() => undefined);
    }
  }

  async function read(): Promise<BuiltGraph> {
    const graph = new QueriedGraph(readOptions);
    const running = { flag: '--nodes-query' };
    let giveUp!: (error: SievecastError) => void;
    const givenUp = new Promise<never>((_, reject) => runningReads.add((giveUp = reject)));
    // Neo4j's own time limit does not help if Neo4j hangs. The driver is replaced, since its connections hang too.
    const timer = setTimeout(() => {
      giveUp(tooSlow(running.flag));
      driver.close().catch(() => undefined);
      driver = address.newDriver();
    }, timeout);
    try {
      await Promise.race([query(driver, graph, running), givenUp]);
    } finally {
      clearTimeout(timer);
      runningReads.delete(giveUp);
    }
    return graph.build();
  }

  function close(): Promise<void> {
    for (const giveUp of runningReads) giveUp(new SievecastError('unavailable', 'the source is closed'));
    return driver.close();
  }

  return { read, close };
}
