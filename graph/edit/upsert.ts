/** What an upsert does to one node or edge: a field left out stays, null removes one, and metadata merges by key. */
import {
  GraphError,
  NODE_FIELDS,
  SCORE_FIELDS,
  scoreInMetadata,
  setKey,
  timeOf,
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

function mergedMetadata(kept: Metadata | undefined, attributes: Metadata): Metadata | null {
  const merged = { ...kept };
  for (const key in attributes) {
    if (attributes[key] === null) delete merged[key];
    else setKey(merged, key, attributes[key]);
  }
  return Object.keys(merged).length === 0 ? null : merged;
}

function isDate(text: string): boolean {
  if (!ISO_8601.test(text) || Number.isNaN(timeOf(text))) return false;
  const day = text.slice(0, 10);
  // Date.parse would let 30 February roll over into March.
  return new Date(day).toISOString().startsWith(day);
}

export function upsertedNode(before: NodeRecord, upsert: NodeUpsert): NodeRecord {
  if (typeof upsert.modified_at === 'string' && !isDate(upsert.modified_at)) {
    const problem = 'modified_at must be an ISO 8601 date, such as 2025-01-31T12:00:00Z';
    throw new GraphError(`node ${JSON.stringify(before.metadata_id)}: ${problem}`, 'modified_at');
  }
  const node = { ...before };
  assign(node, 'node_type', upsert.type);
  for (const field of NODE_FIELDS) if (field in upsert) assign(node, field, upsert[field]);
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
  assign(node, 'metadata', mergedMetadata(upsert.metadata === null ? undefined : before.metadata, attributes));
  return node;
}

export function upsertedEdge(before: EdgeRecord, upsert: EdgeUpsert): EdgeRecord {
  const edge = { ...before };
  const kept = upsert.metadata === null ? undefined : before.metadata;
  assign(edge, 'weight', upsert.weight);
  assign(edge, 'metadata', mergedMetadata(kept, attributesOf(upsert, KNOWN_EDGE_FIELDS)));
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
