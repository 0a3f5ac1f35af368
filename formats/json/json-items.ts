import type { Metadata } from '../../graph/records.js';
import { bestFor, holdsEdges, Row, type Columns } from '../mapping/columns.js';
import type { FieldMapper } from '../mapping/mapping.js';
import { isObject, Y_DOWN } from '../mapping/values.js';
import { addEdgeRow, type Reading } from '../reader.js';
import { ItemError, shown } from '../remarks.js';
import { resolveLinks } from './json-links.js';

/** What a JSON list or object contains. A wrapper contains further containers. */
export type Holder = 'wrapper' | 'nodes' | 'edges' | 'mixed' | 'extras';

const HOLDERS = new Map<string, Holder>([
  ...['nodes', 'vertices', 'entities'].map((name) => [name, 'nodes'] as const),
  ...['links', 'edges', 'rels', 'relationships', 'relations'].map((name) => [name, 'edges'] as const),
  ...['graph', 'data', 'elements'].map((name) => [name, 'wrapper'] as const),
  ['metadata', 'extras'],
]);

export const holderNamed = (name: string | number): Holder | undefined =>
  HOLDERS.get(String(name).trim().toLowerCase());

/** Interface state that Cytoscape writes for every element. */
const CYTOSCAPE_STATE = ['group', 'removed', 'selected', 'selectable', 'locked', 'grabbed', 'grabbable', 'pannable'];

const isApoc = (item: Metadata): boolean =>
  item.type === 'node'
    ? isObject(item.properties) || Array.isArray(item.labels)
    : item.type === 'relationship' && isObject(item.start);
/** In the MCP memory server's file, `type` tells only an entity from a relation. */
const isMcpMemory = (item: Metadata): boolean =>
  item.type === 'entity' ? 'entityType' in item : item.type === 'relation' && 'relationType' in item;
const isCytoscape = (item: Metadata): boolean =>
  isObject(item.data) && item.id === undefined && item.source === undefined;

/** graphology marks an undirected edge, and JSON Graph Format a directed one. */
function directionOf(item: unknown): boolean | undefined {
  if (!isObject(item)) return undefined;
  return item.undirected === true ? false : typeof item.directed === 'boolean' ? item.directed : undefined;
}

/** After a simulation, d3 has put the node itself in place of its id. */
function endIn(value: unknown): unknown {
  return isObject(value) ? (value.id ?? value.key ?? value.index ?? value.name ?? value) : value;
}

/** Unwraps the nodes and edges of each JSON dialect into rows. */
export class JsonItems {
  /** The dialect of the items so far, where they are more than plain node-link. */
  dialect?: string;

  isFinished = false;
  /** Whether the file starts like one of sievecast's own exports. */
  mayBeExport = false;
  private labelsAreText = true;
  private keysAreText = true;
  private readonly mapper: FieldMapper;

  constructor(private readonly reading: Reading) {
    this.mapper = reading.mapper;
  }

  /** `key` is the member's name, where nodes are an object and not a list. */
  add(item: unknown, holder: 'nodes' | 'edges' | 'mixed', key?: string): void {
    try {
      if (holder === 'edges' || (holder === 'mixed' && this.isEdge(item))) {
        addEdgeRow(this.reading, this.edge(item), directionOf(item));
      } else {
        this.addNode(item, key, holder === 'mixed');
      }
    } catch (error) {
      this.reading.remarks.skipItem(error);
    }
  }

  finish(): void {
    this.isFinished = true;
    // Check skipped items first, because they may be the real cause of an error in the links.
    this.reading.remarks.reportFaults(this.reading.draft.nodes.length, this.reading.draft.edgeCount);
    const { labelsAreText, keysAreText, mayBeExport } = this;
    resolveLinks(this.reading, { labelsAreText, keysAreText, mayBeExport });
  }

  private addNode(item: unknown, key: string | undefined, needsId: boolean): void {
    const row = this.node(item, key);
    const node = this.mapper.nodeOf(row);
    if (node.id === undefined && node.metadata_id === undefined) {
      if (needsId) {
        throw new ItemError(
          `${shown(item)} is neither a node with an id nor an edge with a source and a target; name them with --map`,
        );
      }
      this.labelsAreText &&= typeof row.values[bestFor('label', row.columns)] === 'string';
    }
    this.keysAreText &&= node.id === undefined && typeof node.metadata_id === 'string';
    if (this.dialect === 'cytoscape' && node.y !== undefined) (node.metadata ??= {})[Y_DOWN] = true;
    this.reading.draft.addNode(node);
  }

  /** For lists that mix nodes and edges. */
  private isEdge(item: unknown): boolean {
    if (!isObject(item)) return Array.isArray(item);
    if (item.type === 'node' || item.group === 'nodes') return false;
    if (isApoc(item) || item.group === 'edges') return true;
    return holdsEdges(Object.keys(isCytoscape(item) ? (item.data as Metadata) : item), this.mapper);
  }

