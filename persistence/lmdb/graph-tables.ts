/** The three tables in which the embedded store keeps a graph. The order of their fields is part of the store format. */
import { ID_LIMIT, AXES, type EdgeRecord, type NodeRecord } from '../../graph/records.js';
import { encodePage, PagedTable, type RowFormat } from './paged-table.js';
import type { Database, RootDatabase } from 'lmdb';
import { UNCLAIMED, type ClaimState } from '../claim.js';
import { isPlaced, type PositionBatch, type StoredLayout } from '../store.js';
import { Format1Graph, type PositionRow } from './format-1.js';

const BY_ID = { keyOf: ({ id }: { id: number }): number => id, nameOf: ({ id }: { id: number }): number => id };

export const NODE_ROWS = {
  ...BY_ID,
  fields: {
    id: 'id',
    metadata_id: 'text',
    label: 'text',
    node_type: 'name',
    namespace: 'name',
    domain: 'name',
    quality_score: 'number',
    authority_score: 'number',
    modified_at: 'text',
    metadata: 'json',
  },
} as const satisfies RowFormat<NodeRecord>;

export const POSITION_ROWS = {
  ...BY_ID,
  fields: { id: 'id', x: 'number', y: 'number', z: 'number' },
} as const satisfies RowFormat<PositionRow>;

export const EDGE_ROWS = {
  fields: { source: 'id', target: 'id', edge_type: 'name', edge_key: 'text', weight: 'number', metadata: 'json' },
  // Edges with an `edge_key` sort together in both directions: undirected, they are parallel, and order matters.
  keyOf: ({ source, target, edge_key }: EdgeRecord): number =>
    edge_key && target < source ? target * ID_LIMIT + source : source * ID_LIMIT + target,
  nameOf: ({ source, target, edge_type, edge_key }: EdgeRecord): string =>
    `${source} ${target} ${edge_type?.length ?? ''} ${edge_type ?? ''}${edge_key ?? ''}`,
} as const satisfies RowFormat<EdgeRecord>;

/** A long list as JSON arrays of a few thousand items: far cheaper to pass between threads than the objects. */
export type JsonSlices = string[];

export interface PackedWrite {
  holder: string;
  removeEdges: JsonSlices;
  removeNodes: number[];
  upsertNodes: JsonSlices;
  upsertEdges: JsonSlices;
  nextId: number;
  directed?: boolean;
  endsLayout: boolean;
}

/** The tables' pages as they are stored, in order. */
export interface PackedGraph extends StoredLayout {
  nodes: Uint8Array;
  positions: Uint8Array;
  edges: Uint8Array;
  nodeCount: number;
  edgeCount: number;
  nextId: number;
  directed: boolean;
}

function itemsOf<Item>(slices: JsonSlices): Item[] {
  return slices.flatMap((slice) => JSON.parse(slice) as Item[]);
}

function put<Row>(rows: Map<number | string, Row>, name: number | string, row: Row): boolean {
  rows.set(name, row);
  return true;
}

function remove<Row>(rows: Map<number | string, Row>, name: number | string): boolean {
  return rows.delete(name);
}

export class GraphTables {
  private readonly nodes: PagedTable<NodeRecord>;
  private readonly edges: PagedTable<EdgeRecord>;
  private readonly positions: PagedTable<PositionRow>;
  private readonly format1: Format1Graph;

  constructor(
    root: RootDatabase,
    private readonly head: Database<unknown, string>,
  ) {
    this.nodes = new PagedTable<NodeRecord>(root, 'node-pages', NODE_ROWS);
    this.edges = new PagedTable<EdgeRecord>(root, 'edge-pages', EDGE_ROWS);
    this.positions = new PagedTable<PositionRow>(root, 'position-pages', POSITION_ROWS);
    this.format1 = new Format1Graph(root);
  }

  readClaim(): ClaimState {
    return (this.head.get('claim') as ClaimState | undefined) ?? UNCLAIMED;
  }

