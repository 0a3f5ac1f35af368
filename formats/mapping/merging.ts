import { isDeepStrictEqual } from 'node:util';
import type { Metadata } from '../../graph/records.js';
import { shown } from '../remarks.js';
import type { DraftNode } from './mapping.js';
import { keep } from './values.js';

/** Adds what a later entry says of a node to an earlier one. Where they disagree the earlier stays, and this tells how. */
export function mergeNodes(into: DraftNode, { id: _id, metadata, ...fields }: DraftNode): string | undefined {
  let conflict: string | undefined;
  const add = (record: Metadata, name: string, value: unknown, told: string): void => {
    if (!Object.hasOwn(record, name)) keep(record, name, value);
    else if (isDeepStrictEqual(record[name], value)) return;
    else conflict ??= `has ${told} ${shown(value)}, but ${shown(record[name])}`;
  };
  for (const [name, value] of Object.entries(fields)) add(into, name, value, name);
  for (const [name, value] of Object.entries(metadata ?? {})) add((into.metadata ??= {}), name, value, shown(name));
  return conflict;
}
