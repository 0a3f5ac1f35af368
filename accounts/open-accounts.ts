import { timingSafeEqual } from 'node:crypto';
import { npubEncode } from 'nostr-tools/nip19';
import type { AccountStore } from '../persistence/store.js';
import type { Limits } from '../protocol/limits.js';
import type { Log } from '../runtime/log.js';
import { SerialQueue } from '../runtime/serial-queue.js';
import { waitAtMost } from '../runtime/wait-at-most.js';
import type { Accounts, Identity } from './accounts.js';
import { Analytics } from './analytics.js';
import { CLOSE_WITHIN_MS, FilterSaver } from './filter-saver.js';
import { Grants, userLists } from './grants.js';
import { FRESH_SECONDS, readEvent, refusal, Signatures } from './nip98.js';
import type { SignInOptions } from './options.js';
import { Presets } from './presets.js';
import { readRules } from './rules.js';
import { sha256, TokenStore } from './tokens.js';

export type AccountOptions = SignInOptions & { limits: Limits };

const DEFAULT_TOKEN_SECONDS = 30 * 86_400;
/** A used signature is kept this long after it expires, in case the clock is set back or a check was queued. */
const REPLAY_MARGIN_SECONDS = 240;
const SWEEP_EVERY_MS = 60_000;

/** The accounts of a server that has a store. Closing them leaves the store open. */
export async function openAccounts(store: AccountStore, options: AccountOptions, log: Log): Promise<Accounts> {
  const { limits, jwtIssuer, jwtAudience, oidcClientId, access, requireAuth = false } = options;
  const acceptsJwts = (jwtIssuer ?? options.jwksUrl ?? options.jwtSecret) !== undefined;
  const identityOf = userLists(options, acceptsJwts);
  const grants = new Grants(requireAuth, access === undefined ? undefined : await readRules(access));
  const reloads = new SerialQueue();
  const signatures = new Signatures();
  const tokens = new TokenStore(store, options.tokenSeconds ?? DEFAULT_TOKEN_SECONDS, limits);
  const saver = new FilterSaver(store, limits, log);
  const presets = new Presets(store, limits);
  const analytics = new Analytics(store);
  // Comparing hashes in constant time reveals nothing about the key, not even its length.
  const apiKeyHash = options.apiKey ? Buffer.from(sha256(options.apiKey)) : undefined;

  await presets.list();
  if (acceptsJwts) await tokens.loadRevokedJwts();
  const jwts = acceptsJwts ? new (await import('./jwt.js')).JwtVerifier(options, log) : undefined;
  const sweeper = setInterval(() => {
    // If a sweep fails, the next one removes what it left.
    void Promise.allSettled([store.removeExpired('event', Date.now()), tokens.removeExpired()]);
  }, SWEEP_EVERY_MS).unref();

  /** Throws for a user who may not sign in. */
  function admit(pubkey: string, proof?: Pick<Identity, 'token' | 'claims'>): Identity {
    const identity = { ...identityOf(pubkey), ...proof };
    grants.grantFor(identity);
    return identity;
  }

  async function reloadRules(): Promise<void> {
    if (access === undefined) return;
    const rules = await readRules(access).catch((error: Error) => {
      log.error({ reason: error.message }, 'the rules stay as they were');
      throw error;
    });
    grants.replace(requireAuth, rules);
    log.info({ rules: rules.list.length }, 'the new rules are in force');
  }

  async function checkJwt(jwt: string, pubkey?: string): Promise<Identity> {
    if (!jwts) throw refusal('this server takes no JWTs: see --jwt-issuer');
    const { pubkey: holder, claims, ...token } = await jwts.verify(jwt);
    if (tokens.isRevokedJwt(token.hash)) throw refusal('the JWT was signed out');
    if (pubkey && pubkey !== holder) throw refusal('the token was not issued to this pubkey');
    return admit(holder, { token, claims });
  }

  return {
    get requireAuth() {
      return grants.requireAuth;
    },
    hasRules: grants.hasRules,
    get rulesText() {
      return grants.rules?.text;
    },
    oidc:
      jwtIssuer && jwtAudience && oidcClientId
        ? { issuer: jwtIssuer, clientId: oidcClientId, audience: jwtAudience }
        : null,
    grantFor: (identity) => grants.grantFor(identity),
    onRulesChanged: grants.onRulesChanged,
    reloadRules: () => reloads.run(reloadRules),

    async redeemEvent(base64, request) {
      const event = readEvent(base64, request);
      if (!(await signatures.isValid(event))) throw refusal("the event's id or signature is not valid");
      const identity = admit(event.pubkey);
      const expiresAt = Math.ceil(event.created_at + FRESH_SECONDS + REPLAY_MARGIN_SECONDS) * 1000;
      const result = await store.putEntry('event', { key: event.sig, value: '', expiresAt }, { onlyIfNew: true });
      if (result === 'exists') throw refusal('the event was used before: sign a new one');
      return identity;
    },

    async checkBearer(secret, pubkey) {
      if (apiKeyHash && timingSafeEqual(apiKeyHash, Buffer.from(sha256(secret)))) {
        return { isListed: true, isPowerUser: true };
      }
      if (secret.split('.', 4).length === 3) return checkJwt(secret, pubkey);
      const { pubkey: owner, ...token } = await tokens.check(secret);
      if (pubkey !== undefined && pubkey.toLowerCase() !== owner && pubkey !== npubEncode(owner)) {
        throw refusal('the token was not issued to this pubkey');
      }
      return admit(owner, { token });
    },

    async issueToken(pubkey) {
      const { isPowerUser } = grants.grantFor(admit(pubkey));
      return { user: { pubkey, npub: npubEncode(pubkey), isPowerUser }, ...(await tokens.issue(pubkey)) };
    },

    async signOut({ token, pubkey, claims }) {
      if (token && claims) await tokens.revokeJwt(token.hash, token.expiresAt);
      else if (token) await tokens.revoke([token.hash]);
      else if (pubkey !== undefined) await tokens.revokeAllOf(pubkey);
    },

    onSignOut: tokens.revokeListeners.on,

    async endedTokens(hashes) {
      const ended: string[] = [];
      for (const hash of hashes) if (await tokens.isRevoked(hash)) ended.push(hash);
      return ended;
    },

    loadFilter: (pubkey) => saver.load(pubkey),
    saveFilter: (pubkey, filter) => saver.saveNow(pubkey, filter),
    saveFilterSoon: (pubkey, filter, watcher) => saver.saveSoon(pubkey, filter, watcher),
    listPresets: () => presets.list(),
    getPreset: (name) => presets.get(name),
    putPreset: (name, filter) => presets.put(name, filter),
    deletePreset: (name) => presets.delete(name),
    countFilter: (filter, preset) => analytics.count(filter, preset),
    analytics: () => analytics.report(),

    async close() {
      clearInterval(sweeper);
      jwts?.close();
      await Promise.all([saver.close(), waitAtMost(CLOSE_WITHIN_MS, analytics.close()), signatures.close()]);
    },
  };
}