  private node(item: unknown, key?: string): Row {
    const { mapper } = this;
    const columns = mapper.nodeColumns;
    const row = new Row();
    if (key !== undefined && !(isObject(item) && String(item.id) === key)) row.add(columns.fixed('key', 'id'), key);
    if (Array.isArray(item) && item.length === 2 && isObject(item[1])) {
      return mapper.addAll(row.add(columns.fixed('id', 'id'), item[0]), columns, item[1]);
    }
    if (item === null) throw new ItemError('a node is null');
    if (!isObject(item)) return row.add(columns.named(key === undefined ? 'id' : 'label'), item);
    if (isCytoscape(item)) return this.cytoscape(row, columns, item);
    if (isMcpMemory(item)) {
      const { type: _type, name, ...rest } = item;
      this.dialect = 'mcp-memory';
      return mapper.addAll(row.add(columns.fixed('name', 'id'), name), columns, rest);
    }
    if (isApoc(item) || (Array.isArray(item.labels) && isObject(item.properties))) {
      const { type, id, labels, properties, ...rest } = item;
      if (type === 'node') this.dialect = 'apoc-json';
      else rest.type = type;
      row.add(columns.fixed('id', 'id'), id).add(columns.fixed('labels', 'node_type'), labels);
      return this.unwrap(row, columns, rest, properties);
    }
    if (isObject(item.attributes) && item.key !== undefined) {
      const { key: id, attributes, ...rest } = item;
      this.dialect = 'graphology';
      return this.unwrap(row.add(columns.fixed('key', 'id'), id), columns, rest, attributes);
    }
    return mapper.addAll(row, columns, item);
  }

  private edge(item: unknown): Row {
    const { mapper } = this;
    const columns = mapper.edgeColumns;
    if (Array.isArray(item)) return this.pair(item);
    if (!isObject(item)) throw new ItemError(`an edge is an object or a pair, not ${shown(item)}`);
    if (isCytoscape(item)) return this.cytoscape(new Row(), columns, item);
    if (isApoc(item)) {
      const { type: _type, start, end, label, properties, ...rest } = item;
      this.dialect = 'apoc-json';
      const row = this.ends('start', start, 'end', end).add(columns.fixed('label', 'edge_type'), label);
      return this.unwrap(row, columns, rest, properties);
    }
    if (isObject(item.attributes) && item.source !== undefined) {
      const { source, target, attributes, ...rest } = item;
      return this.unwrap(this.ends('source', source, 'target', target), columns, rest, attributes);
    }
    if (isMcpMemory(item)) delete item.type;
    if (isObject(item.source)) item.source = endIn(item.source);
    if (isObject(item.target)) item.target = endIn(item.target);
    return mapper.addAll(new Row(), columns, item);
  }

  private ends(sourceName: string, source: unknown, targetName: string, target: unknown): Row {
    const columns = this.mapper.edgeColumns;
    return new Row(
      [columns.fixed(sourceName, 'source'), columns.fixed(targetName, 'target')],
      [endIn(source), endIn(target)],
    );
  }

  /** Two ends, and then perhaps a weight, a type or an object of attributes. */
  private pair(item: unknown[]): Row {
    if (item.length < 2) throw new ItemError(`an edge needs two ends, not ${shown(item)}`);
    const columns = this.mapper.edgeColumns;
    const row = this.ends('item 1', item[0], 'item 2', item[1]);
    item.slice(2).forEach((value, at) => {
      const field =
        at > 0 ? undefined : typeof value === 'string' && Number.isNaN(Number(value)) ? 'edge_type' : 'weight';
      if (isObject(value)) this.mapper.addAll(row, columns, value);
      else row.add(columns.fixed(`item ${at + 3}`, field), value);
    });
    return row;
  }

  private cytoscape(row: Row, columns: Columns, { data, ...rest }: Metadata): Row {
    this.dialect = 'cytoscape';
    const isEmpty = (value: unknown): boolean =>
      value === '' ||
      (Array.isArray(value) && value.length === 0) ||
      (isObject(value) && Object.keys(value).length === 0);
    const kept = Object.entries(rest).filter(([name, value]) => !CYTOSCAPE_STATE.includes(name) && !isEmpty(value));
    if (Object.hasOwn(rest, 'selected'))
      this.reading.remarks.note("Cytoscape's selected, locked and like flags are not kept");
    return this.unwrap(row, columns, Object.fromEntries(kept), data);
  }

  private unwrap(row: Row, columns: Columns, outer: Metadata, inner: unknown): Row {
    if (isObject(inner)) this.mapper.addAll(row, columns, inner);
    else row.add(columns.named('properties'), inner);
    return this.mapper.addAll(row, columns, outer);
  }
}
