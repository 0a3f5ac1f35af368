/** What a client may send on `/wss`. Each message is checked once, here. */
import { z } from 'zod';
import { MOST_PLANES, type FilterInput, type Plane } from '../graph/filter/filter.js';
import type { AttributeChoice } from '../graph/filter/view.js';
import { SievecastError } from './errors.js';
import { parseFilter, textSchema } from './filter-schema.js';
import { isJsonObject, parseJson } from './json.js';
import { theLimit, type Limits } from './limits.js';
import { unpackMessage } from './message-pack.js';
import { readPlainFrame, type Move } from './plain-dialect.js';
import type { RequestId } from './server-messages.js';

export type DialectName = 'plain' | 'compact';

export type FilterUpdate = { type: 'filter_update'; request_id?: RequestId } & (
  { input: FilterInput; ignored: string[] } | { preset: string }
);
export type Authenticate = { type: 'authenticate'; request_id?: RequestId } & (
  { event: string } | { token: string; pubkey?: string }
);

export type ClientRequest =
  | FilterUpdate
  | Authenticate
  | ({ request_id?: RequestId } & (
      | { type: 'subscribe_position_updates'; interval?: number; columns?: boolean }
      | { type: 'select_attributes'; attributes: AttributeChoice }
      | { type: 'viewport'; planes: Plane[] | null }
      | { type: 'request_full_snapshot' }
      | { type: 'nodeDragStart' | 'nodeDragUpdate' | 'nodeDragEnd'; nodeId: number; position?: Move['position'] }
      | { type: 'ping'; timestamp?: number }
      | { type: 'bare ping' }
      | { type: 'drag frame'; moves: Move[] }
      // A bad message is queued like any other, so that answers come in the order of the requests.
      | { type: 'refused'; error: SievecastError }
    ));

const LONGEST_INTERVAL_MS = 3_600_000;
const text = z.string('must be a string');
const coordinate = z
  .number('must be a number')
  .refine((value) => Number.isFinite(Math.fround(value)), 'is too large for a 32-bit float');
const position = z.object({ x: coordinate, y: coordinate, z: coordinate }, 'must be an object with x, y and z');
const nodeId = z.int('must be the id of a node, a whole number');
const anObject = 'must be an object';
const milliseconds = `must be a number of milliseconds, from 0 to ${LONGEST_INTERVAL_MS}`;
const interval = z.number(milliseconds).min(0, milliseconds).max(LONGEST_INTERVAL_MS, milliseconds);
const factor = z.number('must be a number');
const plane = z.tuple([factor, factor, factor, factor], 'must be four numbers: a, b, c and d');
const planes = `must be null, or a list of at most ${MOST_PLANES} planes`;

const schemas = {
  viewport: z.object({ planes: z.array(plane, planes).max(MOST_PLANES, planes).nullable() }),
  byEvent: z.object({ event: text }),
  byToken: z.object({ token: z.string('must be a string, unless an event is given'), pubkey: text.nullish() }),
  byPreset: z.object({ preset: text }),
  subscription: z.object({
    data: z
      .object({ interval: interval.nullish(), columns: z.boolean('must be true or false').nullish() }, anObject)
      .nullish(),
  }),
  dragUpdate: z.object({ data: z.object({ nodeId, position }, anObject) }),
  dragEdge: z.object({ data: z.object({ nodeId, position: position.nullish() }, anObject) }),
};

const utf8 = new TextDecoder();

function check<Shape>(schema: z.ZodType<Shape>, message: unknown): Shape {
  const result = schema.safeParse(message);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const field = issue.path.join('.');
  throw new SievecastError('invalid_message', `${field} ${issue.message}`, field);
}

function filterUpdate(message: Record<string, unknown>, limits: Limits): FilterUpdate {
  const filter = message.filter ?? message.data;
  if (message.preset === undefined || message.preset === null) {
    return { type: 'filter_update', ...parseFilter(filter, limits) };
  }
  if (filter) throw new SievecastError('invalid_message', 'give a filter or a preset, not both', 'preset');
  return { type: 'filter_update', ...check(schemas.byPreset, message) };
}

