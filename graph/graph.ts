import { eachOf, type Work } from '../runtime/work.js';
import type { Column, MemorySize } from './column.js';
import { EdgeTable } from './edge-table.js';
import { NodeTable, type NodeRows } from './node-table.js';
import type { EdgeIdentity, EdgeRecord, GraphChange, NodeRecord } from './records.js';
import { NO_SLOT, SlotSet } from './slots.js';

/** What a change means for positions. All are node slots. */
export interface ChangeEffect {
  added: number[];
  /** Nodes that the change gave a position of their own. */
  placed: number[];
  /** Nodes that came, went, or gained or lost an edge. */
  rewired: Uint32Array;
}

let lastLineage = 0;

/**
 * One version of the graph. Its nodes, edges and attributes never change, so a reader may hold it for as long as it
 * likes. The stored x, y, z and `findEdge` serve the writer, and are always those of the newest version.
 */
export class Graph {
  /**
   * Where the search for a free id starts. It only grows. Below `ID_LIMIT` it is the lowest id that no node has ever
   * had; from there on it stands for its remainder, so that ids go round.
   */
  nextId: number;
  /** Shared by the versions and the compacted copies of a graph: their ids and version numbers mean the same. */
  lineage = ++lastLineage;
  /** The latest values of the computed measures. They lag behind the graph, so all versions of a copy share them. */
  measures = new Map<string, Column>();
  /** For deciding when to compact: the length of the keys of removed nodes, and what the dictionaries first took. */
  removedKeyBytes = 0;
  firstDictionaryBytes: number;

  /** Make one with `GraphBuilder`, or from tables that are already filled. */
  constructor(
    readonly nodes: NodeTable = new NodeTable(),
    readonly edges: EdgeTable = new EdgeTable(nodes.rows),
    nextId: number = 0,
    /** In an undirected graph, an edge's source and target are only the order in which it was first listed. */
    readonly directed: boolean = true,
    previous?: Graph,
  ) {
    this.nextId = Math.max(nextId, nodes.slotCount === 0 ? 0 : nodes.id[nodes.slotCount - 1] + 1);
    this.firstDictionaryBytes = previous?.firstDictionaryBytes ?? this.dictionaryBytes();
    if (!previous) return;
    ({ lineage: this.lineage, measures: this.measures, removedKeyBytes: this.removedKeyBytes } = previous);
    this.nextId = nextId;
  }

  /** Counts the changes applied. */
  get version(): number {
    return this.nodes.version;
  }

  /** For a copy that is not yet served, whose ids or versions may mean other things than those of the copy before. */
  startLineage(): void {
    this.lineage = ++lastLineage;
  }

  dictionaryBytes(): number {
    return this.nodes.dictionaryBytes() + this.edges.dictionaryBytes();
  }

  /** The memory that it takes. Given another version, only what it does not share with that. */
  size(other?: Graph): MemorySize {
    const sibling = other?.nodes.rows === this.nodes.rows ? other : undefined;
    const [nodes, edges] = [this.nodes.size(sibling?.nodes), this.edges.size(sibling?.edges)];
    const size = { heap: nodes.heap + edges.heap, buffers: nodes.buffers + edges.buffers };
    if (!sibling) for (const column of this.measures.values()) column.addSizeTo(size);
    return size;
  }

  /** In ascending order of id. */
  *nodeRecords(): Generator<NodeRecord> {
    const { nodes } = this;
    for (let slot = 0; slot < nodes.slotCount; slot++) if (nodes.alive.has(slot)) yield nodes.record(slot);
  }

  *edgeRecords(): Generator<EdgeRecord> {
    const { edges } = this;
    for (let slot = 0; slot < edges.slotCount; slot++) if (edges.alive.has(slot)) yield edges.record(slot);
  }

  /** The edge with exactly this identity. */
  findEdge({ source, target, edge_type, edge_key }: EdgeIdentity<number>): number {
    return this.edges.find(this.nodes.slotOfId(source), this.nodes.slotOfId(target), edge_type, edge_key);
  }

  /** The slot here of a node of `rows`, which may be those of an older copy. NO_SLOT if that copy's node is gone. */
  slotFrom(rows: NodeRows, slot: number): number {
    return rows === this.nodes.rows ? slot : this.nodes.slotOfKey(rows.key[slot]);
  }

