import type { Transaction } from 'neo4j-driver';
import { GraphBuilder, type SourceEdge } from '../../graph/builder.js';
import { ID_LIMIT, type NodeInput } from '../../graph/records.js';
import { lockHead, type Head } from './head.js';
import { eachRow } from './link.js';
import { attributesFrom, FIELD_LIST } from './node-properties.js';
import { metadataIn, numberIn, textIn } from './values.js';

export interface FoundGraph {
  head: Head;
  builder: GraphBuilder;
  /** Nodes whose own `id` we cannot use, and that are found by `sievecast_id` instead. */
  aliased: Set<number>;
}

interface FoundNode {
  element: string;
  node: Partial<NodeInput>;
  /** The property `id`, as text. */
  ownId?: string;
  alias?: number;
}

/** Cypher for the type of the edge `r`, whatever another program put there. */
export const EDGE_TYPE = 'toStringOrNull(r.relation_type)';
export const EDGE_KEY = "coalesce(toStringOrNull(r.edge_key), '')";

function usableId(value: unknown): number | undefined {
  const id = typeof value === 'string' ? undefined : numberIn(value);
  return id !== undefined && Number.isInteger(id) && id >= 0 && id < ID_LIMIT ? id : undefined;
}

async function readNodes(transaction: Transaction): Promise<FoundNode[]> {
  const found: FoundNode[] = [];
  const query = `MATCH (n:GraphNode) RETURN elementId(n), n.id, n.sievecast_id, n.metadata_id, ${FIELD_LIST}`;
  await eachRow(transaction, query, {}, (row) => {
    const node: Partial<NodeInput> = attributesFrom(row.get(4));
    node.id = usableId(row.get(1));
    node.metadata_id = textIn(row.get(3));
    found.push({ element: row.get(0), node, ownId: textIn(row.get(1)), alias: usableId(row.get(2)) });
  });
  return found;
}

/** Gives an alias to each node whose id is missing, too large or a duplicate. Returns the newly aliased nodes. */
function assignIds(found: FoundNode[], nextId: number): FoundNode[] {
  const uses = new Map<number | undefined, number>();
  for (const { node } of found) uses.set(node.id, (uses.get(node.id) ?? 0) + 1);
  const taken = new Set<number>();
  const take = (id: number | undefined): boolean => id !== undefined && !taken.has(id) && Boolean(taken.add(id));
  const needAlias = found
    .filter(({ alias }) => !take(alias))
    .filter(({ node, alias }) => alias !== undefined || uses.get(node.id) !== 1 || !take(node.id));
  for (const id of taken) nextId = Math.max(nextId, id + 1);
  for (const { node } of needAlias) nextId = Math.max(nextId, (node.id ?? -1) + 1);
  for (const entry of needAlias) entry.alias = take(entry.node.id) ? entry.node.id : undefined;
  for (const entry of needAlias) {
    // Past the highest id, aliases wrap around, as a graph's ids do.
    for (; entry.alias === undefined; nextId++) if (take(nextId % ID_LIMIT)) entry.alias = nextId % ID_LIMIT;
  }
  for (const { node, alias } of found) node.id = alias ?? node.id;
  return needAlias;
}

/** A node with no key uses its id. If nodes share a key, the lowest id keeps it and the others get "key#id". */
function assignKeys(found: FoundNode[]): void {
  const taken = new Set<string>();
  const keyless = found.filter(({ node }) => {
    return node.metadata_id === undefined || taken.has(node.metadata_id) || !taken.add(node.metadata_id);
  });
  for (const { node, ownId } of keyless) {
    let key = node.metadata_id ?? ownId ?? String(node.id);
    while (taken.has(key)) key += `#${node.id}`;
    taken.add((node.metadata_id = key));
  }
}

async function readEdges(transaction: Transaction, found: FoundNode[], builder: GraphBuilder): Promise<void> {
  const keys = new Map(found.map(({ node }) => [node.id, node.metadata_id]));
  const aliased = found.filter(({ alias }) => alias !== undefined);
  const aliases = Object.fromEntries(aliased.map(({ element, alias }) => [element, BigInt(alias!)]));
  const idOf = (node: string): string =>
    aliased.length === 0 ? `${node}.id` : `coalesce($aliases[elementId(${node})], ${node}.id)`;
  // A row for each source, not each edge: the driver spends more on a row than on its values.
  const query = `
    MATCH (a:GraphNode)
    RETURN ${idOf('a')}, [(a)-[r:EDGE]->(b:GraphNode) | [${idOf('b')}, ${EDGE_TYPE}, r.weight, r.metadata, ${EDGE_KEY}, r.sievecast_order]]`;
  const keyed: { edge: SourceEdge; order: number }[] = [];
  await eachRow(transaction, query, { aliases }, (row) => {
    const source = keys.get(usableId(row.get(0)));
    for (const [end, type, weight, metadata, key, order] of row.get(1) as unknown[][]) {
      const target = keys.get(usableId(end));
      // Another program added one of the ends after the nodes were read.
      if (source === undefined || target === undefined) continue;
      const edge = {
        source,
        target,
        edge_type: textIn(type),
        weight: numberIn(weight),
        metadata: metadataIn(metadata),
      };
      if (key === '') builder.addEdge(edge);
      else keyed.push({ edge: { ...edge, edge_key: key as string, keepKey: true }, order: numberIn(order) ?? 0 });
    }
  });
  for (const { edge } of keyed.sort((a, b) => a.order - b.order)) builder.addEdge(edge);
}

/** If `holder` is given, new aliases are also stored, so that those ids stay stable. */
export async function readGraph(transaction: Transaction, holder: string | undefined): Promise<FoundGraph> {
  const head = await lockHead(transaction, holder);
  const found = await readNodes(transaction);
  const newlyAliased = assignIds(found, head.next_id);
  assignKeys(found.sort((a, b) => a.node.id! - b.node.id!));

  const builder = new GraphBuilder();
  builder.directed = head.directed;
  for (const { node } of found) builder.addNode(node as NodeInput);
  await readEdges(transaction, found, builder);

  if (holder !== undefined && newlyAliased.length > 0) {
    await transaction.run(
      'UNWIND $rows AS row MATCH (n:GraphNode) WHERE elementId(n) = row[0] SET n.sievecast_id = row[1]',
      { rows: newlyAliased.map(({ element, alias }) => [element, BigInt(alias!)]) },
    );
  }
  const aliased = new Set(found.flatMap(({ alias }) => alias ?? []));
  return { head, builder, aliased };
}
