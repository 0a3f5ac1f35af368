/** The routes that change the graph, and the schemas of their bodies. */
import { setImmediate } from 'node:timers/promises';
import { z } from 'zod';
import type { EditSummary, GraphEdit, GraphPatch, Key, NodeUpsert } from '../../graph/edit/edit.js';
import { SievecastError, type ErrorCode } from '../../protocol/errors.js';
import { scoreSchema, textSchema } from '../../protocol/filter-schema.js';
import { isJsonObject } from '../../protocol/json.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import { AddressQuota } from '../quotas.js';
import { REPLIES } from './reply-schemas.js';
import { route, validated, type BodyRule, type Call, type Route } from './route.js';
import type { HttpServices } from './services.js';

const WRITE_ERRORS: ErrorCode[] = ['read_only', 'conflict'];
const FLOAT32_MAX = 3.4e38;
/** About a millisecond of checking. */
const FIELDS_PER_STEP = 8192;
const AN_OBJECT = 'must be an object';

export function keySchema(limits: Limits): z.ZodString {
  return textSchema(limits).min(1, 'must not be empty');
}

/** Text keeps its own messages, which a union would replace by one of its own. */
function orWholeNumber(text: z.ZodString): z.ZodType<Key> {
  return z.union([text, z.int()], {
    error: ({ input }) =>
      typeof input === 'string' ? text.safeParse(input).error?.issues[0].message : 'must be text or a whole number',
  });
}

/**
 * Makes a check of one node or edge, which returns about how many fields it has. It runs the schemas of only the fields that
 * are present, which is two to four times faster than the object's schema. That one words a refusal.
 */
function itemCheck(schema: z.ZodObject, limits: Limits): (item: unknown, list?: string, at?: number) => number {
  const fields = new Map<string, z.ZodType>(Object.entries(schema.shape));
  const required = [...fields.keys()].filter((name) => !fields.get(name)!.safeParse(undefined).success);
  return (item, list, at) => {
    let isValid = isJsonObject(item) && required.every((name) => name in item);
    let ownFields = 0;
    let attributes = 0;
    for (const name in isValid ? (item as object) : {}) {
      const value = (item as Record<string, unknown>)[name];
      const field = fields.get(name);
      if (!field) attributes += name === 'id' ? 0 : 1;
      else if (name === 'metadata' && isJsonObject(value)) attributes += Object.keys(value).length;
      else if (field.safeParse(value).success) ownFields++;
      else isValid = false;
    }
    if (isValid && attributes <= limits.maxAttributes) return ownFields + attributes;
    const place = list && `${list}[${at}]`;
    if (!isValid) validated(schema, item, place);
    const limit = theLimit(limits, 'maxAttributes');
    throw new SievecastError('too_large', `${place ?? 'the node'} has more attributes than ${limit}`, place);
  };
}

