/** Signing in with a Nostr key. The signature is exchanged for a token, which survives a reload. */
import { npubEncode } from 'nostr-tools/nip19';
import { finalizeEvent, generateSecretKey, getPublicKey } from 'nostr-tools/pure';
import { bytesToHex, hexToBytes } from 'nostr-tools/utils';
import type { Signer } from '../../client/index.js';
import { signRequest } from '../../client/sign-in.js';
import { call } from '../api.js';
import type { SignIn } from './sign-in.js';
import { itemOfThisServer, store, stored, storedRecord } from './storage.js';

interface NostrToken {
  token: string;
  pubkey: string;
  npub: string;
}

const AUTH_ROUTE = 'api/auth/nostr';
const TOKEN_ITEM = itemOfThisServer('session');
const KEY_ITEM = 'sievecast.v1.key';

let unstoredKey: Uint8Array | undefined;

function ownKey(): Uint8Array | undefined {
  const hex = stored('localStorage', KEY_ITEM) ?? '';
  return /^[0-9a-f]{64}$/.test(hex) ? hexToBytes(hex) : unstoredKey;
}

/** The public half of the key that this browser made, if it has. */
export function ownNpub(): string | undefined {
  const key = ownKey();
  return key && npubEncode(getPublicKey(key));
}

/** Makes the key on first use, and keeps it, so that signing in again finds the same saved filter. */
export function ownSigner(): Signer {
  const key = (unstoredKey = ownKey() ?? generateSecretKey());
  store('localStorage', KEY_ITEM, bytesToHex(key));
  return (template) => finalizeEvent(template, key);
}

export function extensionSigner(): Signer | undefined {
  const { nostr } = window as { nostr?: { signEvent: Signer } };
  return nostr && ((template) => nostr.signEvent(template));
}

function storedToken(): NostrToken | undefined {
  return storedRecord<NostrToken>('localStorage', TOKEN_ITEM, ['token', 'pubkey', 'npub']);
}

function signInOf({ token, pubkey, npub }: NostrToken): SignIn {
  return {
    name: `${npub.slice(0, 9)}…${npub.slice(-4)}`,
    key: npub,
    credentials: { token, pubkey },
    bearer: async () => token,
    signOut: () => call('DELETE', AUTH_ROUTE, `Bearer ${token}`),
    // Another tab may have signed in since.
    forget: () => storedToken()?.token === token && store('localStorage', TOKEN_ITEM, undefined),
  };
}

export function storedNostrSignIn(): SignIn | undefined {
  const token = storedToken();
  return token && signInOf(token);
}

export async function signInWithNostr(signer: Signer): Promise<SignIn> {
  const header = `Nostr ${await signRequest(signer, 'POST', new URL(AUTH_ROUTE, location.href).href)}`;
  const { token, user } = await call<{ token: string; user: Omit<NostrToken, 'token'> }>('POST', AUTH_ROUTE, header);
  const got = { token, pubkey: user.pubkey, npub: user.npub };
  store('localStorage', TOKEN_ITEM, JSON.stringify(got));
  return signInOf(got);
}
