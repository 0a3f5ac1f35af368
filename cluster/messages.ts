/** All that an origin and its relays say to each other. docs/scaling.md tells how it fits together. */
import type { Accounts, OidcClient } from '../accounts/accounts.js';
import type { EditSummary, GraphEdit } from '../graph/edit/edit.js';
import type { EdgeRecord, GraphChange, NodeRecord } from '../graph/records.js';
import type { ErrorCode } from '../protocol/errors.js';

/** Stands in every subject. Raised whenever an older sievecast could misread a message. */
export const CLUSTER_VERSION = 1;

/**
 * What a server can do beyond the first release, which sends no level. Level 2 has rules, edge keys, ids that come back
 * into use, measures and differenced ticks. A relay follows an origin of a lower level; for the reverse, see `OldRelays`.
 */
export const LEVEL = 2;

/** The last two end in the id of the origin, and of the relay, that listens. */
export type Topic = 'claims' | 'feed' | `calls.${string}` | `answers.${string}`;

export const BEAT_MS = 500;
/** A server is taken for gone after this many beats without a word. Beats are counted, so a stall of one's own is none. */
export const SILENT_BEATS = 8;

export interface OriginRank {
  origin: string;
  /** Unix milliseconds. */
  since: number;
}

/** Of two origins the later stays: it could only start because the other was out of reach, and it has the last writes. */
export function outranks(one: OriginRank, other: OriginRank): boolean {
  return one.since === other.since ? one.origin > other.origin : one.since > other.since;
}

export interface AccessSettings {
  /** Also true under rules, so that a relay that knows no rules closes its graph. */
  requireAuth: boolean;
  /** Differs between two origins that let different people sign in, or of which only one has rules. */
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
  /** One piece of a change. The last has `words`: where the nodes that the change wrote now are. */
  | { kind: 'change'; revision: number; piece: GraphChange; words?: Uint32Array }
  /** The graph was replaced by one that no change leads to. */
  | { kind: 'afresh' }
  /** Exact records. Only origins of the first release send these, and those with such a relay. */
  | { kind: 'tick'; isWhole: boolean; words: Uint32Array }
  /** The bytes of a `TickEncoder`. */
  | { kind: 'deltaTick'; isWhole: boolean; words: Uint32Array }
  | { kind: 'signOut'; tokenHash: string }
  | { kind: 'presets' };

/** `seq` counts the events sent so far, this included. */
export type FeedMessage = (Heartbeat | FeedEvent | { kind: 'goodbye' }) & { origin: string; seq: number };

/** The nodes and edges that there are at `revision` have ids below these. */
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
  /** Makes the next tick hold every node. */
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
  /** JSON makes null of a parameter that was left out. */
  parameters: unknown[];
}

export interface AnswerMessage {
  number: number;
  result?: unknown;
  /** A result that is not JSON. */
  words?: Uint32Array;
  error?: { code: ErrorCode; message: string; field?: string };
}
