import { setTimeout as sleep } from 'node:timers/promises';
import type { Accounts } from '../accounts/accounts.js';
import { FilterSaver } from '../accounts/filter-saver.js';
import { Grants } from '../accounts/grants.js';
import { parseRules, type Rules } from '../accounts/rules.js';
import type { SavedFilter } from '../graph/filter/filter.js';
import type { Limits } from '../protocol/limits.js';
import type { Log } from '../runtime/log.js';
import { RemotePresets } from './remote-presets.js';
import { RemoteTokens } from './remote-tokens.js';
import type { Uplink } from './uplink.js';

type FilterStore = ConstructorParameters<typeof FilterSaver>[0];

const CLOSE_WITHIN_MS = 5000;

/** Rules that this relay cannot read fit nobody. */
function rulesOf(text: string, log: Log): Rules {
  try {
    return parseRules(text, "the origin's rules");
  } catch (error) {
    log.error({ reason: (error as Error).message }, 'refusing all but power users: upgrade this relay');
    return { text, list: [] };
  }
}

/** Closed until an origin is heard. */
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

/** A relay's accounts. The origin decides everything, so a signed event is good only once on all servers together. */
export function remoteAccounts(uplink: Uplink, limits: Limits, log: Log): Accounts {
  const grants = followGrants(uplink, log);
  const tokens = new RemoteTokens(uplink);
  const presets = new RemotePresets(uplink);
  const filterStore = {
    loadFilter: (pubkey: string) => uplink.call('loadFilter', pubkey),
    saveFilter: (pubkey: string, filter: SavedFilter) => uplink.call('saveFilter', pubkey, filter).then(() => true),
  };
  const saver = new FilterSaver(filterStore as FilterStore, limits, log);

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
    onRulesChanged: (listener) => grants.onRulesChanged(listener),
    reloadRules: async () => log.warn({}, 'a relay takes its rules from the origin: send SIGHUP there'),
    redeemEvent: (event, request) => uplink.call('redeemEvent', event, request),
    async checkBearer(secret, pubkey) {
      const identity = await uplink.call('checkBearer', secret, pubkey);
      tokens.admit(identity);
      return identity;
    },
    issueToken: (pubkey) => uplink.call('issueToken', pubkey),
    signOut: (identity) => uplink.call('signOut', identity),
    onSignOut(listener) {
      tokens.endListeners.add(listener);
      return () => void tokens.endListeners.delete(listener);
    },
    endedTokens: (hashes) => uplink.call('endedTokens', hashes),
    loadFilter: (pubkey) => saver.load(pubkey),
    saveFilter: (pubkey, filter) => saver.saveNow(pubkey, filter),
    saveFilterSoon: (pubkey, filter, watcher) => saver.saveSoon(pubkey, filter, watcher),
    listPresets: () => presets.list(),
    getPreset: (name) => presets.get(name),
    putPreset: (name, filter) => uplink.call('putPreset', name, filter),
    deletePreset: (name) => uplink.call('deletePreset', name),
    // A count is not worth keeping while the origin is away.
    countFilter: (filter, preset) => void uplink.call('countFilter', filter, preset).catch(() => {}),
    analytics: () => uplink.call('analytics'),
    async close() {
      tokens.close();
      await Promise.race([saver.close(), sleep(CLOSE_WITHIN_MS, undefined, { ref: false })]);
      if (saver.unsavedCount > 0) log.error({ users: saver.unsavedCount }, 'stopping with filters that are not saved');
    },
  };
}
