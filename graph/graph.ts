import { ChangeLog, REMEMBERED_SLOTS, type Touched } from './change-log.js';
import { NO_SLOT } from './columns.js';
import { EdgeTable } from './edge-table.js';
import { NodeTable } from './node-table.js';
import type { EdgeIdentity, EdgeRecord, GraphChange, NodeRecord } from './records.js';

export type { Touched };

/** The size of the dictionaries, which keep a name after its last use. */
interface NameTotals {
  names: number;
  characters: number;
}

/** What a change means for positions. All are node slots. */
export interface ChangeEffect {
  added: number[];
  /** Nodes that the change gave a position of their own. */
  placed: number[];
  /** Nodes that came, went, or gained or lost an edge. */
  rewired: number[];
}

/** The columnar graph. Make one with `GraphBuilder`, and change it only through `apply`. */
export class Graph {
  /** Counts the changes applied. */
  version = 0;
  /**
   * Where the search for a free id starts. It only grows. Below `ID_LIMIT` it is the lowest id that no node has ever
   * had; from there on it stands for its remainder, so that ids go round.
   */
  nextId: number;
  /** Shared by a graph and its compacted copies: their ids and versions mean the same. */
  lineage: object = {};
  /** The length of the keys that removed rows still hold. */
  removedCharacters = 0;
  readonly namesAtStart: NameTotals;
  private log?: ChangeLog;

  constructor(
    readonly nodes: NodeTable = new NodeTable(),
    readonly edges: EdgeTable = new EdgeTable(nodes),
    nextId: number = 0,
    /** In an undirected graph, an edge's source and target are only the order in which it was first listed. */
    public directed: boolean = true,
  ) {
    this.nextId = Math.max(nextId, nodes.slotCount === 0 ? 0 : nodes.id[nodes.slotCount - 1] + 1);
    this.namesAtStart = this.nameTotals();
  }

  nameTotals(): NameTotals {
    const totals = { names: 0, characters: 0 };
    for (const { names, characters } of [
      this.nodes.types,
      this.nodes.namespaces,
      this.nodes.domains,
      this.edges.types,
    ]) {
      totals.names += names.length;
      totals.characters += characters;
    }
    return totals;
  }

  /** In ascending order of id. */
  *nodeRecords(): Generator<NodeRecord> {
    const { nodes } = this;
    for (let slot = 0; slot < nodes.slotCount; slot++) if (nodes.alive[slot] === 1) yield nodes.record(slot);
  }

  *edgeRecords(): Generator<EdgeRecord> {
    const { edges } = this;
    for (let slot = 0; slot < edges.slotCount; slot++) if (edges.alive[slot] === 1) yield edges.record(slot);
  }

  /** The edge with exactly this identity. */
  findEdge({ source, target, edge_type, edge_key }: EdgeIdentity<number>): number {
    return this.edges.find(this.nodes.slotOfId(source), this.nodes.slotOfId(target), edge_type, edge_key);
  }

  /** What the changes after a version reached, or undefined if that is too much to remember or `directed` changed. */
  touchedSince(version: number): Touched | undefined {
    return (this.log ??= new ChangeLog(this.version)).since(version);
  }

  /** Whether each new node has a reserved row or can be appended. If not, `compact(graph, change)` makes the rows. */
  hasRowsFor({ upsertNodes, removeNodes }: GraphChange): boolean {
    const { nodes } = this;
    const removed = new Set(removeNodes.map(({ id }) => id));
    let highest = nodes.slotCount === 0 ? -1 : nodes.id[nodes.slotCount - 1];
    return upsertNodes.every(({ id }) => {
      if (id > highest) return (highest = id) >= 0;
      const row = nodes.rowOfId(id);
      return row !== NO_SLOT && (nodes.isReserved(row) || (nodes.alive[row] === 1 && !removed.has(id)));
    });
  }

  /** Applies a change that was planned against this version of the graph, and for which it has the rows. */
  apply(change: GraphChange): ChangeEffect {
    const { nodes, edges } = this;
    const nodeItems = change.removeNodes.length + change.upsertNodes.length;
    const items = nodeItems + change.removeEdges.length + change.upsertEdges.length;
    const isRemembered = items <= REMEMBERED_SLOTS && change.directed === undefined;
    const touched = isRemembered ? { nodes: new Set<number>(), edges: new Set<number>() } : undefined;
    const rewired = new Set<number>();
    const effect: ChangeEffect = { added: [], placed: [], rewired: [] };
    const placed = new Set(change.placedIds);
    const log = this.log ?? new ChangeLog(this.version);
    this.version++;

    for (const identity of change.removeEdges) {
      const edge = this.findEdge(identity);
      edges.remove(edge);
      this.removedCharacters += identity.edge_key?.length ?? 0;
      touched?.edges.add(edge);
      rewired.add(edges.source[edge]).add(edges.target[edge]);
    }
    for (const { id } of change.removeNodes) {
      const slot = nodes.slotOfId(id);
      nodes.remove(slot, this.version);
      this.removedCharacters += nodes.key[slot].length;
      rewired.add(slot);
    }
    for (const node of change.upsertNodes) {
      let slot = nodes.slotOfId(node.id);
      let moves = true;
      if (slot === NO_SLOT) {
        slot = this.addNode(node);
        effect.added.push(slot);
        rewired.add(slot);
      } else {
        moves = [node.x, node.y, node.z].some(
          (value, axis) => !Object.is(value ?? NaN, nodes.position[slot * 3 + axis] ?? NaN),
        );
        nodes.write(slot, node);
      }
      if ((moves || placed.has(node.id)) && nodes.hasPosition(slot)) effect.placed.push(slot);
      nodes.changedAt[slot] = this.version;
      touched?.nodes.add(slot);
    }
    for (const record of change.upsertEdges) {
      let edge = this.findEdge(record);
      if (edge === NO_SLOT) {
        const type = edges.types.intern(record.edge_type);
        edge = edges.append(nodes.slotOfId(record.source), nodes.slotOfId(record.target), type, record.edge_key);
        rewired.add(edges.source[edge]).add(edges.target[edge]);
      }
      edges.write(edge, record.weight, record.metadata);
      edges.changedAt[edge] = this.version;
      touched?.edges.add(edge);
    }

    this.nextId = change.nextId;
    this.directed = change.directed ?? this.directed;
    effect.rewired = [...rewired];
    this.log = touched && log;
    if (touched) {
      for (const slot of rewired) touched.nodes.add(slot);
      log.add(this.version, { ...touched, rewires: rewired.size > 0 });
    }
    return effect;
  }

  private addNode(node: NodeRecord): number {
    const { nodes } = this;
    const { id } = node;
    if (nodes.slotCount === 0 || id > nodes.id[nodes.slotCount - 1]) return nodes.append(node, id);
    const row = nodes.rowOfId(id);
    if (row === NO_SLOT || !nodes.isReserved(row)) throw new Error(`no row is reserved for the id ${id}`);
    return nodes.occupyReserved(row, node);
  }
}
