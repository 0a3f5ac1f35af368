import { setImmediate as nextTurn } from 'node:timers/promises';
import { isNode, isPath, isRelationship, type Node, type Record as QueryRow, type Relationship } from 'neo4j-driver';
import { Row } from '../../formats/mapping/columns.js';
import { FieldMapper, keyed, type DraftEdge } from '../../formats/mapping/mapping.js';
import type { End } from '../../formats/mapping/values.js';
import type { ReadOptions } from '../../formats/options.js';
import { GraphBuilder, type BuiltGraph } from '../../graph/builder.js';
import { GraphError, type Metadata, type NodeInput } from '../../graph/records.js';
import { isJsonObject } from '../../protocol/json.js';
import { slicesOf } from '../../runtime/work.js';
import { plainProperties, plainValue } from './values.js';

/** What one row of a user's query holds. */
interface RowParts {
  nodes: Node[];
  relationships: Relationship[];
  /** The other columns, as JSON values. */
  columns: Metadata;
  /** The columns that hold one node each. */
  nodeColumns: Map<string, Node>;
}

/** Takes whole entities out of a value, also from paths and lists. False if it holds none. */
function takeEntities(value: unknown, parts: RowParts): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (isNode(value)) parts.nodes.push(value);
  else if (isRelationship(value)) parts.relationships.push(value);
  else if (isPath(value))
    takeEntities([value.start, value.segments.map((step) => [step.relationship, step.end])], parts);
  else return Array.isArray(value) && value.filter((item) => takeEntities(item, parts)).length > 0;
  return true;
}

/** `RETURN n.name` gives a column called "n.name", which means `name` unless another column would too. */
function shortName(name: string, names: string[]): string {
  const withoutVariable = (full: string): string => full.replace(/^\w+\.(?=\w+$)/, '');
  const short = withoutVariable(name);
  return short === name || names.some((other) => other !== name && withoutVariable(other) === short) ? name : short;
}

function partsOf(row: QueryRow): RowParts {
  const parts: RowParts = { nodes: [], relationships: [], columns: {}, nodeColumns: new Map() };
  const names = row.keys as string[];
  const columns: [string, unknown][] = [];
  names.forEach((name, at) => {
    const value: unknown = row.get(at);
    if (value === null) return;
    if (!takeEntities(value, parts)) columns.push([shortName(name, names), plainValue(value)]);
    else if (isNode(value as object)) parts.nodeColumns.set(name, value as Node);
  });
  // `RETURN n {.id, .name}` gives the columns as one map.
  const only = names.length === 1 ? columns[0]?.[1] : undefined;
  parts.columns = isJsonObject(only) ? only : Object.fromEntries(columns);
  return parts;
}

/** A node that came as a whole entity. */
interface Entity {
  node: NodeInput;
  label: string;
}

const ITEMS_PER_TURN = 10_000;

/** Makes a graph of the rows of a nodes query and an edges query. A row holds whole entities, named columns or both. */
export class QueriedGraph {
  private readonly mapper: FieldMapper;
  private readonly nodes: NodeInput[] = [];
  private readonly edges: DraftEdge[] = [];
  /** By element id. */
  private readonly entities = new Map<string, Entity>();
  private readonly relationships = new Set<string>();
  /** The element ids that edges name as their ends. */
  private readonly ends = new Set<string>();
  /** Nodes that came as columns, by key. */
  private readonly named = new Map<string, NodeInput>();
  /** Nodes that have an `id` beside their key. An edge may name them by either. */
  private readonly byOwnId = new Map<string, NodeInput>();
  private impliedEntities = 0;

  constructor(private readonly options: ReadOptions) {
    this.mapper = new FieldMapper(options);
  }

  addNodeRow(row: QueryRow): void {
    const { nodes, columns } = partsOf(row);
    for (const entity of nodes) {
      if (!this.entities.has(entity.elementId)) this.nodes.push(this.mapEntity(entity, columns));
    }
    if (nodes.length > 0 || row.keys.every((name) => row.get(name) === null)) return;
    const node = this.mapNode(columns);
    this.nodes.push(node);
    this.named.set(node.metadata_id, node);
  }

  addEdgeRow(row: QueryRow): void {
    const { nodes, relationships, columns, nodeColumns } = partsOf(row);
    for (const relationship of relationships) this.addRelationship(relationship, columns);
    if (relationships.length === 0) this.addNamedEdge(columns, nodeColumns);
    for (const node of nodes) if (this.ends.has(node.elementId)) this.addEnd(node);
  }

  /** The ends that neither query returned. Pass each to `addEnd`. */
  unknownEnds(): string[] {
    return [...this.ends].filter((element) => !this.entities.has(element) && !this.named.has(element));
  }

