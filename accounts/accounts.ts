import type { SavedFilter } from '../graph/filter/filter.js';
import type { ScopeRule } from '../graph/filter/scope.js';
import type { SievecastError } from '../protocol/errors.js';

/** The claims of a JWT. A Nostr user has only the claim `sub`. */
export type Claims = Record<string, unknown>;

/** Someone who has signed in. What they may do is in their `Grant`, which changes with the rules. */
export interface Identity {
  /** A Nostr key in hex, or `jwt:` and the subject. The API key has none, so it has no saved filter. */
  pubkey?: string;
  /** In `--users` or `--power-users`. */
  isListed: boolean;
  /** True for `--power-users` and the API key. A rule can also give power, so check `Grant.isPowerUser`. */
  isPowerUser: boolean;
  /** Present if the user signed in with a token or a JWT. */
  token?: { hash: string; expiresAt: number };
  /** Present for the holder of a JWT. */
  claims?: Claims;
}

/** What someone may see and do under the rules now in force. */
export interface Grant {
  scope: ScopeRule;
  isPowerUser: boolean;
  mayDrag: boolean;
  presets: 'all' | string[];
}

/** What the viewer needs to sign in through an OpenID provider. */
export interface OidcClient {
  issuer: string;
  clientId: string;
  audience: string;
}

/** What a NIP-98 event must have been signed for. */
export interface SignedRequest {
  /** Every form of the request's URL that this server accepts. */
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
  /** The total number of filters counted. */
  total: number;
  /** Fields that differed from their defaults, most used first. */
  fields: { field: string; count: number; values: { value: unknown; count: number }[] }[];
  presets: { name: string; count: number }[];
}

/**
 * Everything the server knows about users. An origin answers from its store, and a relay asks its origin. Refusals are
 * thrown as `SievecastError`.
 */
export interface Accounts {
  /** Whether signing in is required, because of `--require-auth` or the current rules. */
  readonly requireAuth: boolean;
  /** Whether what a reader sees depends on who they are. */
  readonly hasRules: boolean;
  /** The text of the rules in force, for relays. */
  readonly rulesText: string | undefined;
  readonly oidc: OidcClient | null;

  /** Throws `auth_required` or `forbidden` for someone who may see nothing. */
  grantFor(identity: Identity | undefined): Grant;
  /** The listener is called synchronously when the rules change. Returns a function that removes it. */
  onRulesChanged(listener: () => void): () => void;
  /** Reads the rules file again. It rejects for a bad file, and the old rules stay in force. */
  reloadRules(): Promise<void>;

  /** Checks a base64 NIP-98 event and records it, so that it cannot be used again. */
  redeemEvent(event: string, request: SignedRequest): Promise<Identity>;
  /** Checks a token, a JWT or the API key. If `pubkey` is given, the token must belong to it. */
  checkBearer(secret: string, pubkey?: string): Promise<Identity>;
  issueToken(pubkey: string): Promise<IssuedToken>;
  /** Revokes the identity's token, or all of the user's tokens if they signed in with an event. */
  signOut(identity: Identity): Promise<void>;
  /** The listener is called for each revoked token. Returns a function that removes it. */
  onSignOut(listener: (tokenHash: string) => void): () => void;
  /** Which of these tokens have been revoked. For a listener that may have missed sign-outs. */
  endedTokens(hashes: string[]): Promise<string[]>;

  /** The user's latest filter, even if it has not been written to the store yet. */
  loadFilter(pubkey: string): Promise<SavedFilter | undefined>;
  /** Saves at once, and resolves when the filter is durable. A failed save is not retried. */
  saveFilter(pubkey: string, filter: SavedFilter): Promise<void>;
  /** Saves after a short delay, merging bursts. Retries until it succeeds or a newer filter replaces it. */
  saveFilterSoon(pubkey: string, filter: SavedFilter, watcher: SaveWatcher): void;

  listPresets(): Promise<Preset[]>;
  getPreset(name: string): Promise<SavedFilter | undefined>;
  putPreset(name: string, filter: SavedFilter): Promise<void>;
  /** Resolves with false if there was no such preset. */
  deletePreset(name: string): Promise<boolean>;

  /** Adds a filter to the analytics, once its user has stopped changing it. */
  countFilter(filter: SavedFilter, preset?: string): void;
  analytics(): Promise<FilterAnalytics>;

  /** Finishes pending saves. */
  close(): Promise<void>;
}

/** A session passes the same watcher with each save, and is told once for each write. */
export interface SaveWatcher {
  /** With the filter that is now durable. */
  saved(filter: SavedFilter): void;
  failed(error: SievecastError): void;
}
