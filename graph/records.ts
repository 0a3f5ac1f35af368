/** Nodes and edges as plain objects: the form in which they enter and leave the columnar graph. */

/** Ids stay below this, because the plain dialect's frontend keeps flags in the top six bits. */
export const ID_LIMIT = 2 ** 26;

export type Metadata = Record<string, unknown>;

export interface NodeInput {
  /** The id that the source asks for. */
  id?: number;
  /** The user's own key. */
  metadata_id: string;
  /** Left out, the key is shown. */
  label?: string;
  node_type?: string;
  namespace?: string;
  domain?: string;
  quality_score?: number;
  authority_score?: number;
  /** ISO 8601. */
  modified_at?: string;
  x?: number;
  y?: number;
  z?: number;
  metadata?: Metadata;
}

export interface NodeRecord extends NodeInput {
  id: number;
}

export interface NodeUpdate {
  id: number;
  values: Metadata;
}

export interface EdgeIdentity<End> {
  source: End;
  target: End;
  edge_type?: string;
  /** Tells parallel edges apart. */
  edge_key?: string;
}

interface Edge<End> extends EdgeIdentity<End> {
  weight?: number;
  metadata?: Metadata;
}

/** An edge whose ends are named by `metadata_id`. */
export type EdgeInput = Edge<string>;

/** An edge whose ends are named by `id`. */
export type EdgeRecord = Edge<number>;

/**
 * One all-or-nothing step from a graph to the next. Removals apply first. Upserts are whole records. An edge is named
 * exactly as the graph holds it, with its key and the right way round, in an undirected graph too.
 */
export interface GraphChange {
  /** Includes every edge of every removed node. */
  removeEdges: EdgeIdentity<number>[];
  removeNodes: { id: number; metadata_id: string }[];
  /** New nodes stand in the order in which their ids were given. */
  upsertNodes: NodeRecord[];
  upsertEdges: EdgeRecord[];
  /**
   * Other nodes, of which only some keys of `metadata` that they have get new values. A feed of values spends most of
   * its time on whole records otherwise. Stores and relays never see this list: see `withWholeRecords`.
   */
  updateNodes?: NodeUpdate[];
  /** `Graph.nextId` after this change. */
  nextId: number;
  /** The ids of new nodes, where those are below the `nextId` before this change. */
  reusedIds?: number[];
  /** Upserted nodes that go to their position even if the graph has that one already, because they moved away. */
  placedIds?: number[];
  /** Set when it changes. */
  directed?: boolean;
}

export function isEmptyChange(change: GraphChange): boolean {
  const lists = [change.removeEdges, change.removeNodes, change.upsertNodes, change.upsertEdges];
  return change.directed === undefined && !change.updateNodes && lists.every((list) => list.length === 0);
}

/** Deep equality of JSON-like values. The order of keys does not count, and an undefined field is a missing one. */
export function isSameValue(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return Object.is(a, b);
  if (Array.isArray(a) || Array.isArray(b)) {
    if (!Array.isArray(a) || !Array.isArray(b) || a.length !== b.length) return false;
    return a.every((item, at) => isSameValue(item, b[at]));
  }
  const [ours, theirs] = [a as Metadata, b as Metadata];
  for (const key in ours) if (!isSameValue(ours[key], valueOfKey(theirs, key))) return false;
  for (const key in theirs) if (theirs[key] !== undefined && !Object.hasOwn(ours, key)) return false;
  return true;
}

/** A user's key may be `constructor` or `__proto__`. These two treat such a key like any other. */
export function valueOfKey(metadata: Metadata, key: string): unknown {
  return Object.hasOwn(metadata, key) ? metadata[key] : undefined;
}

export function setKey(metadata: Metadata, key: string, value: unknown): void {
  if (key !== '__proto__') metadata[key] = value;
  else Object.defineProperty(metadata, key, { value, enumerable: true, writable: true, configurable: true });
}

/** A copy that can be changed in place. */
export function withOwnMetadata<Row extends { metadata?: Metadata }>(row: Row): Row {
  return row.metadata ? { ...row, metadata: { ...row.metadata } } : { ...row };
}

/**
 * About how much of V8's heap a JSON-like value takes. An instance of a class is taken to be shared, and so free. An
 * object's first keys are likely those of its neighbours too, while in a large one each has a text and an entry of its own.
 */
export function heapBytesOf(value: unknown): number {
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value !== 'object' || value === null) return 0;
  let bytes = 48;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length; at++) bytes += 8 + heapBytesOf(value[at]);
    return bytes;
  }
  if ((Object.getPrototypeOf(value) ?? Object.prototype).constructor.name !== 'Object') return 0;
  let keys = 0;
  for (const key in value) bytes += (++keys > 16 ? 128 : 32) + key.length + heapBytesOf((value as Metadata)[key]);
  return bytes;
}

/** Input that cannot be part of a graph. The message is fit to show to the user. */
export class GraphError extends Error {
  constructor(
    message: string,
    readonly field?: string,
  ) {
    super(message);
  }
}

export const AXES = ['x', 'y', 'z'] as const;
export const SCORE_FIELDS = ['quality_score', 'authority_score'] as const;
export type ScoreField = (typeof SCORE_FIELDS)[number];
/** The fields of a node that a write may set, beside `metadata`. */
export const NODE_FIELDS = [
  'label',
  'node_type',
  'namespace',
  'domain',
  'modified_at',
  ...SCORE_FIELDS,
  ...AXES,
] as const;
/** What a missing score counts as. */
export const MISSING_SCORE = 0.5;

/** Arrays of numbers, such as a store's pages, hold NaN for a missing value. Records and columns hold undefined. */
export function numberOrNone(number: number | undefined): number | undefined {
  return Number.isNaN(number) ? undefined : number;
}

/** A score that stands in `metadata`, as a number or as text. Throws if what stands there is no score. */
export function scoreInMetadata(key: string, metadata: Metadata | undefined, field: ScoreField): number | undefined {
  const given = metadata?.[field];
  if (given === undefined || given === null || Number.isNaN(given)) return undefined;
  if (typeof given === 'string' && /^\s*(nan)?\s*$/i.test(given)) return undefined;
  const score = typeof given === 'string' ? Number(given) : given;
  if (typeof score === 'number' && score >= 0 && score <= 1) return score;
  throw new GraphError(
    `node ${JSON.stringify(key)}: metadata.${field} must be a number from 0 to 1, not ${JSON.stringify(given)}`,
    `metadata.${field}`,
  );
}

/** Milliseconds for an ISO 8601 text, or NaN. A time with no zone is UTC, so that every machine agrees. */
export function timeOf(modifiedAt: string | undefined): number {
  if (modifiedAt === undefined) return NaN;
  return Date.parse(/T[\d:.]+$/.test(modifiedAt) ? `${modifiedAt}Z` : modifiedAt);
}
