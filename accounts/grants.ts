import { WHOLE_GRAPH } from '../graph/filter/scope-rule.js';
import { SievecastError } from '../protocol/errors.js';
import type { Accounts, Grant, Identity } from './accounts.js';
import type { Rules, Subject } from './rules.js';

const POWER: Grant = { scope: WHOLE_GRAPH, isPowerUser: true, mayDrag: true, presets: 'all' };
const ANONYMOUS: Subject = { kind: 'anonymous', claims: {} };

function subjectOf(identity: Identity | undefined): Subject {
  if (!identity) return ANONYMOUS;
  return identity.claims
    ? { kind: 'jwt', claims: identity.claims }
    : { kind: 'nostr', claims: { sub: identity.pubkey } };
}

/** Who may see and do what. An origin and each of its relays work this out for themselves, from the same rules. */
export class Grants implements Pick<Accounts, 'requireAuth' | 'hasRules' | 'grantFor' | 'onRulesChanged'> {
  private readonly listeners = new Set<() => void>();
  private isOpenToAnonymous = false;
  /** A Session asks for each of its messages. */
  private known = new WeakMap<object, Grant>();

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
    let grant = this.known.get(identity ?? ANONYMOUS);
    if (!grant) this.known.set(identity ?? ANONYMOUS, (grant = this.decide(identity)));
    return grant;
  }

  onRulesChanged(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  replace(needsSignIn: boolean, rules: Rules | undefined): void {
    this.needsSignIn = needsSignIn;
    this.rules = rules;
    this.isOpenToAnonymous = !needsSignIn && (rules?.list.some((rule) => rule.fits(ANONYMOUS)) ?? true);
    this.known = new WeakMap();
    for (const listener of this.listeners) listener();
  }

  private decide(identity: Identity | undefined): Grant {
    if (!identity && this.requireAuth) {
      const cause = this.needsSignIn ? 'this server runs with --require-auth' : 'no rule of this server fits a guest';
      throw new SievecastError('auth_required', `sign in first: ${cause}`);
    }
    if (identity?.isPowerUser) return POWER;
    const isListed = identity?.isListed ?? false;
    if (!this.rules) return { scope: WHOLE_GRAPH, isPowerUser: false, mayDrag: isListed, presets: 'all' };

    const subject = subjectOf(identity);
    const rule = this.rules.list.find((rule) => rule.fits(subject));
    if (!rule) throw new SievecastError('forbidden', 'no rule of this server fits this user (--access)');
    if (rule.isPower) return POWER;
    const mayDrag = identity !== undefined && (isListed || rule.mayDrag);
    return { scope: rule.scopeFor(subject.claims).scope, isPowerUser: false, mayDrag, presets: rule.presets };
  }
}
