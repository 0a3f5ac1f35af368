import { createHash } from 'node:crypto';
import type { Accounts } from '../../accounts/accounts.js';
import { Bus, type BusSettings } from '../../cluster/bus.js';
import { Feed } from '../../cluster/feed.js';
import type { AccessSettings } from '../../cluster/messages.js';
import { answerCalls } from '../../cluster/origin-calls.js';
import { claimOrigin } from '../../cluster/origin-claim.js';
import type { Backend, Startup } from './backend.js';
import type { Settings } from '../options.js';
import { openStandalone } from './standalone.js';

/** Hashes the access settings. Without JWTs and rules it matches the first release, so upgrading closes no socket. */
function digestOf({ requireAuth = false, users, powerUsers = [], apiKey, ...settings }: Settings): string {
  const rights = [requireAuth, Array.isArray(users) ? users.toSorted() : users, powerUsers.toSorted(), apiKey];
  const { jwtIssuer, jwtAudience, jwksUrl, jwtSecret, access } = settings;
  const more = [jwtIssuer, jwtAudience, jwksUrl, jwtSecret, access && true];
  const text = JSON.stringify(more.some(Boolean) ? [...rights, ...more] : rights);
  return createHash('sha256').update(text).digest('hex');
}

function accessOf({ requireAuth, rulesText: text, oidc }: Accounts, digest: string): AccessSettings {
  if (text === undefined) return { requireAuth, digest, oidc };
  return { requireAuth: true, digest, oidc, rules: { text, requireAuth } };
}

/** Relays keep a copy of the presets for when the origin is away. */
function announcingPresets(accounts: Accounts, announce: () => void): Accounts {
  const announcing: Pick<Accounts, 'putPreset' | 'deletePreset'> = {
    putPreset: (name, filter) => accounts.putPreset(name, filter).finally(announce),
    deletePreset: (name) => accounts.deletePreset(name).finally(announce),
  };
  // A copy would freeze the getters, which follow the rules.
  return Object.setPrototypeOf(announcing, accounts) as Accounts;
}

/** A server with a graph of its own, which it also publishes to relays. */
export async function openOrigin(startup: Startup, busSettings: BusSettings): Promise<Backend> {
  const { settings, log, onClose, fail } = startup;
  const bus = await Bus.open(busSettings, log);
  onClose(() => bus.close());
  // Before the store, so that an origin that is refused has touched nothing.
  const claim = await claimOrigin(bus, fail);
  onClose(() => claim.release());

  const own = await openStandalone(startup);
  const { engine, edit, reload } = own;
  let announcePresets = (): void => {};
  const accounts = announcingPresets(own.accounts, () => announcePresets());

  function publish(): void {
    const placed = engine.live.positionStore;
    const digest = digestOf(settings);
    const feed = new Feed(bus, placed, claim.rank, () => accessOf(accounts, digest), log);
    onClose(() => feed.close());
    engine.changeListeners.add((change) => feed.noteChange(change));
    engine.loop.tickListeners.add(() => feed.noteTick());
    accounts.onRulesChanged(() => feed.beat());
    accounts.onSignOut((tokenHash) => feed.announce({ kind: 'signOut', tokenHash }));
    announcePresets = () => feed.announce({ kind: 'presets' });
    const { read, pins } = engine;
    const measure = engine.measure.bind(engine);
    onClose(answerCalls(bus, feed, { placed, read, edit, reload, measure, pins, accounts, log }));
  }

  return {
    ...own,
    accounts,
    trouble: () => own.trouble() ?? bus.denial,
    facts: { ...own.facts, role: 'origin', cluster: bus.cluster },
    // Relays must not follow an origin that then fails to start.
    onListening() {
      own.onListening?.();
      publish();
    },
  };
}
