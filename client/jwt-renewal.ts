/** Time enough for an identity provider to answer, and for a few more tries if it does not. */
const LEAD_MS = 60_000;
const SHORTEST_WAIT_MS = 250;
const RETRY_MS = 5000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** In Unix milliseconds, or NaN. Nothing is verified here: that is the server's part. */
function expiryOf(jwt: string): number {
  try {
    return JSON.parse(atob(jwt.split('.')[1].replaceAll('-', '+').replaceAll('_', '/'))).exp * 1000;
  } catch {
    return NaN;
  }
}

/** Calls `renew` before a JWT expires, and again at shorter and shorter waits until `watch` is given a newer one. */
export class JwtRenewal {
  /** The JWT that the server last accepted. */
  jwt?: string;
  readonly #renew: () => Promise<void>;
  #timer?: ReturnType<typeof setTimeout>;
  #expiresAt = NaN;

  constructor(renew: () => Promise<void>) {
    this.#renew = renew;
  }

  /** The time left is reckoned by the server's clock, because a user's may be minutes off. */
  watch(jwt: string, serverTime: number): void {
    this.stop();
    this.jwt = jwt;
    this.#expiresAt = expiryOf(jwt) - serverTime + Date.now();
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
