import type { SavedFilter } from '../graph/filter/filter.js';
import type { ScopeRule } from '../graph/filter/scope-rule.js';
import type { SievecastError } from '../protocol/errors.js';

/** What a JWT's issuer says of its holder. A Nostr user's one claim is `sub`. */
export type Claims = Record<string, unknown>;

/** Someone who has signed in. What they may do is in their `Grant`, which changes with the rules. */
export interface Identity {
  /** A Nostr key in hex, or `jwt:` and the subject. The API key has none, and so no saved filter. */
  pubkey?: string;
  /** In `--users` or `--power-users`. */
  isListed: boolean;
  /** In `--power-users`, or the API key. A rule can give power too, so check `Grant.isPowerUser`. */
  isPowerUser: boolean;
  /** Present when a token or a JWT vouched for this identity. */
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

/** Which JWTs are accepted. */
export interface JwtOptions {
  jwtIssuer?: string;
  jwtAudience?: string;
  jwksUrl?: string;
  jwtSecret?: string;
}

/** What the viewer needs to sign in through an OpenID provider. */
export interface OidcClient {
  issuer: string;
  clientId: string;
  audience: string;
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
  /** Whether the graph is closed to those who have not signed in, by `--require-auth` or by the rules now in force. */
  readonly requireAuth: boolean;
  /** Whether what a reader sees depends on who they are. */
  readonly hasRules: boolean;
  /** The text of the rules in force, for relays. */
  readonly rulesText: string | undefined;
  readonly oidc: OidcClient | null;

  /** Throws `auth_required` or `forbidden` for someone who may see nothing. */
  grantFor(identity: Identity | undefined): Grant;
  /** Tells, in the same step, that any grant may have changed. Returns a function that stops listening. */
  onRulesChanged(listener: () => void): () => void;
  /** Reads the rules file again. It rejects for a bad file, and the old rules stay in force. */
  reloadRules(): Promise<void>;

  /** Checks a base64 NIP-98 event and uses it up. */
  redeemEvent(event: string, request: SignedRequest): Promise<Identity>;
  /** Checks a token, a JWT or the API key. A token works only with its own `pubkey`, where one is given. */
  checkBearer(secret: string, pubkey?: string): Promise<Identity>;
  issueToken(pubkey: string): Promise<IssuedToken>;
  /** Ends the identity's token, or all of the user's tokens if it came from an event. */
  signOut(identity: Identity): Promise<void>;
  /** Tells of each token that was signed out. Returns a function that stops listening. */
  onSignOut(listener: (tokenHash: string) => void): () => void;
  /** Those of the hashes whose tokens were signed out, for a listener that may have missed some. */
  endedTokens(hashes: string[]): Promise<string[]>;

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
