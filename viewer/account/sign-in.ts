import type { Credentials } from '../../client/index.js';
import { claimsOf } from '../../client/jwt-renewal.js';

/** A sign-in, by whichever means. It serves both the socket and HTTP. */
export interface SignIn {
  name: string;
  /** The user's key, as `--users` would list it. */
  key: string;
  credentials: Credentials;
  bearer(): Promise<string>;
  /** Missing where another page decides who is signed in. */
  signOut?: () => Promise<void>;
  /** Discards the stored credentials, once the server no longer accepts them. */
  forget(): void;
}

export function nameIn(claims: Record<string, unknown>): string {
  const names = [claims.name, claims.preferred_username, claims.email, claims.sub];
  return names.find((name) => typeof name === 'string') ?? 'Signed in';
}

/** A sign-in that holds a JWT, and calls `renew` for the next. */
export function jwtSignIn(first: string, renew: () => Promise<string>): Omit<SignIn, 'forget'> {
  let token = first;
  let givenToSocket: string | undefined;
  let renewing: Promise<string> | undefined;
  const hasExpired = (): boolean => Number(claimsOf(token).exp) * 1000 <= Date.now();
  // Only one renewal runs at a time, because a refresh token may work only once.
  const renewed = (): Promise<string> =>
    (renewing ??= renew()
      .then((next) => (token = next))
      .catch((error: unknown) => (hasExpired() ? Promise.reject(error) : token))
      .finally(() => (renewing = undefined)));
  return {
    name: nameIn(claimsOf(first)),
    key: `jwt:${claimsOf(first).sub}`,
    // The client asks again when the token that it has is about to expire.
    credentials: {
      jwt: async () => (givenToSocket = token === givenToSocket || hasExpired() ? await renewed() : token),
    },
    bearer: async () => (hasExpired() ? renewed() : token),
  };
}
