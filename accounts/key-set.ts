import { createLocalJWKSet, errors, type CryptoKey, type JSONWebKeySet, type JWSHeaderParameters } from 'jose';
import { SievecastError } from '../protocol/errors.js';
import type { Log } from '../runtime/log.js';

/** Where the keys are, or the issuer whose discovery document says so. */
export type KeySource = { jwksUrl: string } | { issuer: string };

/** A key that the provider has withdrawn keeps working for at most this long. */
const REFRESH_EVERY_MS = 5 * 60_000;
/** Anyone can send an unknown key id, so fetches are rate-limited: a burst of this many, then one an interval. */
const FETCH_BURST = 3;
const FETCH_INTERVAL_MS = 5000;
const FETCH_WITHIN_MS = 5000;
const MAX_BYTES = 2 ** 20;

async function fetchJson(url: string, signal: AbortSignal): Promise<unknown> {
  try {
    const response = await fetch(url, { signal, redirect: 'manual', headers: { accept: 'application/json' } });
    if (response.status !== 200) throw new Error(`status ${response.status}`);
    const chunks: Uint8Array[] = [];
    let bytes = 0;
    for await (const chunk of response.body as unknown as AsyncIterable<Uint8Array>) {
      if ((bytes += chunk.length) > MAX_BYTES) throw new Error(`more than ${MAX_BYTES} bytes`);
      chunks.push(chunk);
    }
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch (error) {
    const { name, message, cause } = error as Error & { cause?: Error };
    throw new Error(`${url}: ${name === 'SyntaxError' ? 'not JSON' : cause?.message || message}`, { cause: error });
  }
}

async function discoverKeys(issuer: string, signal: AbortSignal): Promise<string> {
  const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const found = ((await fetchJson(url, signal)) ?? {}) as { issuer?: unknown; jwks_uri?: unknown };
  if (found.issuer !== issuer) {
    throw new Error(`${url} is of the issuer ${JSON.stringify(found.issuer)}: --jwt-issuer must be exactly that`);
  }
  const allowed = /^https:/i.test(issuer) ? /^https:\/\//i : /^https?:\/\//i;
  if (typeof found.jwks_uri === 'string' && allowed.test(found.jwks_uri)) return found.jwks_uri;
  throw new Error(`${url} has no jwks_uri that is as secure as the issuer: give --jwks-url`);
}

/**
 * A provider's public keys. Unlike jose's remote set, it keeps the last keys while the provider is down, and its rate
 * limit also counts failed fetches.
 */
export class KeySet {
  private keys?: ReturnType<typeof createLocalJWKSet>;
  private fetching?: Promise<void>;
  private isFailing = false;
  /** The state of the rate limit: the time at which the whole burst is available again. */
  private burstRefilledAt = 0;
  private timer?: NodeJS.Timeout;
  private readonly closing = new AbortController();

  constructor(
    private readonly source: KeySource,
    private readonly log: Log,
  ) {}

  /** Fetches the key set only if the key is not known. */
  async keyFor(header: JWSHeaderParameters): Promise<CryptoKey> {
    const key = (await this.find(header)) ?? (await this.refresh().then(() => this.find(header)));
    if (key) return key;
    if (!this.isFailing) throw new errors.JWKSNoMatchingKey();
    throw new SievecastError('unavailable', "the sign-in provider's keys cannot be fetched: try again soon");
  }

  /** Never rejects. Does nothing if the rate limit is used up. */
  async refresh(): Promise<void> {
    const now = performance.now();
    if (!this.fetching && this.burstRefilledAt - now <= (FETCH_BURST - 1) * FETCH_INTERVAL_MS) {
      this.burstRefilledAt = Math.max(this.burstRefilledAt, now) + FETCH_INTERVAL_MS;
      this.timer ??= setInterval(() => void this.refresh(), REFRESH_EVERY_MS).unref();
      this.fetching = this.fetchKeys().finally(() => (this.fetching = undefined));
    }
    await this.fetching;
  }

  close(): void {
    clearInterval(this.timer);
    this.closing.abort();
  }

  private async find(header: JWSHeaderParameters): Promise<CryptoKey | undefined> {
    try {
      return await this.keys?.(header);
    } catch (error) {
      if (error instanceof errors.JWKSNoMatchingKey) return undefined;
      throw error;
    }
  }

  private async fetchKeys(): Promise<void> {
    const { source, log } = this;
    const attempt = new AbortController();
    const giveUp = (): void => attempt.abort(new Error(`no answer within ${FETCH_WITHIN_MS / 1000} s`));
    const timer = setTimeout(giveUp, FETCH_WITHIN_MS);
    this.closing.signal.addEventListener('abort', giveUp, { signal: attempt.signal });
    try {
      const url = 'jwksUrl' in source ? source.jwksUrl : await discoverKeys(source.issuer, attempt.signal);
      this.keys = createLocalJWKSet((await fetchJson(url, attempt.signal)) as JSONWebKeySet);
      if (this.isFailing) log.info({}, "the sign-in provider's keys can be fetched again");
      this.isFailing = false;
    } catch (error) {
      if (!this.isFailing && !this.closing.signal.aborted) {
        log.warn({ reason: (error as Error).message }, "the sign-in provider's keys cannot be fetched");
      }
      this.isFailing = true;
    } finally {
      clearTimeout(timer);
      // Aborting also releases a response body that was not read.
      attempt.abort();
    }
  }
}
