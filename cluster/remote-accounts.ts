import type { Accounts } from '../accounts/accounts.js';
import { FilterSaver } from '../accounts/filter-saver.js';
import { Grants } from '../accounts/grants.js';
import { PresetCache } from '../accounts/presets.js';
import { parseRules, type Rules } from '../accounts/rules.js';
import type { SavedFilter } from '../graph/filter/filter.js';
import type { Limits } from '../protocol/limits.js';
import { latestOnly } from '../runtime/latest-only.js';
import { Listeners } from '../runtime/listeners.js';
import type { Log } from '../runtime/log.js';
import { BEAT_MS } from './messages.js';
import type { Uplink } from './uplink.js';

const HASHES_PER_CALL = 500;
const SWEEP_EVERY_MS = 60_000;

/** Passes sign-outs on to a relay's connections. After a gap in the feed, it rechecks every accepted token. */
function followTokens(uplink: Uplink): Pick<Accounts, 'checkBearer' | 'onSignOut'> & { close(): void } {
  const revokeListeners = new Listeners<[hash: string]>();
  /** Expiry times by hash. */
  const accepted = new Map<string, number>();
  const unchecked = new Set<string>();

  function revoke(hash: string): void {
    accepted.delete(hash);
    revokeListeners.emit(hash);
  }

  const checkWithOrigin = latestOnly<void, void>(async () => {
    while (unchecked.size > 0) {
      const hashes: string[] = [];
      for (const hash of unchecked) if (unchecked.delete(hash) && hashes.push(hash) === HASHES_PER_CALL) break;
      const ended = await uplink.call('endedTokens', hashes).catch(() => undefined);
      if (!ended) return hashes.forEach((hash) => unchecked.add(hash));
      for (const hash of ended) revoke(hash);
    }
  });

  function recheckAll(): void {
    for (const hash of accepted.keys()) unchecked.add(hash);
    void checkWithOrigin();
  }

  function sweep(): void {
    if (revokeListeners.size === 0) accepted.clear();
    const now = Date.now();
    for (const [hash, expiresAt] of accepted) if (expiresAt <= now) accepted.delete(hash);
  }

  const timers = [setInterval(checkWithOrigin, BEAT_MS), setInterval(sweep, SWEEP_EVERY_MS)];
  // Both wait a turn, so that a sign-in answered in the same packet is already watching its token.
  uplink.listeners.add({
    onEvent: (event) => event.kind === 'signOut' && setImmediate(revoke, event.tokenHash),
    onGap: () => setImmediate(recheckAll),
  });
  return {
    async checkBearer(secret, pubkey) {
      const identity = await uplink.call('checkBearer', secret, pubkey);
      if (identity.token) accepted.set(identity.token.hash, identity.token.expiresAt);
      return identity;
    },
    onSignOut: revokeListeners.on,
    close: () => timers.forEach(clearInterval),
  };
}

/** If this relay cannot parse the rules, it uses an empty list, which admits only power users. */
function rulesOf(text: string, log: Log): Rules {
  try {
    return parseRules(text, "the origin's rules");
  } catch (error) {
    log.error({ reason: (error as Error).message }, 'refusing all but power users: upgrade this relay');
    return { text, list: [] };
  }
}

/** Sign-in is required until the first heartbeat says otherwise. */
function followGrants(uplink: Uplink, log: Log): Grants {
  const grants = new Grants(true);
  let wasClosed = true;
  uplink.listeners.add({
    onHeartbeat({ access }) {
      const { requireAuth } = access.rules ?? access;
      if (requireAuth === wasClosed && access.rules?.text === grants.rules?.text) return;
      wasClosed = requireAuth;
      grants.replace(requireAuth, access.rules && rulesOf(access.rules.text, log));
      if (grants.rules) log.info({ rules: grants.rules.list.length }, "the origin's rules are in force");
    },
  });
  return grants;
}

/** Keeps a current copy of the origin's presets, for when the origin is unreachable. */
function followPresets(uplink: Uplink): PresetCache {
  const presets = new PresetCache(
    () => uplink.call('listPresets'),
    (name) => uplink.call('getPreset', name),
  );
  const refresh = latestOnly<void, unknown>(() => presets.list());
  uplink.listeners.add({ onGap: () => void refresh(), onEvent: ({ kind }) => kind === 'presets' && void refresh() });
  return presets;
}

/** A relay's accounts. The origin decides everything, so a signed event works only once in the whole cluster. */
export function remoteAccounts(uplink: Uplink, limits: Limits, log: Log): Accounts {
  const grants = followGrants(uplink, log);
  const tokens = followTokens(uplink);
  const presets = followPresets(uplink);
  const filterStore = {
    loadFilter: (pubkey: string) => uplink.call('loadFilter', pubkey),
    saveFilter: (pubkey: string, filter: SavedFilter) => uplink.call('saveFilter', pubkey, filter).then(() => true),
  };
  const saver = new FilterSaver(filterStore, limits, log);

  return {
    get requireAuth() {
      return grants.requireAuth;
    },
    get hasRules() {
      return grants.hasRules;
    },
    get rulesText() {
      return grants.rules?.text;
    },
    get oidc() {
      return uplink.origin?.access.oidc ?? null;
    },
    grantFor: (identity) => grants.grantFor(identity),
    onRulesChanged: grants.onRulesChanged,
    reloadRules: async () => log.warn({}, 'a relay takes its rules from the origin: send SIGHUP there'),
    redeemEvent: (event, request) => uplink.call('redeemEvent', event, request),
    checkBearer: tokens.checkBearer,
    issueToken: (pubkey) => uplink.call('issueToken', pubkey),
    signOut: (identity) => uplink.call('signOut', identity),
    onSignOut: tokens.onSignOut,
    endedTokens: (hashes) => uplink.call('endedTokens', hashes),
    loadFilter: (pubkey) => saver.load(pubkey),
    saveFilter: (pubkey, filter) => saver.saveNow(pubkey, filter),
    saveFilterSoon: (pubkey, filter, watcher) => saver.saveSoon(pubkey, filter, watcher),
    listPresets: () => presets.list(),
    getPreset: (name) => presets.get(name),
    putPreset: (name, filter) => uplink.call('putPreset', name, filter),
    deletePreset: (name) => uplink.call('deletePreset', name),
    // A count is dropped if the origin is unreachable.
    countFilter: (filter, preset) => void uplink.call('countFilter', filter, preset).catch(() => {}),
    analytics: () => uplink.call('analytics'),
    async close() {
      tokens.close();
      await saver.close();
    },
  };
}
