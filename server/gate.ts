import { isIPv4, isIPv6 } from 'node:net';
import { SievecastError } from '../protocol/errors.js';
import { theLimit, type Limits } from '../protocol/limits.js';
import { TokenBuckets } from './quotas.js';
import type { RequestHead } from './transport/transport.js';

export interface GateOptions {
  host: string;
  /** Where this is 0, set `gate.port` once the server listens. */
  port: number;
  /** Whether this server itself speaks TLS. */
  secure: boolean;
  publicUrl?: string;
  /** Origins such as `https://app.example`, or `*`. */
  allowOrigins: readonly string[];
  trustProxy: boolean;
  limits: Limits;
}

/** 16 KB for cookies and tokens, and 1 KB for the rest. */
const MAX_HEAD_BYTES = 17 * 1024;
const SCHEMES = ['http', 'https', 'ws', 'wss'];

function webUrl(text: string, flag: string): URL {
  const url = URL.canParse(text) ? new URL(text.replace(/^ws/i, 'http')) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new SievecastError('invalid_request', `${flag} takes a URL such as https://example.org, not "${text}"`);
}

/** An origin as a browser spells it. Apps and extensions have schemes of their own. */
function allowedOrigin(text: string): string {
  if (text === '*') return text;
  const hasOwnScheme = /^(?!https?:|wss?:)[a-z][\w+.-]*:\/\/[^/]+$/i.test(text);
  return hasOwnScheme ? text.toLowerCase() : webUrl(text, '--allow-origins').origin;
}

