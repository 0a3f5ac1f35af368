import type { ClientFilter, FilterInput } from '../graph/filter/filter.js';
import type { SievecastError } from '../protocol/errors.js';
import type { ViewCounts, ViewNode } from '../protocol/server-messages.js';
import type { WebSocketClass } from './connection.js';
import type { Position } from './drags.js';
import type { ViewEdge } from './local-edges.js';
import type { Credentials } from './sign-in.js';

/** Which attributes go into `metadata`, each under the name given here. Measures, such as `pagerank()`, are names too. */
export interface AttributeSelection {
  /** Null, the default, is all of a node's `metadata`. */
  nodes?: readonly string[] | null;
  /** The default is none. */
  edges?: readonly string[];
}

/** Up to eight planes, each as a, b, c, d. A node is inside when a·x + b·y + c·z + d ≥ 0 for all of them. */
export type Planes = readonly ArrayLike<number>[];

export interface ConnectOptions {
  /** If omitted, the user's saved filter applies, or else the server's default. */
  filter?: FilterInput;
  /** The name of a preset to start from, in place of `filter`. */
  preset?: string;
  attributes?: AttributeSelection;
  viewport?: Planes | null;
  credentials?: Credentials;
  /** Aborting it closes the client, while it connects or later. */
  signal?: AbortSignal;
  /** Milliseconds. Frames come no faster than this. */
  interval?: number;
  /** The connection counts as dead after this many milliseconds of silence, despite pings. Default 30,000. */
  timeout?: number;
  /** False closes the client when its connection is lost. Default true. */
  reconnect?: boolean;
  /** Needed where there is no global `WebSocket`: on Node 20, pass the class from `ws`. */
  WebSocket?: WebSocketClass;
}

export type ConnectionState = 'open' | 'reconnecting' | 'closed';

export interface User {
  pubkey: string;
  isPowerUser: boolean;
}

export interface FilterResult {
  /** The filter in force. In a burst of updates, that may be a later one. */
  filter: ClientFilter;
  counts: ViewCounts;
  /** Fields that the server does not know. */
  ignored: string[];
  /** What looks like a mistake in a condition, such as an attribute that no node has. */
  warnings: string[];
}

/** What each listener is given. A view change fires the first eight in this order, with the new view in place. */
export interface ClientEvents {
  edgesLeave: [edges: ViewEdge[]];
  nodesLeave: [nodes: ViewNode[]];
  nodesEnter: [nodes: ViewNode[]];
  nodesChange: [nodes: ViewNode[]];
  edgesEnter: [edges: ViewEdge[]];
  edgesChange: [edges: ViewEdge[]];
  /** The nodes, edges or counts may have changed. */
  view: [];
  /** `positions` has new contents. */
  frame: [];
  /** Another filter is in force. */
  filter: [filter: ClientFilter];
  /** The signed-in user's filter is durable. */
  saved: [filter: ClientFilter];
  user: [user: User | undefined];
  state: [state: ConnectionState];
  /** A failure that belongs to no call, such as a failed save. */
  error: [error: SievecastError];
}

export interface Client {
  /** The visible nodes, ascending. Replaced when the view changes. */
  readonly ids: Uint32Array;
  /** x, y, z for each of `ids`. Replaced when the view changes, and updated in place by frames: do not write to it. */
  readonly positions: Float32Array;
  readonly nodes: ReadonlyMap<number, ViewNode>;
  readonly edges: ReadonlyMap<number, ViewEdge>;
  /** The filter in force, with every field filled in. */
  readonly filter: ClientFilter;
  readonly counts: ViewCounts;
  readonly user: User | undefined;
  readonly state: ConnectionState;
  /** Milliseconds between frames, as the server confirmed it. */
  readonly interval: number;
  /** Payload bytes over all of this client's connections. */
  readonly bytesReceived: number;

  /** Returns a function that removes the listener. */
  on<Name extends keyof ClientEvents>(name: Name, listener: (...args: ClientEvents[Name]) => void): () => void;
  /** Takes a whole filter, and resolves with the new view in place. */
  setFilter(filter: FilterInput): Promise<FilterResult>;
  setPreset(name: string): Promise<FilterResult>;
  /** Takes a whole selection, and resolves with the view in place with those attributes. */
  setAttributes(attributes: AttributeSelection): Promise<void>;
  /** Resolves with the view in place. Call it whenever the camera moves: only the latest viewport is queued. */
  setViewport(planes: Planes | null): Promise<ViewCounts>;
  /** Resolves with the interval that the server confirmed. */
  setFrameInterval(milliseconds: number): Promise<number>;
  /** Resolves with the user's saved filter, if any, in force. */
  signIn(credentials: Credentials): Promise<User>;
  /** A node's index in `ids`, or -1. */
  indexOf(id: number): number;
  /** For each of `ids`, 1 if the node passes the filter's per-node tests. It is computed locally. */
  mask(filter?: FilterInput): Uint8Array;
  /** Fills `out` with positions between the last two frames. Returns whether the nodes are still moving. */
  interpolate(out: Float32Array, now?: number): boolean;
  /** Pins a node for everyone, at this position. Call it as often as the pointer moves. */
  drag(id: number, position: Position): Promise<void>;
  /** Ends a drag. */
  release(id: number): Promise<void>;
  close(): void;
}