/** The bodies of the writes. They are passed on as they came, because zod's copy would lose a `__proto__` key. */
export function editBodies(limits: Limits): { node: BodyRule<Partial<NodeUpsert>>; patch: BodyRule<GraphPatch> } {
  const key = orWholeNumber(keySchema(limits));
  const text = textSchema(limits).nullish();
  const fits = 'must be a number that fits a 32-bit float';
  const float = z.number(fits).min(-FLOAT32_MAX, fits).max(FLOAT32_MAX, fits).nullish();
  const metadata = z.record(z.string(), z.unknown(), AN_OBJECT).nullish().describe('Other fields go here too.');
  const nodeFields = {
    metadata_id: key,
    label: text,
    node_type: text,
    type: text.describe('Read as node_type.'),
    namespace: text,
    domain: text,
    quality_score: scoreSchema().nullish(),
    authority_score: scoreSchema().nullish(),
    modified_at: text.describe('ISO 8601.'),
    x: float,
    y: float,
    z: float,
    metadata,
  };
  const edgeName = {
    source: key,
    target: key,
    edge_type: text,
    type: text.describe('Read as edge_type.'),
    edge_key: orWholeNumber(textSchema(limits)).nullish().describe('Names one of several parallel edges.'),
  };
  const node = z.looseObject({ ...nodeFields, metadata_id: key.optional() }, AN_OBJECT);
  const items = {
    upsert_nodes: z.looseObject(nodeFields, AN_OBJECT),
    remove_nodes: key,
    upsert_edges: z.looseObject({ ...edgeName, weight: float, metadata }, AN_OBJECT),
    remove_edges: z.looseObject(edgeName, AN_OBJECT),
  };
  const lists = Object.keys(items) as (keyof GraphPatch)[];
  const patch = z.strictObject(
    Object.fromEntries(lists.map((list) => [list, z.array(items[list], 'must be a list').optional()])),
    { error: ({ code }) => (code === 'unrecognized_keys' ? `is not one of ${lists.join(', ')}` : AN_OBJECT) },
  );

  const checkNode = itemCheck(node, limits);
  const checks: Record<keyof GraphPatch, (item: unknown, list: string, at: number) => number> = {
    upsert_nodes: itemCheck(items.upsert_nodes, limits),
    remove_nodes: (item, list, at) => (validated(key, item, `${list}[${at}]`), 1),
    upsert_edges: itemCheck(items.upsert_edges, limits),
    remove_edges: itemCheck(items.remove_edges, limits),
  };

  /** Checks the outline, then item by item with pauses, so that a long batch delays no frame. */
  async function parsePatch(value: unknown): Promise<GraphPatch> {
    const emptied = ([name, list]: [string, unknown]): [string, unknown] => [name, Array.isArray(list) ? [] : list];
    validated(patch, isJsonObject(value) ? Object.fromEntries(Object.entries(value).map(emptied)) : value);
    let fields = 0;
    for (const list of lists) {
      const given = (value as GraphPatch)[list] ?? [];
      for (let at = 0; at < given.length; at++) {
        fields += checks[list](given[at], list, at);
        if (fields < FIELDS_PER_STEP) continue;
        fields = 0;
        await setImmediate();
      }
    }
    return value as GraphPatch;
  }

  function parseNode(value: unknown): Partial<NodeUpsert> {
    checkNode(value);
    return value as Partial<NodeUpsert>;
  }

  return { node: { schema: node, parse: parseNode }, patch: { schema: patch, parse: parsePatch } };
}

export function graphWriteRoutes(services: HttpServices): Route[] {
  const bodies = editBodies(services.limits);
  const key = keySchema(services.limits);
  // An address's writes wait side by side, not in turn, so that they can share a commit.
  const waiting = new AddressQuota(services.limits);
  const edit = (call: Call, edit: GraphEdit): Promise<EditSummary> =>
    waiting.during(call.address, () => services.edit(edit));
  return [
    route({
      method: 'PUT',
      path: '/api/nodes/{metadata_id}',
      name: 'putNode',
      summary: 'Add or replace one node; it keeps its id, edges and position',
      access: 'power',
      body: bodies.node,
      reply: REPLIES.EditSummary,
      errors: WRITE_ERRORS,
      handle(call) {
        const metadata_id = validated(key, call.parameter, 'metadata_id');
        if (String(call.body.metadata_id ?? metadata_id) !== metadata_id) {
          throw new SievecastError('invalid_request', 'metadata_id differs from the one in the path', 'metadata_id');
        }
        return edit(call, { kind: 'put', node: { ...call.body, metadata_id } });
      },
    }),
    route({
      method: 'DELETE',
      path: '/api/nodes/{metadata_id}',
      name: 'deleteNode',
      summary: 'Remove one node and its edges',
      access: 'power',
      reply: REPLIES.EditSummary,
      errors: [...WRITE_ERRORS, 'unknown_node'],
      async handle(call) {
        const summary = await edit(call, { kind: 'delete', key: call.parameter });
        if (summary.nodes.removed > 0) return summary;
        throw new SievecastError('unknown_node', `no node has the metadata_id ${JSON.stringify(call.parameter)}`);
      },
    }),
    route({
      method: 'PATCH',
      path: '/api/graph',
      name: 'patchGraph',
      summary: 'Apply a batch, all or nothing: removals first; an upsert keeps what it leaves out, and null removes',
      access: 'power',
      body: bodies.patch,
      reply: REPLIES.EditSummary,
      errors: WRITE_ERRORS,
      handle: (call) => edit(call, { kind: 'patch', patch: call.body }),
    }),
    route({
      method: 'POST',
      path: '/api/graph/reload',
      name: 'reloadGraph',
      summary: 'Read the source again and apply the difference',
      access: 'power',
      reply: REPLIES.EditSummary,
      errors: [...WRITE_ERRORS, 'reload_failed'],
      handle: (call) =>
        waiting.during(call.address, () =>
          services.reload().catch((error: Error) => {
            services.log.warn({ reason: error.message }, 'a reload failed');
            throw error;
          }),
        ),
    }),
  ];
}
