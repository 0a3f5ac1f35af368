import { decode } from 'nostr-tools/nip19';
import { WHOLE_GRAPH } from '../graph/filter/scope.js';
import { SievecastError } from '../protocol/errors.js';
import { Listeners } from '../runtime/listeners.js';
import { orUndefined } from '../runtime/or-undefined.js';
import type { Accounts, Grant, Identity } from './accounts.js';
import type { SignInOptions } from './options.js';
import type { Rules, Subject } from './rules.js';
import { JWT_PREFIX } from './tokens.js';

const HEX_KEY = /^[0-9a-f]{64}$/;

/** The error never repeats the key: a secret one may have been pasted by mistake. */
function keysOf(keys: string[], flag: string, acceptsJwts: boolean): Set<string> {
  return new Set(
    keys.map((given, at) => {
      const fault = (text: string): Error => new SievecastError('invalid_request', `${flag}: key ${at + 1} ${text}`);
      if (given.trim().startsWith(JWT_PREFIX) && given.trim() !== JWT_PREFIX) {
        if (acceptsJwts) return given.trim();
        throw fault('is the subject of a JWT, which needs --jwt-issuer, --jwks-url or SIEVECAST_JWT_SECRET');
      }
      const key = given.trim().toLowerCase();
      const hex = key.startsWith('npub1') ? orUndefined(() => decode(key).data) : key;
      if (typeof hex === 'string' && HEX_KEY.test(hex)) return hex;
      if (key.startsWith('nsec1')) throw fault('is a secret key: give its npub');
      throw fault(`is neither an npub nor 64 hex digits${acceptsJwts ? ', nor jwt:SUBJECT' : ''}`);
    }),
  );
}

/** Checks `--users` and `--power-users`. The function that it returns throws for a user who may not sign in. */
export function userLists(options: SignInOptions, acceptsJwts: boolean): (pubkey: string) => Identity {
  const { users, requireAuth, access } = options;
  const listed = keysOf(users === 'anyone' ? [] : (users ?? []), '--users', acceptsJwts);
  const powerUsers = keysOf(options.powerUsers ?? [], '--power-users', acceptsJwts);
  const admitsUnlisted = users === 'anyone' || (users === undefined && !requireAuth);
  const admitsEveryJwt = acceptsJwts && users === undefined && powerUsers.size === 0;
  // With a rules file, `--users anyone` does not give everyone the right to drag.
  const listsAnyone = users === 'anyone' && access === undefined;
  if (requireAuth && !admitsUnlisted && !admitsEveryJwt && listed.size + powerUsers.size === 0) {
    throw new SievecastError('invalid_request', '--require-auth lets nobody in: give --users or --power-users');
  }
  return (pubkey) => {
    const isPowerUser = powerUsers.has(pubkey);
    const isListed = isPowerUser || listsAnyone || listed.has(pubkey);
    const isAdmitted = isListed || admitsUnlisted || (admitsEveryJwt && pubkey.startsWith(JWT_PREFIX));
    if (isAdmitted) return { pubkey, isListed, isPowerUser };
    throw new SievecastError('forbidden', 'this key is not among the listed users (--users)');
  };
}

const POWER_USER_GRANT: Grant = { scope: WHOLE_GRAPH, isPowerUser: true, mayDrag: true, presets: 'all' };
const ANONYMOUS: Subject = { kind: 'anonymous', claims: {} };

function subjectOf(identity: Identity | undefined): Subject {
  if (!identity) return ANONYMOUS;
  return identity.claims
    ? { kind: 'jwt', claims: identity.claims }
    : { kind: 'nostr', claims: { sub: identity.pubkey } };
}

/** Who may see and do what. An origin and each relay compute this separately, from the same rules. */
export class Grants implements Pick<Accounts, 'requireAuth' | 'hasRules' | 'grantFor' | 'onRulesChanged'> {
  private readonly listeners = new Listeners();
  readonly onRulesChanged = this.listeners.on;
  private isOpenToAnonymous = false;
  /** Cached, because a Session asks for its grant with every message. */
  private cache = new WeakMap<object, Grant>();

  constructor(
    private needsSignIn: boolean,
    public rules?: Rules,
  ) {
    this.replace(needsSignIn, rules);
  }

  get requireAuth(): boolean {
    return !this.isOpenToAnonymous;
  }

  get hasRules(): boolean {
    return this.rules !== undefined;
  }

  grantFor(identity: Identity | undefined): Grant {
    let grant = this.cache.get(identity ?? ANONYMOUS);
    if (!grant) this.cache.set(identity ?? ANONYMOUS, (grant = this.decide(identity)));
    return grant;
  }

  replace(needsSignIn: boolean, rules: Rules | undefined): void {
    this.needsSignIn = needsSignIn;
    this.rules = rules;
    this.isOpenToAnonymous = !needsSignIn && (rules?.list.some((rule) => rule.fits(ANONYMOUS)) ?? true);
    this.cache = new WeakMap();
    this.listeners.emit();
  }

  private decide(identity: Identity | undefined): Grant {
    if (!identity && this.requireAuth) {
      const cause = this.needsSignIn ? 'this server runs with --require-auth' : 'no rule of this server fits a guest';
      throw new SievecastError('auth_required', `sign in first: ${cause}`);
    }
    if (identity?.isPowerUser) return POWER_USER_GRANT;
    const isListed = identity?.isListed ?? false;
    if (!this.rules) return { scope: WHOLE_GRAPH, isPowerUser: false, mayDrag: isListed, presets: 'all' };

    const subject = subjectOf(identity);
    const rule = this.rules.list.find((rule) => rule.fits(subject));
    if (!rule) throw new SievecastError('forbidden', 'no rule of this server fits this user (--access)');
    if (rule.isPower) return POWER_USER_GRANT;
    const mayDrag = identity !== undefined && (isListed || rule.mayDrag);
    return { scope: rule.scopeFor(subject.claims).scope, isPowerUser: false, mayDrag, presets: rule.presets };
  }
}
