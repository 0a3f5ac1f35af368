import type { BuiltGraph } from '../graph/builder.js';
import { checkReadOptions, type ReadOptions } from '../formats/options.js';
import { SievecastError } from '../protocol/errors.js';
import { reasonOf } from './failures.js';
import { codeOf, isOutage, Neo4jAddress } from './neo4j/connect.js';
import { eachRow } from './neo4j/link.js';
import { QueriedGraph } from './neo4j/queried-graph.js';
import type { Neo4jSettings } from './store.js';
import { slicesOf } from '../runtime/work.js';

export interface CypherSource {
  read(): Promise<BuiltGraph>;
  close(): Promise<void>;
}

const LOOK_UP = 'UNWIND $ids AS id MATCH (n) WHERE elementId(n) = id RETURN n';

/** Any Neo4j database as a graph. Every query runs in a read transaction, where Neo4j itself refuses to write. */
export async function openCypherSource(
  neo4j: Neo4jSettings,
  queries: { nodes?: string; edges?: string },
  readOptions: ReadOptions = {},
): Promise<CypherSource> {
  checkReadOptions(readOptions);
  const address = new Neo4jAddress(neo4j);
  const driver = await address.connect();

  function explained(error: unknown, flag: string): unknown {
    if (isOutage(error)) return new SievecastError('unavailable', address.explain(error));
    const reason = codeOf(error).endsWith('.AccessMode') ? 'it writes, and may only read' : reasonOf(error);
    return new SievecastError('reload_failed', `${flag}: ${reason}`);
  }

  async function read(): Promise<BuiltGraph> {
    const graph = new QueriedGraph(readOptions);
    const session = driver.session({ ...address.session, defaultAccessMode: 'READ', fetchSize: 10_000 });
    let flag = '--nodes-query';
    try {
      const transaction = session.beginTransaction();
      if (queries.nodes) await eachRow(transaction, queries.nodes, {}, (row) => graph.addNodeRow(row));
      flag = '--edges-query';
      if (queries.edges) await eachRow(transaction, queries.edges, {}, (row) => graph.addEdgeRow(row));
      for (const ids of slicesOf(graph.unknownEnds(), 5000)) {
        await eachRow(transaction, LOOK_UP, { ids }, (row) => graph.addEnd(row.get(0)));
      }
    } catch (error) {
      throw explained(error, flag);
    } finally {
      await session.close().catch(() => undefined);
    }
    return graph.build();
  }

  return { read, close: () => driver.close() };
}
