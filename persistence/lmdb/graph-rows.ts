/** The rows in which the embedded store keeps a graph. JSON gives metadata of any shape back as it came. */
import { ID_LIMIT, type EdgeRecord, type Metadata, type NodeRecord } from '../../graph/records.js';
import type { RowFormat } from './paged-table.js';

/** Nulls at the end are left out. */
export type EdgeRow = [
  source: number,
  target: number,
  type?: string | null,
  weight?: number | null,
  key?: string | null,
  metadata?: Metadata | null,
];

/** Every node has one, with NaN for no position. Apart from the node, so that saving a layout rewrites nothing else. */
export type PositionRow = [id: number, x: number, y: number, z: number];

export function edgeRow({ source, target, edge_type, weight, edge_key, metadata }: EdgeRecord): EdgeRow {
  const row: EdgeRow = [source, target, edge_type ?? null, weight ?? null, edge_key ?? null, metadata ?? null];
  while (row.at(-1) === null) row.pop();
  return row;
}

const JSON_PAGES = {
  encode: (rows: unknown[]): Buffer => Buffer.from(JSON.stringify(rows)),
  decode: <Row>(page: Buffer): Row[] => JSON.parse(page.toString()) as Row[],
};

export const NODE_ROWS: RowFormat<NodeRecord> = { ...JSON_PAGES, keyOf: ({ id }) => id, nameOf: ({ id }) => id };

export const EDGE_ROWS: RowFormat<EdgeRow> = {
  ...JSON_PAGES,
  // Keyed edges share a key either way round: in an undirected graph those are parallel, and their order counts.
  keyOf: (row) => (row[4] && row[1] < row[0] ? row[1] * ID_LIMIT + row[0] : row[0] * ID_LIMIT + row[1]),
  nameOf: (row) => `${row[0]} ${row[1]} ${row[2]?.length ?? ''} ${row[2] ?? ''}${row[4] ?? ''}`,
};

export const POSITION_BYTES = 28;

/** A 32-bit id and three doubles, little-endian. */
export const POSITION_ROWS: RowFormat<PositionRow> = {
  keyOf: (row) => row[0],
  nameOf: (row) => row[0],
  encode(rows) {
    const page = Buffer.allocUnsafe(rows.length * POSITION_BYTES);
    const view = new DataView(page.buffer, page.byteOffset, page.length);
    rows.forEach((row, at) => {
      view.setUint32(at * POSITION_BYTES, row[0], true);
      for (let axis = 0; axis < 3; axis++) view.setFloat64(at * POSITION_BYTES + 4 + axis * 8, row[axis + 1], true);
    });
    return page;
  },
  decode(page) {
    const view = new DataView(page.buffer, page.byteOffset, page.length);
    const rows: PositionRow[] = [];
    for (let at = 0; at < page.length; at += POSITION_BYTES) {
      const axis = (offset: number): number => view.getFloat64(at + offset, true);
      rows.push([view.getUint32(at, true), axis(4), axis(12), axis(20)]);
    }
    return rows;
  },
};
