/** The one place where Neo4j's values become JSON's. A BigInt parameter is sent as an integer, a number as a float. */
import { isDateTime, isDuration, isNode, isPath, isPoint, isRelationship, isVector } from 'neo4j-driver';
import type { Metadata } from '../../graph/records.js';
import { orUndefined } from '../../runtime/or-undefined.js';

export function plainProperties(properties: object): Metadata {
  return Object.fromEntries(Object.entries(properties).map(([name, value]) => [name, plainValue(value)]));
}

/** An integer too large for a double becomes text, so that no digit of a key is lost. Times become ISO 8601. */
export function plainValue(value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value === 'number') return Number.isFinite(value) ? value : null;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(plainValue);
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  if (isPoint(value))
    return value.z === undefined ? { x: value.x, y: value.y } : { x: value.x, y: value.y, z: value.z };
  if (isNode(value) || isRelationship(value)) return plainProperties(value.properties);
  if (isPath(value)) return [value.start, ...value.segments.map(({ end }) => end)].map(plainValue);
  if (isVector(value)) return Array.from(value.asTypedArray() as ArrayLike<unknown>, plainValue);
  // ISO 8601 has the offset, but no place for the zone's name.
  if (isDateTime(value)) return value.toString().replace(/\[.*\]$/, '');
  // The driver writes one day as "P1DT", which ISO 8601 does not allow.
  if (isDuration(value)) return value.toString().replace(/T$/, '');
  return value.toString === Object.prototype.toString || Object.hasOwn(value, 'toString')
    ? plainProperties(value)
    : value.toString();
}

/** Another program may have written a number as text. */
export function numberIn(value: unknown): number | undefined {
  const isNumeric = typeof value === 'bigint' || (typeof value === 'string' && value.trim() !== '');
  const number = isNumeric ? Number(value) : value;
  return Number.isFinite(number) ? (number as number) : undefined;
}

export function textIn(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  const plain = plainValue(value);
  return plain === null || plain === undefined ? undefined : String(plain);
}

/** Metadata is stored as JSON text. Anything else reads as none. */
export function metadataIn(value: unknown): Metadata | undefined {
  if (typeof value !== 'string' || !value.trimStart().startsWith('{')) return undefined;
  return orUndefined(() => JSON.parse(value) as Metadata);
}