  addEnd(entity: Node): void {
    if (this.entities.has(entity.elementId) || this.named.has(entity.elementId)) return;
    const node = this.mapEntity(entity, {});
    const listed = this.named.get(node.metadata_id);
    if (listed) {
      this.entities.set(entity.elementId, { node: listed, label: '' });
    } else if (this.named.size > 0 && node.metadata_id === entity.elementId) {
      throw new GraphError(
        "its ends cannot be told from the nodes query's columns: return source and target as columns too",
      );
    } else {
      this.nodes.push(node);
      this.impliedEntities++;
    }
  }

  async build(): Promise<BuiltGraph> {
    this.separateKeys();
    this.mapper.finish(this.nodes);
    const builder = new GraphBuilder();
    builder.parallelEdges = this.options.parallelEdges;
    builder.directed = this.options.direction !== 'undirected';
    for (const slice of slicesOf(this.nodes, ITEMS_PER_TURN)) {
      for (const node of slice) builder.addNode(node);
      await nextTurn();
    }
    const keyOf = (end: End): string => {
      const text = String(end);
      const isKey = typeof end === 'string' && builder.hasNode(text);
      return (isKey ? undefined : (this.entities.get(text)?.node ?? this.byOwnId.get(text)))?.metadata_id ?? text;
    };
    for (const slice of slicesOf(this.edges, ITEMS_PER_TURN)) {
      for (const edge of slice) builder.addEdge({ ...edge, source: keyOf(edge.source), target: keyOf(edge.target) });
      await nextTurn();
    }
    const built = builder.build();
    return { ...built, impliedNodes: built.impliedNodes + this.impliedEntities };
  }

  private mapNode(attributes: Metadata, spareKey?: string): NodeInput {
    const { mapper } = this;
    const draft = mapper.nodeOf(mapper.addAll(new Row(), mapper.nodeColumns, attributes));
    const ownId = draft.metadata_id === undefined ? undefined : draft.id;
    const key = draft.metadata_id ?? draft.id ?? spareKey;
    // If there is no key, the mapper throws its usual error.
    const node = key === undefined ? mapper.node(attributes) : keyed(draft, String(key));
    if (ownId !== undefined) this.byOwnId.set(String(ownId), node);
    return node;
  }

  private mapEntity({ elementId, labels, properties }: Node, columns: Metadata): NodeInput {
    const node = this.mapNode({ labels, ...plainProperties(properties), ...columns }, elementId);
    this.entities.set(elementId, { node, label: labels[0] ?? '' });
    return node;
  }

  private addRelationship(relationship: Relationship, columns: Metadata): void {
    const { elementId, startNodeElementId, endNodeElementId, type, properties } = relationship;
    // A pattern with no direction finds each relationship twice.
    if (this.relationships.has(elementId)) return;
    this.relationships.add(elementId);
    this.ends.add(startNodeElementId).add(endNodeElementId);
    const family = this.mapper.edgeColumns;
    const row = new Row()
      .add(family.fixed('start', 'source'), startNodeElementId)
      .add(family.fixed('end', 'target'), endNodeElementId);
    const isTypedOtherwise = 'relation_type' in properties || 'edge_type' in columns || 'type' in columns;
    if (!isTypedOtherwise) row.add(family.fixed('type', 'edge_type'), type);
    const edge = this.mapper.edgeOf(this.mapper.addAll(row, family, { ...plainProperties(properties), ...columns }));
    edge.edge_key ??= elementId;
    this.edges.push(edge);
  }

  /** An end may be a whole node: `RETURN a AS source, b AS target`. */
  private addNamedEdge(columns: Metadata, nodeColumns: Map<string, Node>): void {
    const row = new Row();
    const family = this.mapper.edgeColumns;
    for (const [name, { elementId }] of nodeColumns) {
      const column = family.named(name);
      if (!column.roles.some(({ field }) => field === 'source' || field === 'target')) continue;
      row.add(column, elementId);
      this.ends.add(elementId);
    }
    this.mapper.addAll(row, family, columns);
    // OPTIONAL MATCH gives rows with no relationship.
    if (row.columns.length > 0) this.edges.push(this.mapper.edgeOf(row));
  }

  /** Ids often start from 1 for each label. If labels share a key, their nodes get keys like "Person:1". */
  private separateKeys(): void {
    const labelOfKey = new Map<string, string>();
    const clashing = new Set<string>();
    for (const { node, label } of this.entities.values()) {
      const other = labelOfKey.get(node.metadata_id) ?? label;
      if (other !== label) clashing.add(label).add(other);
      labelOfKey.set(node.metadata_id, label);
    }
    for (const [elementId, { node, label }] of this.entities) {
      if (label === '' || !clashing.has(label) || node.metadata_id === elementId) continue;
      node.label ??= node.metadata_id;
      node.metadata_id = `${label}:${node.metadata_id}`;
    }
  }
}
