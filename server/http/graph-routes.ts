/** The routes that read the graph. Each sees it only through the caller's scope. */
import { z } from 'zod';
import { EXPORT_FORMATS, mediaTypeOf } from '../../formats/write.js';
import type { Scope, ScopeRule } from '../../graph/filter/scope.js';
import { schemaOf } from '../../graph/schema.js';
import { NO_SLOT } from '../../graph/slots.js';
import { statsOf } from '../../graph/stats.js';
import { SievecastError } from '../../protocol/errors.js';
import { filterSchema, parseFilter, textSchema } from '../../protocol/filter-schema.js';
import type { Work } from '../../runtime/work.js';
import { AddressQuota } from '../quotas.js';
import { ContentStream, JsonWriter, type Content } from './content.js';
import { edgePage, graphData, nodeAt, nodePage, type DataShape } from './graph-json.js';
import { queryStream } from './query-stream.js';
import { REPLIES } from './reply-schemas.js';
import { route, type Call, type Route } from './route.js';
import type { HttpServices } from './services.js';
import { SharedContent } from './shared-content.js';

const LARGEST_PAGE = 1000;

function slotOf(scope: Scope, key: string): number {
  const slot = scope.slotOf(key);
  if (slot !== NO_SLOT) return slot;
  throw new SievecastError('unknown_node', `no node has the metadata_id ${JSON.stringify(key)}`);
}

function asJson(summarise: (scope: Scope) => Work<object>): (scope: Scope) => Work<Content> {
  return function* (scope) {
    const json = new JsonWriter();
    yield* json.writeValue(yield* summarise(scope), 2);
    return json.end('');
  };
}

const pageSize = `must be a whole number from 1 to ${LARGEST_PAGE}`;
const limit = z.coerce.number(pageSize).int(pageSize).min(1, pageSize).max(LARGEST_PAGE, pageSize).default(50);

function cursor(form: RegExp): z.ZodOptional<z.ZodString> {
  const fault = 'must be the next_cursor of the page before';
  return z.string().regex(form, fault).optional().describe('The next_cursor of the page before.');
}

export function graphDataRoute({ engine, accounts }: HttpServices, shape?: DataShape): Route {
  const shared = new SharedContent(
    engine.reader,
    engine.live.budget,
    (scope, placement) => graphData(scope, placement, shape),
    true,
  );
  return route({
    method: 'GET',
    path: '/api/graph/data',
    name: 'getGraphData',
    summary: "The whole graph, in the VisionFlow frontend's shape",
    access: 'readers',
    reply: REPLIES.GraphData,
    handle: ({ identity }) => shared.get(accounts.grantFor(identity).scope),
  });
}

export function graphReadRoutes(services: HttpServices): Route[] {
  const { engine, accounts, limits } = services;
  const { reader } = engine;
  const sharedStats = new SharedContent(reader, engine.live.budget, asJson(statsOf));
  const sharedSchema = new SharedContent(reader, engine.live.budget, asJson(schemaOf));
  const [lookups, queries] = [new AddressQuota(limits), new AddressQuota(limits)];
  // Asked when the read starts, since the rules may change while a request waits.
  const ruleOf = ({ identity }: Call): ScopeRule => accounts.grantFor(identity).scope;
  return [
    graphDataRoute(services),
    route({
      method: 'GET',
      path: '/api/graph/stats',
      name: 'getGraphStats',
      summary: 'Counts by type, namespace, domain and edge type, and score histograms',
      access: 'readers',
      reply: REPLIES.GraphStats,
      handle: (call) => sharedStats.get(ruleOf(call)),
    }),
    route({
      method: 'GET',
      path: '/api/graph/schema',
      name: 'getGraphSchema',
      summary: 'The attributes and measures that a filter can ask about, with their ranges and commonest values',
      access: 'readers',
      reply: REPLIES.GraphSchema,
      handle: (call) => sharedSchema.get(ruleOf(call)),
    }),
    route({
      method: 'POST',
      path: '/api/graph/query',
      name: 'queryGraph',
      summary: "A filter's view, with positions, as the export command prints it",
      access: 'readers',
      query: z.object({ to: z.enum(EXPORT_FORMATS, `must be one of ${EXPORT_FORMATS.join(', ')}`).default('json') }),
      body: {
        schema: filterSchema(limits),
        parse: (value) => parseFilter(value, limits).input,
        limit: 'maxMessageBytes',
      },
      reply: REPLIES.GraphExport,
      otherTypes: EXPORT_FORMATS.map(mediaTypeOf),
      errors: ['invalid_filter', 'too_large'],
      async handle(call) {
        const { body: input, query, reply } = call;
        const start = (): Promise<AsyncIterable<Buffer>> =>
          queryStream(engine, { input, to: query.to, rule: ruleOf(call), abort: () => reply.abort() });
        return new ContentStream(mediaTypeOf(query.to), await queries.run(call, start));
      },
    }),
    route({
      method: 'GET',
      path: '/api/nodes',
      name: 'searchNodes',
      summary: 'Search labels, then keys: whole ones first, then those that start with the text, then the rest',
      access: 'readers',
      query: z.object({
        q: textSchema(limits).default('').describe('Text that the label or the key holds, in any letter case.'),
        limit,
        cursor: cursor(/^\d{1,9}$/),
      }),
      reply: REPLIES.NodePage,
      handle(call) {
        const { q, limit, cursor = 0 } = call.query;
        return lookups.run(call, () =>
          reader.read(ruleOf(call), (scope, placement) => nodePage(scope, placement, q, limit, Number(cursor))),
        );
      },
    }),
    route({
      method: 'GET',
      path: '/api/nodes/{metadata_id}',
      name: 'getNode',
      summary: 'One node, where it is now',
      access: 'readers',
      reply: REPLIES.Node,
      errors: ['unknown_node'],
      handle: (call) =>
        reader.look(ruleOf(call), (scope, placement) => nodeAt(scope, placement, slotOf(scope, call.parameter))),
    }),
    route({
      method: 'GET',
      path: '/api/edges',
      name: 'listEdges',
      summary: "A node's edges, with all their attributes and the other end's key and label",
      access: 'readers',
      query: z.object({
        node: textSchema(limits).describe("The node's metadata_id."),
        limit,
        cursor: cursor(/^\d{1,8}\.\d{1,9}$/),
      }),
      reply: REPLIES.EdgePage,
      errors: ['unknown_node'],
      handle(call) {
        const { node, limit, cursor } = call.query;
        return lookups.run(call, () =>
          reader.read(ruleOf(call), (scope) => edgePage(scope, slotOf(scope, node), limit, cursor)),
        );
      },
    }),
  ];
}
