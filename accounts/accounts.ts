import type { SavedFilter } from '../graph/filter/filter.js';
import type { SievecastError } from '../protocol/errors.js';

/** Someone who has signed in, and what they may do. */
export interface Identity {
  /** Hex. The API key has none, and so no saved filter. */
  pubkey?: string;
  /** Listed users may drag. */
  isListed: boolean;
  isPowerUser: boolean;
  /** Present when a token vouched for this identity. */
  token?: { hash: string; expiresAt: number };
}

/** What a NIP-98 event must have been signed for. */
export interface SignedRequest {
  /** Every spelling of the request's URL that this server answers to. */
  urls: string[];
  method: string;
  /** The body's SHA-256 in hex, for an event that has a `payload` tag. */
  bodyHash: string;
}

export interface IssuedToken {
  user: { pubkey: string; npub: string; isPowerUser: boolean };
  token: string;
  /** Unix milliseconds. */
  expiresAt: number;
}

export interface Preset {
  name: string;
  filter: SavedFilter;
}

export interface FilterAnalytics {
  /** How many filters users have settled on. */
  total: number;
  /** Fields that differed from their defaults, most used first. */
  fields: { field: string; count: number; values: { value: unknown; count: number }[] }[];
  presets: { name: string; count: number }[];
}

/**
 * All that the server knows about users. An origin answers from its store, and a relay asks its origin.
 * A refusal is a `SievecastError`.
 */
export interface Accounts {
  /** Whether the graph is closed to those who have not signed in. */
  readonly requireAuth: boolean;

  /** Checks a base64 NIP-98 event and uses it up. */
  redeemEvent(event: string, request: SignedRequest): Promise<Identity>;
  /** Checks a token or the API key. A token works only with its own `pubkey`, where one is given. */
  checkBearer(secret: string, pubkey?: string): Promise<Identity>;
  issueToken(pubkey: string): Promise<IssuedToken>;
  /** Ends the identity's token, or all of the user's tokens if it came from an event. */
  signOut(identity: Identity): Promise<void>;
  /** Tells of each token that was signed out. Returns a function that stops listening. */
  onSignOut(listener: (tokenHash: string) => void): () => void;

  /** The user's latest filter, also one that is still on its way to the store. */
  loadFilter(pubkey: string): Promise<SavedFilter | undefined>;
  /** Saves now: durable when it resolves. A rejected save is not tried again. */
  saveFilter(pubkey: string, filter: SavedFilter): Promise<void>;
  /** Saves soon, merging a burst into few writes, and tries again until it lands or a later filter replaces it. */
  saveFilterSoon(pubkey: string, filter: SavedFilter, watcher: SaveWatcher): void;

  listPresets(): Promise<Preset[]>;
  getPreset(name: string): Promise<SavedFilter | undefined>;
  putPreset(name: string, filter: SavedFilter): Promise<void>;
  /** False if there was none. */
  deletePreset(name: string): Promise<boolean>;

  /** Counts a filter that a user has settled on. */
  countFilter(filter: SavedFilter, preset?: string): void;
  analytics(): Promise<FilterAnalytics>;

  /** Finishes pending saves. */
  close(): Promise<void>;
}

/** A session passes the same watcher with each of its saves, and hears once for each write. */
export interface SaveWatcher {
  /** With the filter that is now durable. */
  saved(filter: SavedFilter): void;
  failed(error: SievecastError): void;
}
