import { Graph } from './graph.js';
import { NodeTable } from './node-table.js';
import { EdgeMerger, ListedEdges, type ParallelEdges } from './parallel-edges.js';
import { GraphError, ID_LIMIT, type EdgeInput, type Metadata, type NodeInput } from './records.js';
import { NO_SLOT } from './slots.js';

export interface BuiltGraph {
  graph: Graph;
  /** Edge ends that no node list named. */
  impliedNodes: number;
  /** Repeats that were merged into an earlier edge. */
  duplicateEdges: number;
  /** What merging did, for the user. */
  warnings: string[];
}

/** Its `edge_key` is the source's own id for it, which stays only where edges are parallel. */
export interface SourceEdge extends EdgeInput {
  /** The source calls it `edge_key`, as an export does, so it stays in any case. */
  keepKey?: boolean;
}

/** Stands in the id column for a node whose source gives no usable id. */
const NO_ID = 0xffffffff;

function wishedId({ id, metadata_id: key }: NodeInput): number {
  const wished = id ?? (/^(0|[1-9]\d{0,7})$/.test(key) ? Number(key) : NaN);
  return Number.isInteger(wished) && wished >= 0 && wished < ID_LIMIT ? wished : NO_ID;
}

/** Takes nodes and edges one at a time, in any order, straight into columns. */
export class GraphBuilder {
  /** May be set at any time before `build`. */
  directed = true;
  /** If unset, repeats with keys of their own are kept and the others are merged. */
  parallelEdges?: ParallelEdges;
  private readonly nodes = new NodeTable();
  /** Slots in the order in which node lists named them. */
  private readonly listed: number[] = [];
  private readonly isListed: boolean[] = [];
  private readonly edges = new ListedEdges();

  /** Whether `addNode` has had this key. */
  hasNode(key: string): boolean {
    return this.isListed[this.nodes.slotOfKey(key)] === true;
  }

  addNode(node: NodeInput): void {
    let slot = this.nodes.slotOfKey(node.metadata_id);
    if (slot === NO_SLOT) {
      slot = this.nodes.append(node, wishedId(node));
    } else if (this.isListed[slot]) {
      throw new GraphError(`node ${JSON.stringify(node.metadata_id)} is listed twice`, 'metadata_id');
    } else {
      this.nodes.write(slot, node);
      this.nodes.id[slot] = wishedId(node);
    }
    this.isListed[slot] = true;
    this.listed.push(slot);
  }

  /** Where an edge end of this key points. A key that no node has yet implies one. */
  slotOfEnd(key: string): number {
    const known = this.nodes.slotOfKey(key);
    if (known !== NO_SLOT) return known;
    const implied = { metadata_id: key };
    this.isListed.push(false);
    return this.nodes.append(implied, wishedId(implied));
  }

  addEdge({ source, target, edge_type, weight, metadata, edge_key, keepKey }: SourceEdge): void {
    this.join(this.slotOfEnd(source), this.slotOfEnd(target), edge_type, weight, metadata, edge_key, keepKey);
  }

  /** `addEdge` for a caller that keeps the answers of `slotOfEnd`: in a large graph, each look-up misses the cache. */
  join(
    source: number,
    target: number,
    type?: string,
    weight?: number,
    metadata?: Metadata,
    key?: string,
    keepKey?: boolean,
  ): void {
    const at = this.edges.append(source, target, type, weight);
    if (metadata !== undefined) this.edges.metadata[at] = metadata;
    if (!key) return;
    this.edges.key[at] = key;
    if (keepKey) this.edges.keepKey[at] = true;
  }

  /** The builder cannot be used afterwards. A store passes the `nextId` that it kept. */
  build(nextId: number = 0): BuiltGraph {
    const order = this.assignIds();
    const nodes = order.every((draft, slot) => draft === slot) ? this.nodes : this.reordered(order);
    nodes.reserve(nodes.slotCount);
    const merger = new EdgeMerger(nodes, this.edges, this.directed, this.parallelEdges);
    merger.run();
    return {
      graph: new Graph(nodes, merger.edges, nextId, this.directed),
      impliedNodes: nodes.count - this.listed.length,
      duplicateEdges: this.edges.count - merger.edges.count,
      warnings: merger.warnings(),
    };
  }

  /** Keeps the source's ids if all are usable, else numbers the nodes from 1. Returns the slots in order of id. */
  private assignIds(): Uint32Array {
    const { id, slotCount } = this.nodes;
    if (slotCount >= ID_LIMIT) throw new GraphError(`a graph holds fewer than ${ID_LIMIT} nodes`);
    if (!id.subarray(0, slotCount).includes(NO_ID)) {
      const pairs = new Float64Array(slotCount).map((_, slot) => id[slot] * ID_LIMIT + slot).sort();
      const order = new Uint32Array(slotCount).map((_, at) => pairs[at] % ID_LIMIT);
      if (order.every((slot, at) => at === 0 || id[slot] !== id[order[at - 1]])) return order;
    }
    const order = new Uint32Array(slotCount);
    order.set(this.listed);
    for (let slot = 0, at = this.listed.length; slot < slotCount; slot++) if (!this.isListed[slot]) order[at++] = slot;
    order.forEach((slot, at) => (id[slot] = at + 1));
    return order;
  }

  /** Copies the nodes in this order, and points the edges at the copies. */
  private reordered(order: Uint32Array): NodeTable {
    const nodes = new NodeTable();
    nodes.reserve(order.length);
    const slots = new Uint32Array(order.length);
    for (const draft of order) slots[draft] = nodes.append(this.nodes.record(draft), this.nodes.id[draft]);
    for (const ends of [this.edges.source, this.edges.target]) {
      for (let at = 0; at < this.edges.count; at++) ends[at] = slots[ends[at]];
    }
    return nodes;
  }
}

/** A graph from records that are already at hand. */
export function buildGraph(
  nodes: Iterable<NodeInput>,
  edges: Iterable<SourceEdge> = [],
  directed: boolean = true,
): Graph {
  const builder = new GraphBuilder();
  builder.directed = directed;
  for (const node of nodes) builder.addNode(node);
  for (const edge of edges) builder.addEdge(edge);
  return builder.build().graph;
}
