import type { Database, RootDatabase } from 'lmdb';
import type { EdgeRecord, NodeRecord } from '../../graph/records.js';
import { UNCLAIMED, type ClaimState } from '../claim.js';
import { isPlaced, type PositionBatch, type StoredLayout } from '../store.js';
import { Format1Graph } from './format-1.js';
import { EDGE_ROWS, edgeRow, NODE_ROWS, POSITION_ROWS, type EdgeRow, type PositionRow } from './graph-rows.js';
import { PagedTable } from './paged-table.js';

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
  nodes: JsonSlices;
  edges: JsonSlices;
  /** A row for each node. */
  positions: Uint8Array;
  edgeCount: number;
  nextId: number;
  directed: boolean;
}

function* itemsOf<Item>(slices: JsonSlices): Generator<Item> {
  for (const slice of slices) yield* JSON.parse(slice) as Item[];
}

function put<Row>(rows: Map<number | string, Row>, name: number | string, row: Row): void {
  rows.set(name, row);
}

function remove<Row>(rows: Map<number | string, Row>, name: number | string): void {
  rows.delete(name);
}

export class GraphTables {
  private readonly nodes: PagedTable<NodeRecord>;
  private readonly edges: PagedTable<EdgeRow>;
  private readonly positions: PagedTable<PositionRow>;
  private readonly format1: Format1Graph;

  constructor(
    root: RootDatabase,
    private readonly head: Database<unknown, string>,
  ) {
    this.nodes = new PagedTable(root, 'node-pages', NODE_ROWS);
    this.edges = new PagedTable(root, 'edge-pages', EDGE_ROWS);
    this.positions = new PagedTable(root, 'position-pages', POSITION_ROWS);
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

  /** Only for the holder of the claim: an older server that has it goes on writing its own tables. */
  migrate(holder: string): boolean {
    if (this.readClaim().holder !== holder) return false;
    for (const { nodes, positions, edges } of this.format1.runs()) {
      this.nodes.update(nodes, put);
      this.positions.update(positions, put);
      this.countEdges(this.edges.update(edges, put));
    }
    this.format1.clear();
    return true;
  }

  load(): PackedGraph {
    const { head } = this;
    const nodes = Array.from(this.nodes.allPages(), (page) => page.toString());
    const edges = Array.from(this.edges.allPages(), (page) => page.toString());
    const positions = [...this.positions.allPages()];
    let edgeCount = Number(head.get('edgeCount') ?? 0);
    for (const run of this.format1.runs()) {
      nodes.push(JSON.stringify(run.nodes));
      edges.push(JSON.stringify(run.edges));
      positions.push(POSITION_ROWS.encode(run.positions));
      edgeCount += run.edges.length;
    }
    return {
      nodes,
      edges,
      positions: Buffer.concat(positions),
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
    const rowsOf = (edges: JsonSlices): EdgeRow[] => Array.from(itemsOf<EdgeRecord>(edges), edgeRow);
    this.countEdges(
      this.edges.update(rowsOf(write.removeEdges), remove) + this.edges.update(rowsOf(write.upsertEdges), put),
    );
    this.nodes.update(
      write.removeNodes.map((id) => ({ id, metadata_id: '' })),
      remove,
    );
    this.positions.update(
      write.removeNodes.map((id) => [id, NaN, NaN, NaN]),
      remove,
    );
    this.writeNodes(write);
    this.setHead('nextId', write.nextId);
    if (write.directed !== undefined) this.setHead('directed', write.directed);
    if (write.endsLayout) this.setLayout({ laidOut: false });
    return true;
  }

  /** False if the holder has lost the claim. */
  writePositions(holder: string, { ids, positions, ...layout }: PositionBatch): boolean {
    if (this.readClaim().holder !== holder) return false;
    const moves = Array.from(ids, (id, at): PositionRow => [
      id,
      positions[at * 3],
      positions[at * 3 + 1],
      positions[at * 3 + 2],
    ]);
    this.positions.update(moves, (rows, id, row) => rows.has(id) && row.every(Number.isFinite) && rows.set(id, row));
    this.setLayout(layout);
    return true;
  }

  private writeNodes({ upsertNodes }: PackedWrite): void {
    for (const slice of upsertNodes) {
      const nodes = JSON.parse(slice) as NodeRecord[];
      const unplaced = new Set(nodes.filter((node) => !isPlaced(node)).map(({ id }) => id));
      const positions = nodes.map(({ id, x, y, z }): PositionRow => [id, x ?? NaN, y ?? NaN, z ?? NaN]);
      this.positions.update(positions, (rows, id, row) => (rows.has(id) && unplaced.has(row[0])) || rows.set(id, row));
      this.nodes.update(
        nodes.map(({ x, y, z, ...attributes }) => attributes),
        put,
      );
    }
  }

  private setLayout({ laidOut, unfolding = false }: StoredLayout): void {
    this.setHead('laidOut', laidOut);
    this.setHead('unfolding', unfolding);
  }

  private countEdges(growth: number): void {
    if (growth !== 0) this.head.putSync('edgeCount', Number(this.head.get('edgeCount') ?? 0) + growth);
  }

  /** A value that is as it was costs no page. */
  private setHead(name: string, value: number | boolean): void {
    if (this.head.get(name) !== value) this.head.putSync(name, value);
  }
}
