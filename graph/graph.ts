import { NO_SLOT } from './columns.js';
import { EdgeTable } from './edge-table.js';
import { NodeTable } from './node-table.js';
import { Ranking } from './filter/ranking.js';
import type { EdgeIdentity, EdgeRecord, GraphChange, NodeRecord } from './records.js';

/** The slots that some changes reached. `nodes` includes the ends of edges that came or went. */
export interface Touched {
  nodes: Set<number>;
  edges: Set<number>;
}

/** What a change means for positions. All are node slots. */
export interface ChangeEffect {
  added: number[];
  /** Nodes that the change gave a position of their own. */
  placed: number[];
  /** Nodes that came, went, or gained or lost an edge. */
  rewired: number[];
}

/** Above this many items, a change is cheaper to follow by starting again than item by item. */
const SMALL_CHANGE = 1000;
const REMEMBERED_CHANGES = 64;

/** The columnar graph. Make one with `GraphBuilder`, and change it only through `apply`. */
export class Graph {
  /** Counts the changes applied. */
  version = 0;
  /** The lowest id that no node has ever had. */
  nextId: number;
  /** Shared by a graph and its compacted copies: their ids and versions mean the same. */
  lineage: object = {};
  readonly ranking: Ranking;
  private qualityScores = 0;
  private readonly recent: Touched[] = [];

  constructor(
    readonly nodes: NodeTable = new NodeTable(),
    readonly edges: EdgeTable = new EdgeTable(nodes),
    nextId: number = 0,
  ) {
    this.nextId = Math.max(nextId, nodes.slotCount === 0 ? 0 : nodes.id[nodes.slotCount - 1] + 1);
    this.ranking = new Ranking(nodes);
    for (let slot = 0; slot < nodes.slotCount; slot++) this.countScore(slot, 1);
  }

  get hasQualityScores(): boolean {
    return this.qualityScores > 0;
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

  findEdge({ source, target, edge_type }: EdgeIdentity<number>): number {
    return this.edges.find(this.nodes.slotOfId(source), this.nodes.slotOfId(target), edge_type);
  }

  /** What the changes after a version reached, or undefined if they were too many or too large to remember. */
  touchedSince(version: number): Touched | undefined {
    const missed = this.version - version;
    if (missed > this.recent.length) return undefined;
    const changes = this.recent.slice(this.recent.length - missed);
    if (changes.length === 1) return changes[0];
    return {
      nodes: new Set(changes.flatMap((change) => [...change.nodes])),
      edges: new Set(changes.flatMap((change) => [...change.edges])),
    };
  }

  /** Applies a change that was planned against this version of the graph. */
  apply(change: GraphChange): ChangeEffect {
    const { nodes, edges } = this;
    const nodeItems = change.removeNodes.length + change.upsertNodes.length;
    const small = nodeItems + change.removeEdges.length + change.upsertEdges.length <= SMALL_CHANGE;
    const ranking = nodeItems <= SMALL_CHANGE ? this.ranking : undefined;
    const touched: Touched | undefined = small ? { nodes: new Set(), edges: new Set() } : undefined;
    const rewired = new Set<number>();
    const effect: ChangeEffect = { added: [], placed: [], rewired: [] };
    this.version++;

    for (const identity of change.removeEdges) {
      const edge = this.findEdge(identity);
      edges.remove(edge);
      touched?.edges.add(edge);
      rewired.add(edges.source[edge]).add(edges.target[edge]);
    }
    for (const { id } of change.removeNodes) {
      const slot = nodes.slotOfId(id);
      ranking?.remove(slot);
      this.countScore(slot, -1);
      nodes.remove(slot);
      rewired.add(slot);
    }
    for (const node of change.upsertNodes) {
      let slot = nodes.slotOfId(node.id);
      let moves = true;
      if (slot === NO_SLOT) {
        slot = nodes.append(node, node.id);
        effect.added.push(slot);
        rewired.add(slot);
      } else {
        moves = [node.x, node.y, node.z].some(
          (value, axis) => !Object.is(value ?? NaN, nodes.position[slot * 3 + axis]),
        );
        ranking?.remove(slot);
        this.countScore(slot, -1);
        nodes.write(slot, node);
      }
      if (moves && nodes.hasPosition(slot)) effect.placed.push(slot);
      ranking?.add(slot);
      this.countScore(slot, 1);
      nodes.changedAt[slot] = this.version;
      touched?.nodes.add(slot);
    }
    for (const record of change.upsertEdges) {
      let edge = this.findEdge(record);
      if (edge === NO_SLOT) {
        const type = edges.types.intern(record.edge_type);
        edge = edges.append(nodes.slotOfId(record.source), nodes.slotOfId(record.target), type);
        rewired.add(edges.source[edge]).add(edges.target[edge]);
      }
      edges.write(edge, record.weight, record.metadata);
      edges.changedAt[edge] = this.version;
      touched?.edges.add(edge);
    }

    if (!ranking) this.ranking.rebuild();
    this.nextId = change.nextId;
    effect.rewired = [...rewired];
    this.remember(touched, effect.rewired);
    return effect;
  }

  private remember(touched: Touched | undefined, rewired: number[]): void {
    if (!touched) {
      this.recent.length = 0;
      return;
    }
    for (const slot of rewired) touched.nodes.add(slot);
    if (this.recent.push(touched) > REMEMBERED_CHANGES) this.recent.shift();
  }

  private countScore(slot: number, sign: 1 | -1): void {
    if (!Number.isNaN(this.nodes.quality[slot])) this.qualityScores += sign;
  }
}
