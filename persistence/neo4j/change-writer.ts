import type { Record as Row, Transaction } from 'neo4j-driver';
import type { EdgeIdentity, EdgeRecord, NodeRecord } from '../../graph/records.js';
import { SievecastError } from '../../protocol/errors.js';
import type { GraphWrite } from '../guarded-graph.js';
import type { PositionBatch } from '../store.js';
import { slicesOf } from '../../runtime/work.js';
import { EDGE_KEY, EDGE_TYPE } from './graph-reader.js';
import type { Head } from './head.js';
import { attributesFrom, changedProperties, FIELD_LIST, newProperties } from './node-properties.js';

/** The driver serialises parameters synchronously. This many rows block the event loop for a few milliseconds. */
const ROWS_PER_QUERY = 2000;

const IS_THE_EDGE = `coalesce(${EDGE_TYPE} = row[2], ${EDGE_TYPE} IS NULL AND row[2] IS NULL) AND ${EDGE_KEY} = coalesce(row[5], '')`;
const CREATE_EDGE = `
  CREATE (a)-[:EDGE {relation_type: row[2], weight: row[3], metadata: row[4], edge_key: row[5], sievecast_order: row[6]}]->(b)`;

/** Another program's duplicate edges are read as one, with their weights summed. So only the first gets a weight. */
function upsertEdge(pattern: string): string {
  return `
    OPTIONAL MATCH ${pattern} WHERE ${IS_THE_EDGE}
    WITH a, b, row, collect(DISTINCT r) AS found
    FOREACH (none IN CASE size(found) WHEN 0 THEN [1] ELSE [] END | ${CREATE_EDGE})
    FOREACH (r IN found[0..1] | SET r.weight = coalesce(row[3], CASE WHEN size(found) > 1 THEN 1.0 END), r.metadata = row[4])
    FOREACH (r IN found[1..] | SET r.weight = null, r.metadata = row[4])`;
}

function grouped<Item>(items: Item[], groupOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const group = groupOf(item);
    if (groups.has(group)) groups.get(group)!.push(item);
    else groups.set(group, [item]);
  }
  return groups;
}

function expectAll(found: number, expected: number): void {
  if (found === expected) return;
  throw new SievecastError('conflict', 'another program has changed these nodes in Neo4j: load the graph again');
}

/** Writes within one transaction. It sets only our own properties, so unknown ones and other labels stay. */
export class ChangeWriter {
  nextEdgeOrder: number;

  constructor(
    private readonly transaction: Transaction,
    private readonly aliased: Set<number>,
    private readonly head: Head,
  ) {
    this.nextEdgeOrder = head.next_edge_order;
  }

  async write({ change, isNew }: GraphWrite): Promise<void> {
    const removed = new Set(change.removeNodes.map(({ id }) => id));
    const cut = change.removeEdges.filter(({ source, target }) => !removed.has(source) && !removed.has(target));
    // In an undirected graph, another program's duplicate of an edge may point either way.
    const pattern = this.head.directed || change.directed ? '(a)-[r:EDGE]->(b)' : '(a)-[r:EDGE]-(b)';
    await this.runForEdges(cut, `MATCH ${pattern} WHERE ${IS_THE_EDGE} DELETE r`);
    await this.runForNodes(change.removeNodes, () => [], 'DETACH DELETE n');

    const added = change.upsertNodes.filter(({ id }) => isNew(id));
    await this.inSlices(added, newProperties, 'CREATE (n:GraphNode) SET n = row');
    const updated = change.upsertNodes.filter(({ id }) => !isNew(id));
    for (const slice of slicesOf(updated, ROWS_PER_QUERY)) await this.update(slice);

    // An edge at a new node cannot exist yet, so it is created without a look-up.
    const isNewEdge = ({ source, target }: EdgeRecord): boolean => isNew(source) || isNew(target);
    const upsert = upsertEdge(pattern);
    for (const [action, edges] of grouped(change.upsertEdges, (edge) => (isNewEdge(edge) ? CREATE_EDGE : upsert))) {
      const counts = await this.runForEdges(edges, `${action} RETURN count(*)`);
      const written = counts.reduce((sum, row) => sum + Number(row.get(0)), 0);
      expectAll(written, edges.length);
    }
  }

