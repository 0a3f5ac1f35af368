import type { Accounts, Grant, Identity } from '../../accounts/accounts.js';
import { NEVER } from '../../graph/filter/condition.js';
import { SievecastError } from '../../protocol/errors.js';
import type { Route } from './route.js';
import type { HttpServices } from './services.js';

export interface HttpCredentials {
  scheme: 'bearer' | 'nostr';
  secret: string;
  /** The hash that an event's `payload` tag gives for the body. */
  payload?: string;
}

function payloadOf(event: string): string | undefined {
  try {
    const { tags } = JSON.parse(Buffer.from(event, 'base64').toString()) as { tags: unknown[][] };
    const tag = tags.find(([name]) => name === 'payload');
    return tag && String(tag[1]).toLowerCase();
  } catch {
    // Redeeming the event says what is wrong with it.
    return undefined;
  }
}

/** The credentials that a request must or, under rules, may give. Refuses a request that lacks them. */
export function credentialsOf(
  { access }: Route,
  authorization: string,
  { requireAuth, hasRules }: Accounts,
): HttpCredentials | undefined {
  const [, given = '', secret] = /^(\S+) +(\S.*)$/.exec(authorization.trim()) ?? [];
  const scheme = given.toLowerCase();
  // Another scheme is a proxy's own business.
  const isOffered = hasRules && (scheme === 'bearer' || scheme === 'nostr');
  if (access === 'all' || (access === 'readers' && !requireAuth && !isOffered)) return undefined;
  if (scheme === 'nostr') return { scheme, secret, payload: payloadOf(secret) };
  if (scheme === 'bearer' && access !== 'event') return { scheme, secret };
  const forms = `${access === 'event' ? '' : '"Authorization: Bearer TOKEN" or '}"Authorization: Nostr EVENT"`;
  throw new SievecastError('auth_required', `this route needs ${forms}`);
}

/** A route that is open to all knows no caller, so it may read nothing. */
const NO_GRANT: Grant = { scope: { nodes: NEVER }, isPowerUser: false, mayDrag: false, presets: [] };

/** What the caller may see and do now. Refuses one who may not use the route. */
export function authorize({ access }: Route, identity: Identity | undefined, accounts: Accounts): Grant {
  if (access === 'all') return NO_GRANT;
  const grant = accounts.grantFor(identity);
  if (access !== 'power' || grant.isPowerUser) return grant;
  throw new SievecastError('forbidden', 'only power users may do this: see --power-users');
}

/**
 * Finds out who is asking, before the body is let in. So an event is redeemed against the hash that it claims,
 * and the caller must hold the body to `credentials.payload` once it has arrived.
 */
export async function identify(
  { accounts, gate }: HttpServices,
  { scheme, secret, payload = '' }: HttpCredentials,
  request: { address: string; method: string; target: string },
): Promise<Identity> {
  if (scheme === 'bearer') return accounts.checkBearer(secret);
  gate.countSignIn(request.address);
  return accounts.redeemEvent(secret, { urls: gate.urlsOf(request.target), method: request.method, bodyHash: payload });
}
