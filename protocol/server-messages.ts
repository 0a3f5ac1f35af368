/** What the server sends, as types alone. docs/protocol.md is the specification. */
import type { ClientFilter, SavedFilter } from '../graph/filter/filter.js';
import type { Metadata, NodeRecord } from '../graph/records.js';
import type { ErrorReply } from './errors.js';
import type { FloatColumn, IdColumn, IntegerColumn, NameColumn } from './view-columns.js';

export const COMPACT_SUBPROTOCOL = 'sievecast.v1';

export type RequestId = string | number;

/** A node as the compact dialect sends it. Its position is sent separately. */
export type ViewNode = Omit<NodeRecord, 'x' | 'y' | 'z'> & { label: string };

export interface ViewCounts {
  visible_nodes: number;
  total_nodes: number;
  visible_edges: number;
  total_edges: number;
  /** The nodes that passed before the cap. */
  matching_nodes?: number;
  /** Only with a `path` in the filter: its hops, or null if there is none. */
  path_length?: number | null;
}

/** Edges as lists of equal length. `type` indexes `types`, and -1 is no type. */
export interface EdgeLists {
  id: number[];
  source: number[];
  target: number[];
  weight: number[];
  type: number[];
  types: string[];
  metadata?: (Metadata | null | undefined)[];
}

/** One bounded piece of a view change. Pieces take effect together, at `view_commit`. Each list ascends by id. */
export interface ViewPart {
  type: 'view_part';
  remove_edges?: number[];
  remove_nodes?: number[];
  /** Nodes that enter, or that the client holds and that changed. */
  nodes?: ViewNode[];
  edges?: EdgeLists;
  /** The start of a placement too long for one message. The commit's own bytes come last. */
  placement?: Uint8Array;
}

/** The fields that are unique to a node. A null label means the key, and trailing nulls are left out. */
export type NodeRow = [
  metadata_id: string,
  label?: string | null,
  quality_score?: number | null,
  authority_score?: number | null,
  modified_at?: string | null,
  metadata?: Metadata | null,
];

export interface NodeColumns {
  id: IdColumn;
  node_type?: NameColumn;
  namespace?: NameColumn;
  domain?: NameColumn;
  rows: NodeRow[];
}

export interface EdgeColumns {
  id: IdColumn;
  source: IntegerColumn;
  target: IntegerColumn;
  edge_type?: NameColumn;
  weight?: FloatColumn;
  edge_key?: (string | null | undefined)[];
  metadata?: (Metadata | null | undefined)[];
}

/** A `ViewPart` for a client that asked for columns. */
export interface ViewColumns {
  type: 'view_columns';
  remove_edges?: IdColumn;
  remove_nodes?: IdColumn;
  nodes?: NodeColumns;
  edges?: EdgeColumns;
}

export interface ViewCommit {
  type: 'view_commit';
  /** The pieces were the whole view: the client drops what it held, and every node enters. */
  reset: boolean;
  /** The state of the nodes that enter, in ascending order of id. `FrameDecoder.changeView` reads it. */
  placement: Uint8Array;
  filter: ClientFilter;
  data: ViewCounts;
}

export type ServerReply = { request_id?: RequestId } & (
  | { type: 'authenticate_success'; pubkey: string; is_power_user: boolean; filter: ClientFilter; timestamp: number }
  | {
      type: 'filter_update_success';
      enabled: boolean;
      timestamp: number;
      filter: ClientFilter;
      ignored: string[];
      warnings?: string[];
      data: ViewCounts;
    }
  | { type: 'select_attributes_success'; warnings?: string[] }
  | { type: 'viewport_success'; data: ViewCounts }
  | { type: 'filter_saved'; filter: SavedFilter }
  | { type: 'subscription_confirmed'; interval: number }
  | { type: 'nodeDragStartAck' | 'nodeDragEndAck'; data: { nodeId: number } }
  | { type: 'pong'; timestamp: number }
  | ErrorReply
);

export type ServerMessage =
  ServerReply | ViewPart | ViewColumns | ViewCommit | { type: 'connection_established'; timestamp: number };
