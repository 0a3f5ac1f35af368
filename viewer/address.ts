/**
 * The address holds the filter, the styling, the camera and the open node. They stand in the fragment, which is never
 * sent to a server or written to its log.
 */
import type { ClientFilter, FilterInput } from '../client/index.js';
import { FIELD_ENTRIES } from '../graph/filter/fields.js';
import { orUndefined } from '../runtime/or-undefined.js';
import { reportFailure } from './notices.js';

export interface AddressState {
  filter?: FilterInput;
  colour?: string;
  size?: string;
  /** The camera's position and then its target, in the graph's coordinates. */
  camera?: number[];
  node?: string;
}

/** Default values are left out to keep links short. `filter_by_quality` stays: its default depends on the graph. */
const DEFAULTS = new Map<string, unknown>();
for (const [name, field] of FIELD_ENTRIES)
  if (!field.isOptional && name !== 'filter_by_quality') DEFAULTS.set(name, field.default);

export function withoutDefaults(filter: ClientFilter): FilterInput {
  const isNotDefault = ([field, value]: [string, unknown]): boolean =>
    Array.isArray(value) ? value.length > 0 : value !== DEFAULTS.get(field);
  return Object.fromEntries(Object.entries(filter).filter(isNotDefault));
}

export function addressOf({ filter, camera, ...names }: AddressState): string {
  const parts = Object.entries({ filter: filter && JSON.stringify(filter), ...names, camera: camera?.join('_') })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${encodeURIComponent(value!.replace(/\p{Surrogate}/gu, '\uFFFD'))}`);
  return location.origin + location.pathname + location.search + (parts.length > 0 ? `#${parts.join('&')}` : '');
}

function filterIn(text: string): FilterInput | undefined {
  const filter = orUndefined(() => JSON.parse(text));
  if (typeof filter === 'object' && filter !== null && !Array.isArray(filter)) return filter;
  reportFailure('The link’s filter was refused.', 'it is not a JSON object, so the link may have been cut short');
  return undefined;
}

/** A filter that cannot be read is reported and left out. The server checks its fields. */
export function readLink(): AddressState {
  const parts = new Map(new URLSearchParams(location.hash.slice(1)));
  const camera = parts.get('camera')?.split('_').map(Number);
  return {
    filter: parts.has('filter') ? filterIn(parts.get('filter')!) : undefined,
    colour: parts.get('colour'),
    size: parts.get('size'),
    camera: camera?.length === 6 && camera.every(Number.isFinite) ? camera : undefined,
    node: parts.get('node'),
  };
}
