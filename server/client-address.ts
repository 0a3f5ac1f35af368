import { isIPv4, isIPv6 } from 'node:net';
import type { RequestHead } from './transport/transport.js';

function groupsOfIPv6(address: string): number[] {
  // URL turns a trailing dotted part into groups.
  const canonical = new URL(`http://[${address.replace(/%.*/, '')}]`).hostname.slice(1, -1);
  const [head, tail = []] = canonical.split('::').map((part) => part.split(':').filter(Boolean));
  const zeros = Array<string>(8 - head.length - tail.length).fill('0');
  return [...head, ...zeros, ...tail].map((group) => parseInt(group, 16));
}

/** One spelling for each client. An IPv6 client owns a whole /64, so that is what its limits are counted by. */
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
export function forwardedAddress({ headers }: RequestHead): string | undefined {
  const entries = headers.get('x-forwarded-for') ?? '';
  const last = entries.slice(entries.lastIndexOf(',') + 1).trim();
  const withoutPort = /^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/.exec(last);
  return canonicalAddress(withoutPort ? (withoutPort[1] ?? withoutPort[2]) : last);
}
