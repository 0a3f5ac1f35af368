/** Edits as the routes take them, and what each does to a draft of the graph. */
import { eachOf, type Work } from '../../runtime/work.js';
import type { Graph } from '../graph.js';
import {
  AXES,
  GraphError,
  isSameValue,
  NODE_FIELDS,
  SCORE_FIELDS,
  scoreInMetadata,
  setKey,
  timeOf,
  withOwnMetadata,
  type EdgeIdentity,
  type EdgeRecord,
  type GraphChange,
  type Metadata,
  type NodeInput,
  type NodeRecord,
} from '../records.js';
import { NO_SLOT } from '../slots.js';
import { GraphDraft } from './draft.js';
import type { EditSummary, PlannedChange } from './plan.js';

export type { EditSummary };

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

const OWN_NODE_FIELDS = new Set<string>(NODE_FIELDS);
const KNOWN_NODE_FIELDS = new Set([...NODE_FIELDS, 'id', 'metadata_id', 'type', 'metadata']);
const KNOWN_EDGE_FIELDS = new Set(['source', 'target', 'edge_type', 'type', 'edge_key', 'weight', 'metadata']);
const ISO_8601 = /^\d{4}(-\d\d(-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?)?)?$/;

function isNodeField(name: string): name is (typeof NODE_FIELDS)[number] {
  return OWN_NODE_FIELDS.has(name);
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

function mergeMetadata(row: { metadata?: Metadata }, attributes: Metadata, startsAfresh: boolean): void {
  const merged = (!startsAfresh && row.metadata) || {};
  for (const key in attributes) {
    if (attributes[key] === null) delete merged[key];
    else setKey(merged, key, attributes[key]);
  }
  assign(row, 'metadata', Object.keys(merged).length > 0 ? merged : null);
}

/** The attributes of an upsert that sets no field of the node's own, and does not start its `metadata` afresh. */
function valuesOf(upsert: NodeUpsert): Metadata | undefined {
  let hasUnknownFields = false;
  for (const field in upsert) {
    if (!KNOWN_NODE_FIELDS.has(field)) hasUnknownFields = true;
    else if (field === 'type' || isNodeField(field)) return undefined;
  }
  if (upsert.metadata === null) return undefined;
  return hasUnknownFields ? attributesOf(upsert, KNOWN_NODE_FIELDS) : upsert.metadata;
}

function isDate(text: string): boolean {
  if (!ISO_8601.test(text) || Number.isNaN(timeOf(text))) return false;
  const day = text.slice(0, 10);
  // Date.parse would let 30 February roll over into March.
  return new Date(day).toISOString().startsWith(day);
}

/** Changes the node in place. A field left out stays, null removes one, and `metadata` merges by key. */
function applyUpsert(node: NodeRecord, upsert: NodeUpsert): void {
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
  mergeMetadata(node, attributes, upsert.metadata === null);
}

function upsertedEdge(before: EdgeRecord, upsert: EdgeUpsert): EdgeRecord {
  const edge = withOwnMetadata(before);
  assign(edge, 'weight', upsert.weight);
  mergeMetadata(edge, attributesOf(upsert, KNOWN_EDGE_FIELDS), upsert.metadata === null);
  return edge;
}

/** An empty type is no type, and an empty key no key. */
function identityOf(name: EdgeName, source: number, target: number): EdgeIdentity<number> {
  const identity: EdgeIdentity<number> = { source, target };
  const [type, key] = [name.edge_type ?? name.type, String(name.edge_key ?? '')];
  if (type) identity.edge_type = type;
  if (key) identity.edge_key = key;
  return identity;
}

/** Removals apply first. Within a list, a later item builds on an earlier one. */
export interface GraphPatch {
  remove_edges?: EdgeName[];
  remove_nodes?: Key[];
  upsert_nodes?: NodeUpsert[];
  upsert_edges?: EdgeUpsert[];
}

/** Plain JSON, so that a relay can forward it. The types and ranges of its fields are checked at the door. */
export type GraphEdit =
  { kind: 'patch'; patch: GraphPatch } | { kind: 'put'; node: NodeUpsert } | { kind: 'delete'; key: Key };

/** Several edits as one change. */
export interface PlannedGroup {
  change: GraphChange;
  /** For each edit that was taken: what it did after those before it, or why it was left out. */
  outcomes: (EditSummary | Error)[];
}

export interface PlanOptions {
  /** Where the graph's nodes are now, by slot. */
  positions?: Float32Array;
  /** The most keys that a write may leave in one `metadata`. */
  maxAttributes?: number;
}

/** A group takes no further edit once it holds this many nodes and edges, so that its first edit is answered soon. */
const FULL_GROUP = 2000;

function attributeCount(row: { metadata?: Metadata } | undefined): number {
  return row?.metadata ? Object.keys(row.metadata).length : 0;
}

/** Makes one edit in a draft. */
class Editor {
  constructor(
    private readonly draft: GraphDraft,
    private readonly options: PlanOptions,
  ) {}

  *edit(edit: GraphEdit): Work<void> {
    if (edit.kind === 'put') return this.upsertNode(edit.node, true);
    const patch = edit.kind === 'patch' ? edit.patch : { remove_nodes: [edit.key] };
    const removed = new Set<number>();
    yield* eachItem(patch, 'remove_edges', (edge) => this.removeEdges(edge));
    yield* eachItem(patch, 'remove_nodes', (key) => this.removeNode(String(key), removed));
    yield* this.draft.removeEdgesAt(removed);
    yield* eachItem(patch, 'upsert_nodes', (node) => this.upsertNode(node, false));
    yield* eachItem(patch, 'upsert_edges', (edge) => this.upsertEdge(edge));
  }

  private removeEdges(name: EdgeName): void {
    const [source, target] = [this.draft.idOf(String(name.source)), this.draft.idOf(String(name.target))];
    if (source === undefined || target === undefined) return;
    for (const edge of [...this.edgesNamed(identityOf(name, source, target))])
      this.draft.setEdge(edge, undefined, edge);
  }

  private removeNode(key: string, removed: Set<number>): void {
    const id = this.draft.idOf(key);
    if (id === undefined) return;
    this.draft.setNode(id, key, undefined);
    removed.add(id);
  }

  private upsertNode(upsert: NodeUpsert, replaces: boolean): void {
    const { draft } = this;
    const key = String(upsert.metadata_id);
    const id = draft.idOf(key) ?? draft.addNode(key);
    if (!replaces && this.updateValues(id, upsert)) return;
    const stored = draft.node(id)!;
    const places = typeof upsert.x === 'number' || typeof upsert.y === 'number' || typeof upsert.z === 'number';
    const moved = places && !draft.isPlaced(id) ? this.movedTo(stored) : undefined;
    const node: NodeRecord = replaces ? { id, metadata_id: key } : stored;
    for (let at = 0; (replaces || moved) && at < AXES.length; at++) {
      const value = moved?.[at] ?? stored[AXES[at]];
      if (value !== undefined) node[AXES[at]] = value;
    }
    const attributesBefore = attributeCount(stored);
    applyUpsert(node, upsert);
    draft.setNode(id, key, this.withinLimit(node, attributesBefore));
    if (moved) draft.place(id);
  }

  /** The short way, for an upsert that only gives new values to attributes that the node has. Returns whether it was one. */
  private updateValues(id: number, upsert: NodeUpsert): boolean {
    const { draft } = this;
    const { nodes } = draft.graph;
    const values = draft.isUntouched(id) ? valuesOf(upsert) : undefined;
    if (!values) return false;
    const slot = nodes.slotOfId(id);
    let differs = false;
    for (const key in values) {
      const before = nodes.keyColumn(key)?.get(slot);
      if (before === undefined || (values[key] ?? null) === null || isNodeField(key)) return false;
      differs ||= !isSameValue(values[key], before);
    }
    if (differs) draft.updateNode({ id, values });
    return true;
  }

  /** Where the node is now, if the layout, a drag or a publisher took it from where its record has it. */
  private movedTo(node: NodeRecord): Float32Array | undefined {
    const slot = this.draft.graph.nodes.slotOfId(node.id);
    const now = slot === NO_SLOT ? undefined : this.options.positions?.subarray(slot * 3, slot * 3 + 3);
    return now?.some((value, at) => value !== Math.fround(node[AXES[at]] ?? 0)) ? now : undefined;
  }

  private idOfEnd(edge: EdgeName, end: 'source' | 'target'): number {
    const key = String(edge[end]);
    if (this.draft.hasRemoved(key)) throw new GraphError(`this batch removes the ${end} ${JSON.stringify(key)}`, end);
    return this.draft.idOf(key) ?? this.draft.addNode(key);
  }

  private upsertEdge(upsert: EdgeUpsert): void {
    const identity = identityOf(upsert, this.idOfEnd(upsert, 'source'), this.idOfEnd(upsert, 'target'));
    const [before] = this.edgesNamed(identity);
    this.draft.setEdge(
      before ?? identity,
      this.withinLimit(upsertedEdge(before ?? identity, upsert), attributeCount(before)),
      before,
    );
  }

  /** Attributes pile up over many writes. A row that a file gave more than the limit may still be changed. */
  private withinLimit<Row extends { metadata?: Metadata }>(after: Row, countBefore: number): Row {
    const { maxAttributes = Infinity } = this.options;
    const count = attributeCount(after);
    if (count <= maxAttributes || count <= countBefore) return after;
    const limit = `the limit of ${maxAttributes} (--max-attributes)`;
    throw new GraphError(`it would have ${count} attributes, which is over ${limit}`, 'metadata');
  }

  /** A name with no key means all parallel edges: the one with no key, then the keyed ones, oldest first. */
  private *edgesNamed(name: EdgeIdentity<number>): Generator<EdgeRecord> {
    const { draft } = this;
    const { source, target } = name;
    const ways =
      draft.graph.directed || source === target ? [name] : [name, { ...name, source: target, target: source }];
    for (const way of ways) {
      const edge = draft.edge(way);
      if (edge) yield edge;
    }
    if (name.edge_key === undefined) yield* draft.keyedEdges(name);
  }
}

/** Visits one list of a patch, and says in any error which item it was. */
function eachItem<List extends keyof GraphPatch>(
  patch: GraphPatch,
  list: List,
  visit: (item: NonNullable<GraphPatch[List]>[number]) => void,
): Work<void> {
  return eachOf<NonNullable<GraphPatch[List]>[number]>(patch[list] ?? [], (item, at) => {
    try {
      visit(item);
    } catch (error) {
      if (!(error instanceof GraphError)) throw error;
      const place = `${list}[${at}]`;
      throw new GraphError(`${place}: ${error.message}`, error.field ? `${place}.${error.field}` : place);
    }
  });
}

/**
 * Plans the first edits of a list, at least one, as if each were applied before the next. It touches nothing, and its
 * cost follows the size of the edits, not of the graph.
 */
export function* planGroup(graph: Graph, edits: { edit: GraphEdit }[], options: PlanOptions = {}): Work<PlannedGroup> {
  const outcomes: PlannedGroup['outcomes'] = [];
  let group: GraphDraft | undefined;
  let change: GraphChange | undefined;
  while (outcomes.length < edits.length && (group?.size ?? 0) < FULL_GROUP) {
    const draft = new GraphDraft(graph, group);
    let planned: PlannedChange;
    try {
      yield* new Editor(draft, options).edit(edits[outcomes.length].edit);
      planned = yield* draft.plan();
    } catch (error) {
      outcomes.push(error as Error);
      continue;
    }
    outcomes.push(planned.summary);
    change = group ? undefined : planned.change;
    if (group) yield* group.absorb(draft);
    group ??= draft;
  }
  return { change: change ?? (yield* (group ?? new GraphDraft(graph)).plan()).change, outcomes };
}
