/** What an upsert does to one node or edge: a field left out stays, null removes one, and metadata merges by key. */
import {
  GraphError,
  isSameValue,
  NODE_FIELDS,
  SCORE_FIELDS,
  scoreInMetadata,
  setKey,
  timeOf,
  valueOfKey,
  type EdgeIdentity,
  type EdgeRecord,
  type Metadata,
  type NodeInput,
  type NodeRecord,
} from '../records.js';

/** A whole number stands for its decimal text. */
export type Key = string | number;

type Removable<Fields> = { [Field in keyof Fields]?: Fields[Field] | null };

/** Any other field goes to `metadata`. An `id` is skipped: the server gives those. */
export interface NodeUpsert extends Removable<Omit<NodeInput, 'id' | 'metadata_id'>> {
  metadata_id: Key;
  /** Read as `node_type`. */
  type?: string | null;
  [attribute: string]: unknown;
}

export interface EdgeName {
  source: Key;
  target: Key;
  edge_key?: Key | null;
  edge_type?: string | null;
  /** Read as `edge_type`. */
  type?: string | null;
}

/** Any other field goes to `metadata`. */
export interface EdgeUpsert extends EdgeName {
  weight?: number | null;
  metadata?: Metadata | null;
  [attribute: string]: unknown;
}

const KNOWN_NODE_FIELDS = new Set([...NODE_FIELDS, 'id', 'metadata_id', 'type', 'metadata']);
const KNOWN_EDGE_FIELDS = new Set(['source', 'target', 'edge_type', 'type', 'edge_key', 'weight', 'metadata']);
const ISO_8601 = /^\d{4}(-\d\d(-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?)?)?$/;

function isNodeField(name: string): name is (typeof NODE_FIELDS)[number] {
  return (NODE_FIELDS as readonly string[]).includes(name);
}

/** A copy that an upsert may change. */
export function withOwnMetadata<Row extends { metadata?: Metadata }>(row: Row): Row {
  return row.metadata ? { ...row, metadata: { ...row.metadata } } : { ...row };
}

function assign<Target, Field extends keyof Target>(target: Target, field: Field, value?: Target[Field] | null): void {
  if (value === null) delete target[field];
  else if (value !== undefined) target[field] = value;
}

/** The attributes that an upsert sets or, with null, removes: its unknown fields, and then its `metadata`. */
function attributesOf(upsert: NodeUpsert | EdgeUpsert, knownFields: Set<string>): Metadata {
  const attributes: Metadata = {};
  const { metadata } = upsert;
  for (const key in upsert)
    if (!knownFields.has(key) && upsert[key] !== undefined) setKey(attributes, key, upsert[key]);
  for (const key in metadata) if (metadata[key] !== undefined) setKey(attributes, key, metadata[key]);
  return attributes;
}

/** Returns whether it gave some attribute another value than the row had. */
function mergeMetadata(row: { metadata?: Metadata }, attributes: Metadata, startsAfresh: boolean): boolean {
  const merged = (!startsAfresh && row.metadata) || {};
  let differs = false;
  for (const key in attributes) {
    const value = attributes[key];
    differs ||= value !== null && !isSameValue(value, row.metadata && valueOfKey(row.metadata, key));
    if (value === null) delete merged[key];
    else setKey(merged, key, value);
  }
  assign(row, 'metadata', differs || Object.keys(merged).length > 0 ? merged : null);
  return differs;
}

function isDate(text: string): boolean {
  if (!ISO_8601.test(text) || Number.isNaN(timeOf(text))) return false;
  const day = text.slice(0, 10);
  // Date.parse would let 30 February roll over into March.
  return new Date(day).toISOString().startsWith(day);
}

/**
 * Changes the node and its `metadata` in place, since a feed of values would spend most of its time on copies. Returns
 * true if the node is sure to differ from what it was.
 */
export function applyUpsert(node: NodeRecord, upsert: NodeUpsert): boolean {
  if (typeof upsert.modified_at === 'string' && !isDate(upsert.modified_at)) {
    const problem = 'modified_at must be an ISO 8601 date, such as 2025-01-31T12:00:00Z';
    throw new GraphError(`node ${JSON.stringify(node.metadata_id)}: ${problem}`, 'modified_at');
  }
  assign(node, 'node_type', upsert.type);
  for (const field in upsert) if (isNodeField(field)) assign(node, field, upsert[field]);
  const attributes = attributesOf(upsert, KNOWN_NODE_FIELDS);
  for (const field of SCORE_FIELDS) {
    if (typeof upsert[field] === 'number') continue;
    if (field in attributes) {
      assign(node, field, scoreInMetadata(node.metadata_id, attributes, field) ?? null);
    } else if (upsert[field] === null) {
      // Left in the metadata, the removed score would come back.
      attributes[field] = null;
    }
  }
  return mergeMetadata(node, attributes, upsert.metadata === null);
}

export function upsertedEdge(before: EdgeRecord, upsert: EdgeUpsert): EdgeRecord {
  const edge = withOwnMetadata(before);
  assign(edge, 'weight', upsert.weight);
  mergeMetadata(edge, attributesOf(upsert, KNOWN_EDGE_FIELDS), upsert.metadata === null);
  return edge;
}

/** An empty type is no type, and an empty key no key. */
export function identityOf(name: EdgeName, source: number, target: number): EdgeIdentity<number> {
  const identity: EdgeIdentity<number> = { source, target };
  const [type, key] = [name.edge_type ?? name.type, String(name.edge_key ?? '')];
  if (type) identity.edge_type = type;
  if (key) identity.edge_key = key;
  return identity;
}
