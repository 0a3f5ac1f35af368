import { Dictionary, grown, nextCapacity, NO_SLOT } from './columns.js';
import type { NodeTable } from './node-table.js';
import type { EdgeRecord, Metadata } from './records.js';

function keyedName(source: number, target: number, type: number, key: string): string {
  return `${source} ${target} ${type} ${key}`;
}

/**
 * Every edge, a column each, indexed by slot. Adjacency is two lists a node, threaded through `nextOut` and `nextIn`,
 * so an edge is added in constant time. A removed edge stays in its lists: a walk must test `alive`.
 */
export class EdgeTable {
  count = 0;
  slotCount = 0;
  /** The edge's number on the wire. It ascends with the slot, and is never given twice within a lineage. */
  id = new Uint32Array(0);
  nextId = 0;
  alive = new Uint8Array(0);
  /** Node slots. */
  source = new Uint32Array(0);
  target = new Uint32Array(0);
  type = new Uint32Array(0);
  /** NaN where none was given. */
  weight = new Float64Array(0);
  nextOut = new Int32Array(0);
  nextIn = new Int32Array(0);
  /** The graph version that last wrote the edge. */
  changedAt = new Uint32Array(0);
  readonly metadata = new Map<number, Metadata>();
  /** The `edge_key` of those that have one. A removed edge keeps it, so that older views can still name the edge. */
  readonly key = new Map<number, string>();
  /** Any number of keyed edges may be parallel, so they are not found by a walk. */
  private readonly keyed = new Map<string, number>();

  constructor(
    private readonly nodes: NodeTable,
    readonly types: Dictionary = new Dictionary(),
  ) {}

  /** The edge from `source` to `target` with exactly this type and key. */
  find(source: number, target: number, typeName: string | undefined, key?: string): number {
    const type = this.types.find(typeName);
    if (type === undefined) return NO_SLOT;
    if (key !== undefined) return this.keyed.get(keyedName(source, target, type, key)) ?? NO_SLOT;
    return this.parallel(source, target, typeName).find((edge) => !this.key.has(edge)) ?? NO_SLOT;
  }

  /** The edges of this type between two nodes, whatever their keys, oldest first. */
  between(source: number, target: number, typeName: string | undefined, directed: boolean): number[] {
    const back = directed || source === target ? [] : this.parallel(target, source, typeName);
    return [...this.parallel(source, target, typeName), ...back].sort((a, b) => a - b);
  }

  private parallel(source: number, target: number, typeName: string | undefined): number[] {
    const type = this.types.find(typeName);
    if (type === undefined || source === NO_SLOT || target === NO_SLOT) return [];
    // Each list holds them all. Walking both until one ends keeps a hub from making every look-up slow.
    const leaving: number[] = [];
    const entering: number[] = [];
    let out = this.nodes.firstOut[source];
    let into = this.nodes.firstIn[target];
    for (; out !== NO_SLOT && into !== NO_SLOT; out = this.nextOut[out], into = this.nextIn[into]) {
      if (this.target[out] === target && this.type[out] === type && this.alive[out] === 1) leaving.push(out);
      if (this.source[into] === source && this.type[into] === type && this.alive[into] === 1) entering.push(into);
    }
    return out === NO_SLOT ? leaving : entering;
  }

  /** Every edge that has met the node, removed ones too. A self-loop comes once. */
  everAt(node: number): number[] {
    const edges: number[] = [];
    for (let edge = this.nodes.firstOut[node]; edge !== NO_SLOT; edge = this.nextOut[edge]) edges.push(edge);
    for (let edge = this.nodes.firstIn[node]; edge !== NO_SLOT; edge = this.nextIn[edge]) {
      if (this.source[edge] !== node) edges.push(edge);
    }
    return edges;
  }

  /** The edges that meet the node now. */
  at(node: number): number[] {
    return this.everAt(node).filter((edge) => this.alive[edge] === 1);
  }

  append(source: number, target: number, type: number, key?: string): number {
    if (this.slotCount === this.id.length) this.reserve(nextCapacity(this.slotCount));
    const { nodes } = this;
    const edge = this.slotCount++;
    this.count++;
    this.id[edge] = this.nextId++;
    this.alive[edge] = 1;
    this.source[edge] = source;
    this.target[edge] = target;
    this.type[edge] = type;
    this.nextOut[edge] = nodes.firstOut[source];
    nodes.firstOut[source] = edge;
    this.nextIn[edge] = nodes.firstIn[target];
    nodes.firstIn[target] = edge;
    nodes.degree[source]++;
    nodes.degree[target]++;
    if (key !== undefined) {
      this.key.set(edge, key);
      this.keyed.set(keyedName(source, target, type, key), edge);
    }
    return edge;
  }

  write(edge: number, weight: number | undefined, metadata: Metadata | undefined): void {
    this.weight[edge] = weight ?? NaN;
    if (metadata !== undefined) this.metadata.set(edge, metadata);
    else if (this.metadata.size > 0) this.metadata.delete(edge);
  }

  remove(edge: number): void {
    this.alive[edge] = 0;
    this.count--;
    this.nodes.degree[this.source[edge]]--;
    this.nodes.degree[this.target[edge]]--;
    this.metadata.delete(edge);
    const key = this.key.get(edge);
    if (key !== undefined) this.keyed.delete(keyedName(this.source[edge], this.target[edge], this.type[edge], key));
  }

  /** The weight that clients and the layout see: 1 where none was given. */
  weightOf(edge: number): number {
    return Number.isNaN(this.weight[edge]) ? 1 : this.weight[edge];
  }

  record(edge: number): EdgeRecord {
    const record: EdgeRecord = { source: this.nodes.id[this.source[edge]], target: this.nodes.id[this.target[edge]] };
    if (this.type[edge] !== 0) record.edge_type = this.types.names[this.type[edge]];
    if (this.key.has(edge)) record.edge_key = this.key.get(edge);
    if (!Number.isNaN(this.weight[edge])) record.weight = this.weight[edge];
    const metadata = this.metadata.get(edge);
    if (metadata !== undefined) record.metadata = metadata;
    return record;
  }

  reserve(capacity: number): void {
    this.id = grown(this.id, capacity);
    this.alive = grown(this.alive, capacity);
    this.source = grown(this.source, capacity);
    this.target = grown(this.target, capacity);
    this.type = grown(this.type, capacity);
    this.weight = grown(this.weight, capacity);
    this.nextOut = grown(this.nextOut, capacity);
    this.nextIn = grown(this.nextIn, capacity);
    this.changedAt = grown(this.changedAt, capacity);
  }
}
