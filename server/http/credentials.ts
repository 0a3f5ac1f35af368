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
    // `identify` reports what is wrong with a malformed event.
    return undefined;
  }
}

/** The request's credentials, if the route or the access rules use them. Refuses a request that lacks needed ones. */
export function credentialsOf(
  { access }: Route,
  authorization: string,
  { requireAuth, hasRules }: Accounts,
): HttpCredentials | undefined {
  const [, given = '', secret] = /^(\S+) +(\S.*)$/.exec(authorization.trim()) ?? [];
  const scheme = given.toLowerCase();
  // Other schemes, such as Basic, are meant for a proxy and are ignored.
  const isOffered = hasRules && (scheme === 'bearer' || scheme === 'nostr');
  if (access === 'all' || (access === 'readers' && !requireAuth && !isOffered)) return undefined;
  if (scheme === 'nostr') return { scheme, secret, payload: payloadOf(secret) };
  if (scheme === 'bearer' && access !== 'event') return { scheme, secret };
  const forms = `${access === 'event' ? '' : '"Authorization: Bearer TOKEN" or '}"Authorization: Nostr EVENT"`;
  throw new SievecastError('auth_required', `this route needs ${forms}`);
}

/** A route that is open to all does not identify its caller, so it may read nothing of the graph. */
const NO_GRANT: Grant = { scope: { nodes: NEVER }, isPowerUser: false, mayDrag: false, presets: [] };

/** What the caller may see and do now. Refuses one who may not use the route. */
export function authorize({ access }: Route, identity: Identity | undefined, accounts: Accounts): Grant {
  if (access === 'all') return NO_GRANT;
  const grant = accounts.grantFor(identity);
  if (access !== 'power' || grant.isPowerUser) return grant;
  throw new SievecastError('forbidden', 'only power users may do this: see --power-users');
}

/** Identifies the caller before the body is read, so the body must later be checked against `payload`. */
export async function identify(
  { accounts, gate }: HttpServices,
  { scheme, secret, payload = '' }: HttpCredentials,
  request: { address: string; method: string; target: string },
): Promise<Identity> {
  if (scheme === 'bearer') return accounts.checkBearer(secret);
  gate.countSignIn(request.address);
  return accounts.redeemEvent(secret, { urls: gate.urlsOf(request.target), method: request.method, bodyHash: payload });
}
