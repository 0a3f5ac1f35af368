import { z } from 'zod';
import { ATTRIBUTE_KINDS } from '../../graph/schema.js';
import { HISTOGRAM_BINS } from '../../graph/stats.js';
import { ERROR_STATUS } from '../../protocol/errors.js';
import { savedFilterSchema } from '../../protocol/filter-schema.js';

const count = z.int().min(0);
const score = z.number().min(0).max(1);
const metadata = z.record(z.string(), z.unknown());
const vector = z.object({ x: z.number(), y: z.number(), z: z.number() });
const countsByName = z.record(z.string(), count);
const editCounts = z.object({ added: count, changed: count, removed: count });

const histogram = z.object({
  bins: z.array(count).length(HISTOGRAM_BINS).describe('Equal steps from 0 to 1. The last holds 1 too.'),
  missing: count.describe('Nodes without this score.'),
});

const Preset = z.object({ name: z.string(), filter: savedFilterSchema });

const Node = z.object({
  id: count.describe('The number on the wire.'),
  metadata_id: z.string().describe("The user's own key."),
  label: z.string(),
  node_type: z.string().optional(),
  namespace: z.string().optional(),
  domain: z.string().optional(),
  quality_score: score.optional(),
  authority_score: score.optional(),
  modified_at: z.string().optional(),
  ...vector.shape,
  metadata: metadata.optional(),
});

const nextCursor = z.string().nullable().describe('Null on the last page.');

const KeyedEdge = z.looseObject({
  source: z.string().describe('A metadata_id.'),
  target: z.string(),
  edge_type: z.string().optional(),
  edge_key: z.string().optional(),
  weight: z.number(),
  metadata: metadata.optional(),
  other: Node.pick({ id: true, metadata_id: true, label: true }).describe('The end that was not asked for.'),
});

const bound = z.union([z.number(), z.string()]).optional().describe('For a number, or for a time as ISO 8601.');
const Attribute = z.object({
  name: z.string().describe('As a condition names it.'),
  kind: z.enum(ATTRIBUTE_KINDS),
  count,
  min: bound,
  max: bound,
  histogram: z.array(count).length(HISTOGRAM_BINS).optional().describe('Equal steps from min to max.'),
  distinct: count.optional(),
  values: z
    .array(z.object({ value: z.unknown(), count }))
    .optional()
    .describe('The commonest, first.'),
});

/** Every JSON reply, by its name in the OpenAPI document. */
export const REPLIES = {
  Error: z.object({
    error: z.enum(Object.keys(ERROR_STATUS)),
    message: z.string(),
    field: z.string().optional().describe('What was at fault, such as upsert_nodes[2].quality_score.'),
  }),
  Status: z.object({ status: z.literal('ok') }),
  Document: z.looseObject({ openapi: z.string() }),
  Token: z.object({
    user: z.object({ pubkey: z.string(), npub: z.string(), isPowerUser: z.boolean() }),
    token: z.string(),
    expiresAt: count.describe('Unix milliseconds.'),
  }),
  SavedFilter: savedFilterSchema,
  Preset,
  Presets: z.object({ presets: z.array(Preset) }),
  FilterAnalytics: z.object({
    total: count,
    fields: z.array(z.object({ field: z.string(), count, values: z.array(z.object({ value: z.unknown(), count })) })),
    presets: z.array(z.object({ name: z.string(), count })),
  }),
  Node,
  NodePage: z.object({ nodes: z.array(Node), next_cursor: nextCursor }),
  EdgePage: z.object({ edges: z.array(KeyedEdge), next_cursor: nextCursor }),
  GraphSchema: z.object({
    directed: z.boolean(),
    nodes: z.array(Attribute),
    edges: z.array(Attribute),
    measures: z.array(z.string()),
  }),
  GraphExport: z
    .looseObject({ nodes: z.array(z.looseObject({})) })
    .describe('Node-link JSON, as the export command prints it. With "to", that format instead.'),
  GraphStats: z.object({
    nodes: count,
    edges: count,
    node_types: countsByName,
    namespaces: countsByName,
    domains: countsByName,
    edge_types: countsByName,
    quality_histogram: histogram,
    authority_histogram: histogram,
  }),
  GraphData: z.object({
    nodes: z.array(
      z.object({
        id: count,
        metadataId: z.string(),
        label: z.string(),
        type: z.string().optional(),
        position: vector,
        velocity: vector,
        metadata: metadata.describe('With quality_score and authority_score, where the node has them.'),
      }),
    ),
    edges: z.array(
      z.object({ id: z.string(), source: count, target: count, weight: z.number(), edgeType: z.string().optional() }),
    ),
  }),
  EditSummary: z.object({ nodes: editCounts, edges: editCounts }),
};
