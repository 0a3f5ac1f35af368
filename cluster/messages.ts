/** Every message between an origin and its relays. docs/scaling.md explains how they fit together. */
import type { Accounts, OidcClient } from '../accounts/accounts.js';
import type { EditSummary, GraphEdit } from '../graph/edit/edit.js';
import type { EdgeRecord, GraphChange, NodeRecord } from '../graph/records.js';
import type { ErrorCode } from '../protocol/errors.js';

/** Part of every subject. Raised whenever an older sievecast could misread a message. */
export const CLUSTER_VERSION = 1;

/**
 * What a server supports beyond the first release, which sends no level. Level 2 adds rules, edge keys, reused ids,
 * measures and delta ticks. A relay can follow an origin of a lower level; for the reverse, see `OldRelays`.
 */
export const LEVEL = 2;

/** `calls.` is followed by the origin's id, and `answers.` by the relay's. */
export type Topic = 'claims' | 'feed' | `calls.${string}` | `answers.${string}`;

export const BEAT_MS = 500;
/** A server is gone after this many silent beats. Counting heartbeats keeps a local pause from causing a timeout. */
export const SILENT_BEATS = 8;

export interface OriginRank {
  origin: string;
  /** Unix milliseconds. */
  since: number;
}

/** The later origin wins: it could only start because the other was unreachable, and it has the latest writes. */
export function outranks(one: OriginRank, other: OriginRank): boolean {
  return one.since === other.since ? one.origin > other.origin : one.since > other.since;
}

export interface AccessSettings {
  /** Also true when there are rules, so that a relay too old to know rules requires sign-in. */
  requireAuth: boolean;
  /** A hash of the sign-in settings. It differs if two origins admit different users, or only one has rules. */
  digest: string;
  /** The rules file, and whether the graph is closed to guests. */
  rules?: { text: string; requireAuth: boolean };
  oidc?: OidcClient | null;
}

export interface Heartbeat extends OriginRank {
  kind: 'beat';
  level?: number;
  access: AccessSettings;
  disconnections: number;
}

export type FeedEvent =
  /** One piece of a change. The last piece has `words`: the current positions of the nodes that it wrote. */
  | { kind: 'change'; revision: number; piece: GraphChange; words?: Uint32Array }
  /** The graph was replaced, so relays must fetch a new snapshot. */
  | { kind: 'afresh' }
  /** Exact records. Sent only by origins of the first release, and by origins that have a relay of that release. */
  | { kind: 'tick'; isWhole: boolean; words: Uint32Array }
  /** The bytes of a `TickEncoder`. */
  | { kind: 'deltaTick'; isWhole: boolean; words: Uint32Array }
  | { kind: 'signOut'; tokenHash: string }
  | { kind: 'presets' };

/** `seq` counts the events sent so far, this included. */
export type FeedMessage = (Heartbeat | FeedEvent | { kind: 'goodbye' }) & { origin: string; seq: number };

/** Every node and edge that exists at `revision` has an id below `nextId` or `nextEdgeId`. */
export interface SnapshotStart {
  revision: number;
  nextId: number;
  nextEdgeId: number;
  directed?: boolean;
}

export interface SnapshotPage<Item> {
  items: Item[];
  /** The id from which the next page starts. */
  next: number;
  /** The revision at which this page was read. */
  revision: number;
}

/** A relay's drags: all the nodes that it pins, and the latest moves as id, x, y, z. */
export interface DragState {
  relay: string;
  pinned: number[];
  moves: [id: number, x: number, y: number, z: number][];
}

export interface WriteResult {
  summary: EditSummary;
  revision: number;
}

export const ACCOUNT_CALLS = [
  'redeemEvent',
  'checkBearer',
  'issueToken',
  'signOut',
  'endedTokens',
  'loadFilter',
  'saveFilter',
  'listPresets',
  'getPreset',
  'putPreset',
  'deletePreset',
  'countFilter',
  'analytics',
] as const;

/** What a relay may ask of its origin. */
export interface OriginCalls extends Pick<Accounts, (typeof ACCOUNT_CALLS)[number]> {
  startSnapshot(): SnapshotStart;
  nodePage(from: number, end: number): Promise<SnapshotPage<NodeRecord>>;
  edgePage(from: number, end: number): Promise<SnapshotPage<EdgeRecord>>;
  /** Makes the next tick include every node. */
  sendWholeTick(): void;
  edit(edit: GraphEdit): Promise<WriteResult>;
  reload(): Promise<WriteResult>;
  drag(state: DragState): void;
  /** As `packMeasure` gives it. */
  measure(name: string): Promise<Uint32Array>;
}

export interface CallMessage {
  relay: string;
  level?: number;
  number: number;
  name: keyof OriginCalls;
  /** An omitted parameter arrives as null, because of JSON. */
  parameters: unknown[];
}

export interface AnswerMessage {
  number: number;
  result?: unknown;
  /** A result that is not JSON. */
  words?: Uint32Array;
  error?: { code: ErrorCode; message: string; field?: string };
}