  async writePositions({ ids, positions }: PositionBatch): Promise<void> {
    for (let start = 0; start < ids.length; start += ROWS_PER_QUERY) {
      const nodes = Array.from(ids.subarray(start, start + ROWS_PER_QUERY), (id, at) => {
        const first = (start + at) * 3;
        return { id, axes: [positions[first], positions[first + 1], positions[first + 2]] };
      });
      const placed = nodes.filter(({ axes }) => axes.every(Number.isFinite));
      await this.runForNodes(placed, ({ axes }) => axes, 'SET n.x = row[1], n.y = row[2], n.z = row[3]');
    }
  }

  private async update(nodes: NodeRecord[]): Promise<void> {
    const rows = await this.runForNodes(nodes, () => [], `RETURN row[0], ${FIELD_LIST}`);
    expectAll(rows.length, nodes.length);
    const stored = new Map(rows.map((row) => [Number(row.get(0)), attributesFrom(row.get(1))]));
    const changes = (node: NodeRecord): unknown[] => [changedProperties(stored.get(node.id)!, node)];
    await this.runForNodes(nodes, changes, 'SET n += row[1]');
  }

  /** Ids are sent as floats, which the driver serialises faster and Neo4j compares equal to integers. */
  private edgeRow({ source, target, edge_type, weight, metadata, edge_key }: EdgeRecord): unknown[] {
    const row = [source, target, edge_type ?? null, weight ?? null, metadata ? JSON.stringify(metadata) : null];
    return edge_key === undefined ? row : [...row, edge_key, BigInt(this.nextEdgeOrder++)];
  }

  private idProperty(id: number): string {
    return this.aliased.has(id) ? 'sievecast_id' : 'id';
  }

  /** Runs `action` with each node as `n`, and its id and `valuesOf` it as `row`. */
  private async runForNodes<Node extends { id: number }>(
    nodes: Node[],
    valuesOf: (node: Node) => unknown[],
    action: string,
  ): Promise<Row[]> {
    const results: Row[][] = [];
    for (const [property, group] of grouped(nodes, ({ id }) => this.idProperty(id))) {
      const query = `MATCH (n:GraphNode {${property}: row[0]}) ${action}`;
      results.push(await this.inSlices(group, (node) => [node.id, ...valuesOf(node)], query));
    }
    return results.flat();
  }

  /** Runs `action` with each edge's ends as `a` and `b`, and its `edgeRow` as `row`. */
  private async runForEdges(edges: EdgeIdentity<number>[], action: string): Promise<Row[]> {
    const results: Row[][] = [];
    const ends = (edge: EdgeRecord): string => `${this.idProperty(edge.source)} ${this.idProperty(edge.target)}`;
    for (const [properties, group] of this.aliased.size === 0 ? [['id id', edges] as const] : grouped(edges, ends)) {
      const [source, target] = properties.split(' ');
      // WITH keeps the planner from finding `b` by walking every edge of a hub.
      const query = `MATCH (a:GraphNode {${source}: row[0]}) MATCH (b:GraphNode {${target}: row[1]}) WITH a, b, row ${action}`;
      results.push(await this.inSlices(group, (edge) => this.edgeRow(edge), query));
    }
    return results.flat();
  }

  private async inSlices<Item>(items: Item[], rowOf: (item: Item) => unknown, query: string): Promise<Row[]> {
    const results: Row[][] = [];
    for (const slice of slicesOf(items, ROWS_PER_QUERY)) {
      results.push((await this.transaction.run(`UNWIND $rows AS row ${query}`, { rows: slice.map(rowOf) })).records);
    }
    return results.flat();
  }
}
