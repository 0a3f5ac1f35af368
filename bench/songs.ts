/** Nodes with three attributes to ask about, and the same rows in DuckDB on one thread. */
import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { NodeRecord } from '../graph/records.js';
import { seededRandom } from './load/usual-graph.js';
import { loadPeer } from './peers.js';

export const DUCKDB = '@duckdb/node-api';
export const KINDS = ['song', 'album', 'artist', 'label', 'venue'];

interface DuckDb {
  DuckDBInstance: { create(path: string, options: object): Promise<{ connect(): Promise<Connection> }> };
}
export interface Connection {
  run(sql: string): Promise<{ fetchAllChunks(): Promise<{ getColumnValues(column: number): number[] }[]> }>;
}

/** One node in twenty lacks each number. */
export function withAttributes(nodes: Iterable<NodeRecord>): NodeRecord[] {
  const random = seededRandom(8);
  const mostly = (value: number): number | null => (random() < 0.05 ? null : value);
  return Array.from(nodes, (node) => {
    const kind = KINDS[Math.floor(random() * KINDS.length)];
    return { ...node, metadata: { plays: mostly(Math.floor(random() * 1000)), kind, rating: mostly(random()) } };
  });
}

export async function duckDbWith(nodes: NodeRecord[]): Promise<Connection> {
  const { DuckDBInstance } = await loadPeer<DuckDb>(DUCKDB);
  const connection = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
  const path = join(tmpdir(), 'nodes.csv');
  writeFileSync(path, nodes.map(({ id, metadata }) => [id, ...Object.values(metadata!)].join()).join('\n'));
  await connection.run(`create type kind as enum (${KINDS.map((kind) => `'${kind}'`).join()});
    create table nodes (id integer, plays integer, kind kind, rating double); copy nodes from '${path}' (header false)`);
  return connection;
}