/** A host as a URL spells it: in lower case, and IPv6 in brackets. */
function hostInUrl(host: string): string {
  const spelled = /^[^[].*:|^:/.test(host) ? `[${host}]` : host;
  return URL.canParse(`http://${spelled}`) ? new URL(`http://${spelled}`).hostname : spelled;
}

function groupsOfIPv6(address: string): number[] {
  // URL turns a trailing dotted part into groups.
  const canonical = new URL(`http://[${address.replace(/%.*/, '')}]`).hostname.slice(1, -1);
  const [head, tail = []] = canonical.split('::').map((part) => part.split(':').filter(Boolean));
  const zeros = Array<string>(8 - head.length - tail.length).fill('0');
  return [...head, ...zeros, ...tail].map((group) => parseInt(group, 16));
}

/** One form of each client's address. An IPv6 client owns a whole /64, so that is what its limits are counted by. */
function canonicalAddress(address: string): string | undefined {
  if (isIPv4(address)) return address;
  if (!isIPv6(address)) return undefined;
  const groups = groupsOfIPv6(address);
  const mapsIPv4 = groups.slice(0, 6).join() === '0,0,0,0,0,65535';
  if (mapsIPv4) return [groups[6] >> 8, groups[6] & 255, groups[7] >> 8, groups[7] & 255].join('.');
  const network = groups.slice(0, 4).map((group) => group.toString(16));
  return `${network.join(':')}::/64`;
}

export function socketAddress({ remoteAddress }: Pick<RequestHead, 'remoteAddress'>): string {
  return canonicalAddress(remoteAddress) ?? 'unknown';
}

/** The last entry of X-Forwarded-For: the proxy wrote that one, and the client may have written the others. */
function forwardedAddress({ headers }: RequestHead): string | undefined {
  const entries = headers.get('x-forwarded-for') ?? '';
  const last = entries.slice(entries.lastIndexOf(',') + 1).trim();
  const withoutPort = /^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/.exec(last);
  return canonicalAddress(withoutPort ? (withoutPort[1] ?? withoutPort[2]) : last);
}

/** The host, origin and rate checks that HTTP requests and upgrades share. A refusal is a `SievecastError`. */
export class Gate {
  port: number;
  readonly allowedOrigins: ReadonlySet<string>;
  private readonly ownNames: string[];
  private readonly onLoopback: boolean;
  private readonly publicUrl: URL | undefined;
  private readonly requests: TokenBuckets;
  private readonly upgrades: TokenBuckets;
  private readonly signIns: TokenBuckets;

  constructor(private readonly options: GateOptions) {
    const host = hostInUrl(options.host);
    this.port = options.port;
    this.allowedOrigins = new Set(options.allowOrigins.map(allowedOrigin));
    this.ownNames = [...new Set([host, 'localhost', '127.0.0.1', '[::1]'])];
    this.onLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(host);
    this.publicUrl = options.publicUrl === undefined ? undefined : webUrl(options.publicUrl, '--public-url');
    this.requests = new TokenBuckets(options.limits.maxRequestsPerSecond);
    // After a restart, all the users behind one address come back in the same second.
    this.upgrades = new TokenBuckets(
      Math.max(options.limits.maxRequestsPerSecond, options.limits.maxConnectionsPerAddress),
    );
    this.signIns = new TokenBuckets(options.limits.maxSignInsPerSecond);
  }

  /** Every check that a WebSocket upgrade must pass. */
  admitUpgrade(head: RequestHead, address: string): void {
    this.countRequest(address, this.upgrades);
    this.checkSize(head);
    this.checkHost(head);
    this.checkOrigin(head);
  }

  addressOf(head: RequestHead): string {
    return (this.options.trustProxy ? forwardedAddress(head) : undefined) ?? socketAddress(head);
  }

  countRequest(address: string, allowance: TokenBuckets = this.requests): void {
    if (allowance.take(address)) return;
    const limit = theLimit(this.options.limits, 'maxRequestsPerSecond');
    throw new SievecastError('rate_limited', `this address has made more requests a second than ${limit}`);
  }

  countSignIn(address: string): void {
    if (this.signIns.take(address)) return;
    const limit = theLimit(this.options.limits, 'maxSignInsPerSecond');
    throw new SievecastError('rate_limited', `this address has tried more sign-ins a second than ${limit}`);
  }

  checkSize({ path, query, headers }: RequestHead): void {
    let bytes = path.length + query.length;
    for (const [name, value] of headers) bytes += name.length + value.length + ': \r\n'.length;
    if (bytes <= MAX_HEAD_BYTES) return;
    const cause = `the headers have ${bytes} bytes, and ${MAX_HEAD_BYTES} is the most: look for large cookies`;
    throw new SievecastError('headers_too_large', cause);
  }

  /** Protects a server on loopback from DNS rebinding. */
  checkHost(head: RequestHead): void {
    if (!this.onLoopback) return;
    const host = head.headers.get('host')?.toLowerCase() ?? '';
    // Proxies differ in whether they pass the public port on.
    if (this.ownHosts().includes(host) || host.replace(/:\d+$/, '') === this.publicUrl?.hostname) return;
    throw new SievecastError('forbidden', `this server does not answer to "${host}": name it with --public-url`);
  }

  /** A client that sends no Origin is not a browser, and passes. */
  allowsOrigin(head: RequestHead): boolean {
    const origin = head.headers.get('origin')?.toLowerCase() ?? '';
    if (origin === '' || origin === this.publicUrl?.origin) return true;
    if (this.allowedOrigins.has(origin) || this.allowedOrigins.has('*')) return true;
    const scheme = this.options.secure ? 'https' : 'http';
    if (this.ownHosts().some((host) => origin === `${scheme}://${host}`)) return true;
    // Behind a mapped port or a proxy that ends TLS, only the Host header gives the server's public name.
    const host = head.headers.get('host')?.toLowerCase() ?? '';
    return !this.onLoopback && (origin === `${scheme}://${host}` || origin === `https://${host}`);
  }

  checkOrigin(head: RequestHead): void {
    if (this.allowsOrigin(head)) return;
    const origin = head.headers.get('origin');
    throw new SievecastError(
      'forbidden',
      `pages from "${origin}" may not use this server: name that with --allow-origins`,
    );
  }

  /** Every URL for which an event may be signed, the likeliest first. The Host header is not trusted for this. */
  urlsOf(pathAndQuery: string): string[] {
    const { publicUrl } = this;
    const places = this.ownHosts();
    if (publicUrl) places.unshift(publicUrl.host + publicUrl.pathname.replace(/\/+$/, ''));
    const isSecure = publicUrl ? publicUrl.protocol === 'https:' : this.options.secure;
    const schemes = new Set([isSecure ? 'https' : 'http', ...SCHEMES]);
    return places.flatMap((place) => [...schemes].map((scheme) => `${scheme}://${place}${pathAndQuery}`));
  }

  private ownHosts(): string[] {
    const hosts = this.ownNames.map((name) => `${name}:${this.port}`);
    return this.port === (this.options.secure ? 443 : 80) ? [...this.ownNames, ...hosts] : hosts;
  }
}
