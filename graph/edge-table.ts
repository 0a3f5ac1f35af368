import { Column, type MemorySize } from './column.js';
import type { NodeRows } from './node-table.js';
import { numberOrNone, type EdgeRecord, type Metadata } from './records.js';
import { RowTable } from './row-table.js';
import { grown, nextCapacity, NO_SLOT } from './slots.js';

/** What an entry of `EdgeRows.keyed` takes, with its name. */
const KEYED_EDGE_BYTES = 128;

function keyedName(source: number, target: number, type: string | undefined, key: string): string {
  return `${source} ${target} ${type?.length ?? ''} ${type ?? ''}${key}`;
}

/**
 * What never changes about an edge once it has a slot, shared as `NodeRows` are. Adjacency is two lists a node,
 * threaded through `nextOut` and `nextIn`, so an edge is added in constant time. The lists hold the edges of all
 * versions, so a walk must test each against its own version.
 */
export class EdgeRows {
  /** The edge's number on the wire. It ascends with the slot, and is never given twice within a lineage. */
  id = new Uint32Array(0);
  /** Node slots. */
  source = new Uint32Array(0);
  target = new Uint32Array(0);
  nextOut = new Int32Array(0);
  nextIn = new Int32Array(0);
  /** The newest version's edges that have a key. Any number of them may be parallel, so no walk looks for one. */
  readonly keyed = new Map<string, number>();
}

/** One version of the edges. */
export class EdgeTable extends RowTable {
  nextId = 0;
  keyedCount = 0;
  type = Column.EMPTY;
  key = Column.EMPTY;
  weight = Column.EMPTY;

  constructor(
    private readonly nodes: NodeRows,
    readonly rows: EdgeRows = new EdgeRows(),
  ) {
    super();
  }

  get id(): Uint32Array {
    return this.rows.id;
  }

  get source(): Uint32Array {
    return this.rows.source;
  }

  get target(): Uint32Array {
    return this.rows.target;
  }

  next(): EdgeTable {
    return this.succeededBy(new EdgeTable(this.nodes, this.rows));
  }

  typeOf(edge: number): string | undefined {
    return this.type.get(edge) as string | undefined;
  }

  keyOf(edge: number): string | undefined {
    return this.key.get(edge) as string | undefined;
  }

  /** The weight that clients and the layout see: 1 where none was given. */
  weightOf(edge: number): number {
    const weight = this.weight.number(edge);
    return Number.isNaN(weight) ? 1 : weight;
  }

  /** The edge from `source` to `target` with exactly this type and key. Ask only the newest version. */
  find(source: number, target: number, type: string | undefined, key?: string): number {
    if (key !== undefined) return this.rows.keyed.get(keyedName(source, target, type, key)) ?? NO_SLOT;
    return this.parallel(source, target, type).find((edge) => this.keyOf(edge) === undefined) ?? NO_SLOT;
  }

  /** The edges of this type between two nodes, whatever their keys, oldest first. */
  between(source: number, target: number, type: string | undefined, directed: boolean): number[] {
    const back = directed || source === target ? [] : this.parallel(target, source, type);
    return [...this.parallel(source, target, type), ...back].sort((a, b) => a - b);
  }

  /** The edges that meet the node. A self-loop comes once. */
  at(node: number): number[] {
    const { source, nextOut, nextIn } = this.rows;
    const edges: number[] = [];
    for (let edge = this.nodes.firstOut[node]; edge !== NO_SLOT; edge = nextOut[edge]) {
      if (this.alive.has(edge)) edges.push(edge);
    }
    for (let edge = this.nodes.firstIn[node]; edge !== NO_SLOT; edge = nextIn[edge]) {
      if (this.alive.has(edge) && source[edge] !== node) edges.push(edge);
    }
    return edges;
  }

  append(source: number, target: number, type?: string, key?: string): number {
    const { nodes, rows, writer } = this;
    if (this.slotCount === rows.id.length) this.reserve(nextCapacity(this.slotCount));
    const edge = this.slotCount++;
    rows.id[edge] = this.nextId++;
    rows.source[edge] = source;
    rows.target[edge] = target;
    rows.nextOut[edge] = nodes.firstOut[source];
    nodes.firstOut[source] = edge;
    rows.nextIn[edge] = nodes.firstIn[target];
    nodes.firstIn[target] = edge;
    this.setAlive(edge, true);
    if (type !== undefined) this.type = this.type.with(edge, type, writer);
    if (key !== undefined) {
      this.key = this.key.with(edge, key, writer);
      this.keyedCount = rows.keyed.set(keyedName(source, target, type, key), edge).size;
    }
    return edge;
  }

  write(edge: number, weight: number | undefined, metadata: Metadata | undefined): void {
    this.weight = this.weight.with(edge, numberOrNone(weight), this.writer);
    this.setMetadata(edge, metadata);
    if (this.version > 0) this.setChangedAt(edge);
  }

  remove(edge: number): void {
    const { source, target, keyed } = this.rows;
    const key = this.keyOf(edge);
    if (key !== undefined) keyed.delete(keyedName(source[edge], target[edge], this.typeOf(edge), key));
    this.keyedCount = keyed.size;
    this.key = this.key.with(edge, undefined, this.writer);
    this.type = this.type.with(edge, undefined, this.writer);
    this.write(edge, undefined, undefined);
    this.setAlive(edge, false);
  }

  record(edge: number, hiddenKeys?: readonly string[]): EdgeRecord {
    const { id } = this.nodes;
    const record: EdgeRecord = { source: id[this.rows.source[edge]], target: id[this.rows.target[edge]] };
    let value: unknown;
    if ((value = this.type.get(edge)) !== undefined) record.edge_type = value as string;
    if ((value = this.key.get(edge)) !== undefined) record.edge_key = value as string;
    if ((value = this.weight.get(edge)) !== undefined) record.weight = value as number;
    const metadata = this.metadataOf(edge, hiddenKeys);
    if (metadata !== undefined) record.metadata = metadata;
    return record;
  }

  reserve(capacity: number): void {
    const { rows } = this;
    rows.id = grown(rows.id, capacity);
    rows.source = grown(rows.source, capacity);
    rows.target = grown(rows.target, capacity);
    rows.nextOut = grown(rows.nextOut, capacity);
    rows.nextIn = grown(rows.nextIn, capacity);
  }

  protected fieldColumns(): Column[] {
    return [this.type, this.key, this.weight];
  }

  protected sharedSize(): MemorySize {
    return { heap: this.keyedCount * KEYED_EDGE_BYTES, buffers: this.rows.id.byteLength * 5 };
  }

  private parallel(from: number, to: number, type: string | undefined): number[] {
    if (from === NO_SLOT || to === NO_SLOT) return [];
    const { source, target, nextOut, nextIn } = this.rows;
    // Each list holds them all. Walking both until one ends keeps a hub from making every look-up slow.
    const leaving: number[] = [];
    const entering: number[] = [];
    let out = this.nodes.firstOut[from];
    let into = this.nodes.firstIn[to];
    for (; out !== NO_SLOT && into !== NO_SLOT; out = nextOut[out], into = nextIn[into]) {
      if (target[out] === to && this.alive.has(out) && this.typeOf(out) === type) leaving.push(out);
      if (source[into] === from && this.alive.has(into) && this.typeOf(into) === type) entering.push(into);
    }
    return out === NO_SLOT ? leaving : entering;
  }
}