  swapClaim(expected: ClaimState, next: ClaimState): boolean {
    const found = this.readClaim();
    if (found.holder !== expected.holder || found.knock !== expected.knock) return false;
    this.head.putSync('claim', next);
    return true;
  }

  /** Only the holder of the claim may migrate, because an older server that holds it still writes the old tables. */
  migrate(holder: string): boolean {
    if (this.readClaim().holder !== holder) return false;
    for (const { nodes, positions, edges } of this.format1.runs()) {
      this.count('nodeCount', this.nodes.update(nodes, put));
      this.positions.update(positions, put);
      this.count('edgeCount', this.edges.update(edges, put));
    }
    this.format1.clear();
    return true;
  }

  load(): PackedGraph {
    const { head } = this;
    const [nodes, positions, edges] = [this.nodes, this.positions, this.edges].map((table) => table.allPages());
    let [nodeCount, edgeCount] = ['nodeCount', 'edgeCount'].map((name) => Number(head.get(name) ?? 0));
    for (const run of this.format1.runs()) {
      nodes.push(encodePage<NodeRecord>(NODE_ROWS.fields, run.nodes));
      positions.push(encodePage<PositionRow>(POSITION_ROWS.fields, run.positions));
      if (run.edges.length > 0) edges.push(encodePage<EdgeRecord>(EDGE_ROWS.fields, run.edges));
      nodeCount += run.nodes.length;
      edgeCount += run.edges.length;
    }
    return {
      nodes: Buffer.concat(nodes),
      positions: Buffer.concat(positions),
      edges: Buffer.concat(edges),
      nodeCount,
      edgeCount,
      nextId: Number(head.get('nextId') ?? 0),
      directed: head.get('directed') !== false,
      laidOut: head.get('laidOut') === true,
      unfolding: head.get('unfolding') === true,
    };
  }

  /** False if the holder has lost the claim. */
  write(write: PackedWrite): boolean {
    if (this.readClaim().holder !== write.holder) return false;
    this.count('edgeCount', this.edges.update(itemsOf(write.removeEdges), remove));
    this.count('edgeCount', this.edges.update(itemsOf(write.upsertEdges), put));
    const removed = write.removeNodes.map((id) => ({ id, metadata_id: '' }));
    this.count('nodeCount', this.nodes.update(removed, remove));
    this.positions.update(removed, remove);
    const nodes = itemsOf<NodeRecord>(write.upsertNodes);
    this.count('nodeCount', this.nodes.update(nodes, put));
    this.positions.update(nodes, (rows, id, node) => {
      const stored = rows.get(id);
      const moves = !stored || (isPlaced(node) && AXES.some((axis) => stored[axis] !== node[axis]));
      return moves && put(rows, id, node);
    });
    this.setHead('nextId', write.nextId);
    if (write.directed !== undefined) this.setHead('directed', write.directed);
    if (write.endsLayout) this.setLayout({ laidOut: false });
    return true;
  }

  /** False if the holder has lost the claim. */
  writePositions(holder: string, { ids, positions, ...layout }: PositionBatch): boolean {
    if (this.readClaim().holder !== holder) return false;
    const moves = Array.from(ids, (id, at) => ({
      id,
      x: positions[at * 3],
      y: positions[at * 3 + 1],
      z: positions[at * 3 + 2],
    }));
    const finite = moves.filter(({ x, y, z }) => Number.isFinite(x + y + z));
    this.positions.update(finite, (rows, id, row) => rows.has(id) && put(rows, id, row));
    this.setLayout(layout);
    return true;
  }

  private setLayout({ laidOut, unfolding = false }: StoredLayout): void {
    this.setHead('laidOut', laidOut);
    this.setHead('unfolding', unfolding);
  }

  private count(name: 'nodeCount' | 'edgeCount', growth: number): void {
    if (growth !== 0) this.head.putSync(name, Number(this.head.get(name) ?? 0) + growth);
  }

  /** Skips an unchanged value, which saves writing a page. */
  private setHead(name: string, value: number | boolean): void {
    if (this.head.get(name) !== value) this.head.putSync(name, value);
  }
}
