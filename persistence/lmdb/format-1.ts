import type { Database, RootDatabase } from 'lmdb';
import type { EdgeRecord, Metadata, NodeRecord } from '../../graph/records.js';

/** Every node has one, even without a position. It is a separate table, so saving a layout rewrites nothing else. */
export type PositionRow = Pick<NodeRecord, 'id' | 'x' | 'y' | 'z'>;

interface GraphRows {
  nodes: NodeRecord[];
  positions: PositionRow[];
  edges: EdgeRecord[];
}

type LeavingEdge = [target: number, type: string | null, weight: number | null, metadata?: Metadata];

const NODES_PER_RUN = 256;

/** The graph of store format 1: three tables keyed by node id, with all edges that leave a node in one value. */
export class Format1Graph {
  private readonly nodes: Database<string, number>;
  private readonly edges: Database<string, number>;
  private readonly positions: Database<Buffer, number>;

  constructor(root: RootDatabase) {
    this.nodes = root.openDB('nodes', { keyEncoding: 'uint32', encoding: 'string' });
    this.edges = root.openDB('edges', { keyEncoding: 'uint32', encoding: 'string' });
    this.positions = root.openDB('positions', { keyEncoding: 'uint32', encoding: 'binary' });
  }

  /** The graph as rows of the current format, in order of id. Yields nothing once it is migrated. */
  *runs(): Generator<GraphRows> {
    let run: GraphRows = { nodes: [], positions: [], edges: [] };
    for (const { key: id, value } of this.nodes.getRange()) {
      run.nodes.push(JSON.parse(value) as NodeRecord);
      const bytes = this.positions.get(id);
      const [x, y, z] = [0, 8, 16].map((offset) => bytes?.readDoubleLE(offset));
      run.positions.push({ id, x, y, z });
      for (const [target, type, weight, metadata] of JSON.parse(this.edges.get(id) ?? '[]') as LeavingEdge[]) {
        run.edges.push({ source: id, target, edge_type: type ?? undefined, weight: weight ?? undefined, metadata });
      }
      if (run.nodes.length < NODES_PER_RUN) continue;
      yield run;
      run = { nodes: [], positions: [], edges: [] };
    }
    if (run.nodes.length > 0) yield run;
  }

  clear(): void {
    for (const table of [this.nodes, this.edges, this.positions]) table.clearSync();
  }
}