  /** Whether each new node has a reserved row or can be appended. If not, `compact(graph, change)` makes the rows. */
  *hasRowsFor({ upsertNodes, removeNodes }: GraphChange): Work<boolean> {
    const { nodes } = this;
    const removed = new SlotSet();
    yield* eachOf(removeNodes, ({ id }) => removed.add(nodes.slotOfId(id)));
    let highest = nodes.slotCount === 0 ? -1 : nodes.id[nodes.slotCount - 1];
    let hasRows = true;
    yield* eachOf(upsertNodes, ({ id }) => {
      if (id > highest) return void (highest = id);
      const row = nodes.rowOfId(id);
      hasRows &&= nodes.isReserved(row) || (nodes.alive.has(row) && !removed.has(row));
    });
    return hasRows;
  }

  /**
   * Makes the next version, and leaves this one as it is. The change must have been planned against this version,
   * which must be the newest and have the rows for it.
   */
  *apply(change: GraphChange): Work<{ graph: Graph; effect: ChangeEffect }> {
    const [nodes, edges] = [this.nodes.next(), this.edges.next()];
    const graph = new Graph(nodes, edges, change.nextId, change.directed ?? this.directed, this);
    const [added, placed, rewired] = [[] as number[], [] as number[], new SlotSet()];
    const placedIds = new Set<number>();
    const rewireEnds = (edge: number): void => {
      rewired.add(edges.source[edge]);
      rewired.add(edges.target[edge]);
    };

    yield* eachOf(change.placedIds ?? [], (id) => placedIds.add(id));
    yield* eachOf(change.removeEdges, (identity) => {
      const edge = graph.findEdge(identity);
      if (edge === NO_SLOT) throw new Error('the change removes an edge that the graph lacks');
      edges.remove(edge);
      rewireEnds(edge);
    });
    yield* eachOf(change.removeNodes, ({ id }) => {
      const slot = nodes.slotOfId(id);
      nodes.remove(slot);
      graph.removedKeyBytes += nodes.key[slot].length;
      rewired.add(slot);
    });
    yield* eachOf(change.upsertNodes, (node) => {
      let slot = nodes.slotOfId(node.id);
      const moves = slot === NO_SLOT || placedIds.has(node.id) || !isAt(node, nodes.rows.position, slot);
      if (slot === NO_SLOT) {
        added.push((slot = addNode(nodes, node)));
        rewired.add(slot);
      } else {
        nodes.write(slot, node);
      }
      if (moves && nodes.hasPosition(slot)) placed.push(slot);
    });
    yield* eachOf(change.updateNodes ?? [], ({ id, values }) => nodes.update(nodes.slotOfId(id), values));
    yield* eachOf(change.upsertEdges, (record) => {
      let edge = graph.findEdge(record);
      if (edge === NO_SLOT) {
        const [source, target] = [nodes.slotOfId(record.source), nodes.slotOfId(record.target)];
        if (source === NO_SLOT || target === NO_SLOT) throw new Error('the change adds an edge to no node');
        rewireEnds((edge = edges.append(source, target, record.edge_type, record.edge_key)));
      }
      edges.write(edge, record.weight, record.metadata);
    });
    return { graph, effect: { added, placed, rewired: rewired.toSorted() } };
  }
}

function isAt({ x = NaN, y = NaN, z = NaN }: NodeRecord, position: Float64Array, slot: number): boolean {
  if (position.length === 0) return Number.isNaN(x) && Number.isNaN(y) && Number.isNaN(z);
  const at = slot * 3;
  return Object.is(x, position[at]) && Object.is(y, position[at + 1]) && Object.is(z, position[at + 2]);
}

function addNode(nodes: NodeTable, node: NodeRecord): number {
  const { id } = node;
  if (nodes.slotCount === 0 || id > nodes.id[nodes.slotCount - 1]) return nodes.append(node, id);
  const row = nodes.rowOfId(id);
  if (!nodes.isReserved(row)) throw new Error(`no row is reserved for the id ${id}`);
  return nodes.occupyReserved(row, node);
}

/** A version of the graph, and where its nodes are now. Both arrays hold x, y, z by slot, and may be longer. */
export interface PlacedGraph {
  readonly graph: Graph;
  readonly positions: Float32Array;
  /** Units a second. */
  readonly velocities: Float32Array;
}

/** Runs work in slices between frames, on the version that is being served when it starts. Nodes may move meanwhile. */
export type ReadGraph = <Result>(work: (placed: PlacedGraph) => Work<Result>) => Promise<Result>;
