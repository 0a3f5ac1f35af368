import { SievecastError } from '../protocol/errors.js';

const NIP_98_KIND = 27235;

/** Signs a Nostr event, as a NIP-07 extension's `signEvent` does. */
export type Signer = (template: {
  kind: number;
  created_at: number;
  tags: string[][];
  content: string;
}) => object | Promise<object>;

/** A JWT, or a function that is asked for one at each connection and again before each expires. */
type JwtSource = string | (() => string | Promise<string>);

/** A JWT, a token from `POST /api/auth/nostr`, a NIP-07 extension (`window.nostr`), or a signer function. */
export type Credentials = { jwt: JwtSource } | { token: string; pubkey: string } | { signEvent: Signer } | Signer;

export type AuthenticateMessage = { type: 'authenticate'; token?: string; pubkey?: string; event?: string };

/** A NIP-98 event for one request, in base64. */
export async function signRequest(signer: Signer, method: string, url: string): Promise<string> {
  // Each signature works once, so two sign-ins within a second must differ.
  const nonce = crypto.getRandomValues(new Uint32Array(2)).join('');
  const tags = Object.entries({ u: url, method, nonce });
  const event = await signer({ kind: NIP_98_KIND, created_at: Math.floor(Date.now() / 1000), tags, content: '' });
  return btoa(String.fromCharCode(...new TextEncoder().encode(JSON.stringify(event))));
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function canRenew(credentials: Credentials | undefined): boolean {
  return typeof credentials === 'object' && 'jwt' in credentials && typeof credentials.jwt === 'function';
}

async function jwtFrom(source: JwtSource): Promise<string> {
  let jwt: unknown;
  try {
    jwt = await (typeof source === 'function' ? source() : source);
  } catch (error) {
    // The outage that cut the socket may have cut the identity provider off too, so this is worth another try.
    throw new SievecastError('unavailable', `the jwt function failed: ${reasonOf(error)}`);
  }
  if (typeof jwt === 'string' && jwt !== '') return jwt;
  throw new SievecastError('auth_failed', 'credentials.jwt must be a JWT as text, or a function that returns one');
}

export async function authenticateMessage(credentials: Credentials, socketUrl: string): Promise<AuthenticateMessage> {
  if (typeof credentials !== 'function' && 'jwt' in credentials) {
    return { type: 'authenticate', token: await jwtFrom(credentials.jwt) };
  }
  if (typeof credentials !== 'function' && 'token' in credentials) {
    return { type: 'authenticate', token: credentials.token, pubkey: credentials.pubkey };
  }
  const signer: Signer = typeof credentials === 'function' ? credentials : (event) => credentials.signEvent(event);
  try {
    return { type: 'authenticate', event: await signRequest(signer, 'GET', socketUrl) };
  } catch (error) {
    throw new SievecastError('auth_failed', `the signer did not sign: ${reasonOf(error)}`);
  }
}