/** Sorted, so that clients who ask for the same share a view. */
function attributeNames(message: Record<string, unknown>, field: string, limits: Limits): string[] | null {
  const names = message[field] ?? null;
  if (Array.isArray(names) && names.length > limits.maxConditionTerms) {
    const limit = theLimit(limits, 'maxConditionTerms');
    throw new SievecastError('invalid_message', `${field} has more names than ${limit}`, field);
  }
  const schema = z.array(textSchema(limits), 'must be a list of names, or null').nullable();
  const checked = check(z.object({ [field]: schema }), { [field]: names })[field];
  return checked && [...new Set(checked)].sort();
}

function requestOf(message: Record<string, unknown>, limits: Limits): ClientRequest {
  const { type } = message;
  switch (type) {
    case 'filter_update':
      return filterUpdate(message, limits);
    case 'authenticate': {
      if (message.event !== undefined && message.event !== null) return { type, ...check(schemas.byEvent, message) };
      const { token, pubkey } = check(schemas.byToken, message);
      return { type, token, pubkey: pubkey ?? undefined };
    }
    case 'subscribe_position_updates': {
      const { data } = check(schemas.subscription, message);
      return { type, interval: data?.interval ?? undefined, columns: data?.columns ?? undefined };
    }
    case 'select_attributes': {
      const nodes = attributeNames(message, 'nodes', limits);
      return { type, attributes: { nodes, edges: attributeNames(message, 'edges', limits) ?? [] } };
    }
    case 'viewport':
      if (Array.isArray(message.planes)) message.planes.splice(MOST_PLANES + 1);
      return { type, planes: check(schemas.viewport, message).planes };
    case 'request_full_snapshot':
      return { type };
    case 'nodeDragStart':
    case 'nodeDragUpdate':
    case 'nodeDragEnd': {
      const { data } = check(type === 'nodeDragUpdate' ? schemas.dragUpdate : schemas.dragEdge, message);
      return { type, nodeId: data.nodeId, position: data.position ?? undefined };
    }
    case 'ping':
      return { type, timestamp: typeof message.timestamp === 'number' ? message.timestamp : undefined };
    default:
      if (typeof type !== 'string') throw new SievecastError('invalid_message', 'type must be a string', 'type');
      throw new SievecastError('unknown_type', `no message has the type ${JSON.stringify(type.slice(0, 80))}`, 'type');
  }
}

function requestIdOf({ request_id: id }: Record<string, unknown>, limits: Limits): RequestId | undefined {
  if (id === undefined || id === null) return undefined;
  if (typeof id === 'number' || (typeof id === 'string' && id.length <= limits.maxStringLength)) return id;
  const kinds = `a number, or a string within ${theLimit(limits, 'maxStringLength')}`;
  throw new SievecastError('invalid_message', `request_id must be ${kinds}`, 'request_id');
}

/** Keeps no reference to `bytes`. A bad message becomes a `refused` request. */
export function readRequest(bytes: Uint8Array, isBinary: boolean, dialect: DialectName, limits: Limits): ClientRequest {
  let request_id: RequestId | undefined;
  try {
    if (isBinary && dialect === 'plain') return { type: 'drag frame', moves: readPlainFrame(bytes) };
    const json = isBinary ? '' : utf8.decode(bytes);
    if (json === 'ping') return { type: 'bare ping' };
    const message = isBinary ? unpackMessage(bytes, limits) : parseJson(json, limits);
    if (!isJsonObject(message)) throw new SievecastError('invalid_message', 'a message must be an object with a type');
    request_id = requestIdOf(message, limits);
    return { ...requestOf(message, limits), request_id };
  } catch (error) {
    if (error instanceof SievecastError) return { type: 'refused', error, request_id };
    throw error;
  }
}
