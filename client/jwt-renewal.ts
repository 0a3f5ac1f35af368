import { orUndefined } from '../runtime/or-undefined.js';

/** Time enough for an identity provider to answer, and for a few more tries if it does not. */
const LEAD_MS = 60_000;
const SHORTEST_WAIT_MS = 250;
const RETRY_MS = 5000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A JWT's claims, or none if it is malformed. They are not verified: only the server does that. */
export function claimsOf(jwt: string | undefined): Record<string, unknown> {
  const claims = orUndefined((): unknown => {
    const binary = atob(jwt!.split('.')[1].replaceAll('-', '+').replaceAll('_', '/'));
    return JSON.parse(new TextDecoder().decode(Uint8Array.from(binary, (char) => char.charCodeAt(0))));
  });
  return Object(claims);
}

/** Calls `renew` before a JWT expires, and repeats at shrinking intervals until `watch` is given a newer JWT. */
export class JwtRenewal {
  /** The JWT that the server last accepted. */
  jwt?: string;
  readonly #renew: () => Promise<void>;
  #timer?: ReturnType<typeof setTimeout>;
  #expiresAt = NaN;

  constructor(renew: () => Promise<void>) {
    this.#renew = renew;
  }

  /** The time left is measured by the server's clock, because the user's may be minutes off. */
  watch(jwt: string, serverTime: number): void {
    this.stop();
    this.jwt = jwt;
    this.#expiresAt = Number(claimsOf(jwt).exp) * 1000 - serverTime + Date.now();
    if (!Number.isNaN(this.#expiresAt)) this.#wait();
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = this.jwt = undefined;
  }

  #wait(): void {
    const left = this.#expiresAt - Date.now();
    const wait = left > 0 ? Math.max(left - LEAD_MS, left / 2, SHORTEST_WAIT_MS) : RETRY_MS;
    const timer = setTimeout(
      () => void this.#renew().finally(() => this.#timer === timer && this.#wait()),
      Math.min(wait, LONGEST_TIMER_MS),
    );
    this.#timer = timer;
  }
}
