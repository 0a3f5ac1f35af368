// With records off, msgpackr never generates code, so it runs under a strict Content-Security-Policy.
import { Unpackr } from 'msgpackr/unpack';
import type { ServerMessage } from './server-messages.js';

const toObjects = new Unpackr({ useRecords: false, int64AsType: 'number' });
const toMaps = new Unpackr({ useRecords: false, int64AsType: 'number', mapsAsObjects: false });

const PROTO_KEY = Uint8Array.from('\xa9__proto__', (char) => char.charCodeAt(0));

function holdsProtoKey(bytes: Uint8Array): boolean {
  for (let at = bytes.indexOf(PROTO_KEY[0]); at >= 0; at = bytes.indexOf(PROTO_KEY[0], at + 1)) {
    let matched = 1;
    while (matched < PROTO_KEY.length && bytes[at + matched] === PROTO_KEY[matched]) matched++;
    if (matched === PROTO_KEY.length) return true;
  }
  return false;
}

function withoutMaps(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutMaps);
  if (!(value instanceof Map)) return value;
  return Object.fromEntries(Array.from(value, ([key, entry]) => [key, withoutMaps(entry)]));
}

/** msgpackr renames a `__proto__` key. This slower path keeps it as plain data, as `JSON.parse` does. */
export function unpackKeepingKeys(bytes: Uint8Array): unknown {
  return withoutMaps(toMaps.unpack(bytes));
}

export function unpackServerMessage(bytes: Uint8Array): ServerMessage {
  return (holdsProtoKey(bytes) ? unpackKeepingKeys(bytes) : toObjects.unpack(bytes)) as ServerMessage;
}
