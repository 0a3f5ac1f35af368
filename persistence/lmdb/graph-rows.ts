/** The three tables in which the embedded store keeps a graph. The order of their fields is part of the store format. */
import { ID_LIMIT, type EdgeRecord, type NodeRecord } from '../../graph/records.js';
import type { RowFormat } from './paged-table.js';

/** Every node has one, placed or not. Apart from the node, so that saving a layout rewrites nothing else. */
export type PositionRow = Pick<NodeRecord, 'id' | 'x' | 'y' | 'z'>;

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
  // Keyed edges share a key either way round: in an undirected graph those are parallel, and their order counts.
  keyOf: ({ source, target, edge_key }: EdgeRecord): number =>
    edge_key && target < source ? target * ID_LIMIT + source : source * ID_LIMIT + target,
  nameOf: ({ source, target, edge_type, edge_key }: EdgeRecord): string =>
    `${source} ${target} ${edge_type?.length ?? ''} ${edge_type ?? ''}${edge_key ?? ''}`,
} as const satisfies RowFormat<EdgeRecord>;
