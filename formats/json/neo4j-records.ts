import type { Metadata } from '../../graph/records.js';
import { Row } from '../mapping/columns.js';
import { isObject } from '../mapping/values.js';
import { addEdgeRow, type Reader, type TextFormat, type TextReading } from '../reader.js';
import { NoGraphError, shown } from '../remarks.js';
import { JsonScanner, type JsonPath } from './json-scanner.js';

/** The JavaScript driver writes an integer as its `low` and `high` 32 bits. */
function plain(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(plain);
  if (!isObject(value)) return value;
  const { low, high } = value;
  if (Number.isInteger(low) && Number.isInteger(high) && Object.keys(value).length === 2) {
    const whole = (BigInt(high as number) << 32n) + BigInt((low as number) >>> 0);
    return Number.isSafeInteger(Number(whole)) ? Number(whole) : String(whole);
  }
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, plain(inner)]));
}

/** The records of a query, as Neo4j Browser exports them. Nodes and relationships may stand in any column, list or path. */
function open(reading: TextReading): Reader {
  const { draft, mapper, remarks } = reading;
  /** A node or relationship may appear in many records, and is added only once. */
  const [seenNodes, seenEdges] = [new Set<string>(), new Set<string>()];

  function takeRecord(path: JsonPath, record: unknown): void {
    if (!isObject(record) || isObject(record.properties) || record._fields) return void walk(record);
    for (const [column, value] of Object.entries(record)) {
      if (walk(value) || value === null || path[0] === 'summary') continue;
      remarks.warn(`the column ${shown(column)} holds no node or relationship, and is not read`);
    }
  }

  /** Returns whether the value contains a node or a relationship. */
  function walk(value: unknown): boolean {
    if (typeof value !== 'object' || value === null) return false;
    const item = value as Metadata;
    const id = item.identity ?? item.elementId;
    if (id === undefined || !isObject(item.properties))
      return Object.values(value).filter((inner) => walk(inner)).length > 0;
    const seen = Array.isArray(item.labels) ? seenNodes : seenEdges;
    if (seen.has(String(id))) return true;
    seen.add(String(id));
    try {
      if (seen === seenNodes) addNode(id, item);
      else addEdge(id, item);
    } catch (error) {
      remarks.skipItem(error);
    }
    return true;
  }

  function addNode(id: unknown, { labels, properties }: Metadata): void {
    const columns = mapper.nodeColumns;
    const row = new Row([columns.fixed('identity', 'id'), columns.fixed('labels', 'node_type')], [id, labels]);
    draft.addNode(mapper.nodeOf(mapper.addAll(row, columns, properties as Metadata)));
  }

  function addEdge(id: unknown, item: Metadata): void {
    const columns = mapper.edgeColumns;
    const row = new Row()
      .add(columns.fixed('start', 'source'), item.start ?? item.startNodeElementId)
      .add(columns.fixed('end', 'target'), item.end ?? item.endNodeElementId)
      .add(columns.fixed('type', 'edge_type'), item.type);
    mapper.addAll(row, columns, item.properties as Metadata);
    addEdgeRow(reading, row, undefined, String(id));
  }

  const scanner = new JsonScanner({
    enters: (path, isList) => path.length === 0 || (path.length === 1 && isList),
    value: (path, value) => takeRecord(path, plain(value)),
  });
  return {
    write: (text) => scanner.write(text),
    end() {
      scanner.end();
      if (seenNodes.size + seenEdges.size === 0)
        throw new NoGraphError('these records hold no node and no relationship');
    },
    place: () => `line ${scanner.line}`,
  };
}

export const neo4jRecords: TextFormat = {
  name: 'neo4j-records',
  recognises: ({ head }) =>
    /^\s*(\[|\{\s*"records")/.test(head) &&
    /\{\s*"(identity|elementId)"\s*:/.test(head) &&
    /"properties"\s*:\s*\{/.test(head) &&
    /"(labels|start|startNodeElementId)"\s*:/.test(head),
  open,
};
