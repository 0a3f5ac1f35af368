import { createHash, randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { AccountStore, Entry } from '../persistence/store.js';
import { SievecastError } from '../protocol/errors.js';
import { theLimit, type Limits } from '../protocol/limits.js';
import { Listeners } from '../runtime/listeners.js';
import { refusal } from './nip98.js';

/** Issuing one more revokes the user's oldest, so that lost tokens cannot lock anyone out. */
export const MOST_TOKENS_A_USER = 100;
const MAX_REMEMBERED = 50_000;
const TOKEN_SHAPE = /^[\w-]{43}$/;
/** The owner of the entries that record revoked JWTs. No user can have this key. */
const SIGNED_OUT = 'signed-out';

/** The prefix of a JWT user's key, and of a JWT's hash. */
export const JWT_PREFIX = 'jwt:';

export interface LiveToken {
  hash: string;
  pubkey: string;
  expiresAt: number;
}

export function sha256(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

/** Bearer tokens, and JWTs that were revoked before they expired. The store gets only their hashes. */
export class TokenStore {
  readonly revokeListeners = new Listeners<[hash: string]>();
  /** Tokens recently read from the store. They keep working while the store is down. */
  private readonly cache = new LRUCache<string, Entry>({ maxSize: MAX_REMEMBERED, sizeCalculation: () => 1 });
  /** Expiry times by hash. They are kept in memory, so that checking a JWT needs no store. */
  private readonly revokedJwts = new Map<string, number>();
  /** Counts revocations, so that a look-up can tell if one happened while it waited. */
  private revocations = 0;

  constructor(
    private readonly store: AccountStore,
    private readonly lifeSeconds: number,
    private readonly limits: Limits,
  ) {}

  async issue(pubkey: string): Promise<{ token: string; expiresAt: number }> {
    const token = randomBytes(32).toString('base64url');
    const expiresAt = Date.now() + Math.round(this.lifeSeconds * 1000);
    const entry = { key: sha256(token), value: '', owner: pubkey, expiresAt };
    await this.put(entry);
    this.cache.set(entry.key, entry);
    const newestFirst = (await this.store.listEntries('token', pubkey)).sort((a, b) => b.expiresAt! - a.expiresAt!);
    const surplus = newestFirst.filter(({ key }) => key !== entry.key).slice(MOST_TOKENS_A_USER - 1);
    await this.revoke(surplus.map(({ key }) => key));
    return { token, expiresAt };
  }

  async check(token: string): Promise<LiveToken> {
    const entry = TOKEN_SHAPE.test(token) ? await this.find(sha256(token)) : undefined;
    if (!entry || entry.expiresAt! <= Date.now()) throw refusal('the token is unknown, expired or signed out');
    return { hash: entry.key, pubkey: entry.owner!, expiresAt: entry.expiresAt! };
  }

  async revoke(hashes: string[]): Promise<void> {
    if (hashes.length === 0) return;
    await this.store.removeEntries('token', hashes);
    this.revocations++;
    for (const hash of hashes) {
      this.cache.delete(hash);
      this.revokeListeners.emit(hash);
    }
  }

  async revokeAllOf(pubkey: string): Promise<void> {
    await this.revoke((await this.store.listEntries('token', pubkey)).map(({ key }) => key));
  }

  async loadRevokedJwts(): Promise<void> {
    for (const { key, expiresAt } of await this.store.listEntries('token', SIGNED_OUT))
      this.revokedJwts.set(key, expiresAt!);
  }

  async revokeJwt(hash: string, expiresAt: number): Promise<void> {
    await this.put({ key: hash, value: '', owner: SIGNED_OUT, expiresAt });
    this.revokedJwts.set(hash, expiresAt);
    this.revokeListeners.emit(hash);
  }

  isRevokedJwt(hash: string): boolean {
    return this.revokedJwts.has(hash);
  }

  async isRevoked(hash: string): Promise<boolean> {
    return hash.startsWith(JWT_PREFIX) ? this.isRevokedJwt(hash) : !(await this.store.getEntry('token', hash));
  }

  async removeExpired(): Promise<void> {
    const now = Date.now();
    for (const [hash, expiresAt] of this.revokedJwts) if (expiresAt <= now) this.revokedJwts.delete(hash);
    await this.store.removeExpired('token', now);
  }

  private async put(entry: Entry): Promise<void> {
    const fits = async (): Promise<boolean> =>
      (await this.store.putEntry('token', entry, { most: this.limits.maxTokens })) === 'stored';
    if (await fits()) return;
    await this.removeExpired();
    if (await fits()) return;
    throw new SievecastError('limit_reached', `live tokens are at ${theLimit(this.limits, 'maxTokens')}`);
  }

  private async find(hash: string): Promise<Entry | undefined> {
    const revocations = this.revocations;
    let entry: Entry | undefined;
    try {
      entry = await this.store.getEntry('token', hash);
    } catch (error) {
      if (!this.cache.has(hash)) throw error;
      return this.cache.get(hash);
    }
    if (entry && revocations !== this.revocations) return this.find(hash);
    if (entry) this.cache.set(hash, entry);
    else this.cache.delete(hash);
    return entry;
  }
}
