import { z } from 'zod';
import { NO_SLOT } from '../../graph/columns.js';
import type { EditSummary, GraphEdit } from '../../graph/edit/edit.js';
import type { PlacedGraph } from '../../graph/placed-graph.js';
import { statsOf } from '../../graph/stats.js';
import type { Work } from '../../runtime/work.js';
import { SievecastError, type ErrorCode } from '../../protocol/errors.js';
import { textSchema } from '../../protocol/filter-schema.js';
import { Content } from './content.js';
import { editBodies, keySchema } from './edit-schemas.js';
import { graphData, nodeAt, nodePage } from './graph-json.js';
import { REPLIES } from './reply-schemas.js';
import { route, validated, type Call, type Route } from './route.js';
import { glance, SharedContent } from './graph-reads.js';
import type { HttpServices } from './services.js';
import { AddressQueues } from './address-queues.js';

const LARGEST_PAGE = 1000;
const WRITE_ERRORS: ErrorCode[] = ['read_only', 'conflict'];

function unknownNode(key: string): SievecastError {
  return new SievecastError('unknown_node', `no node has the metadata_id ${JSON.stringify(key)}`);
}

function* stats({ graph }: PlacedGraph): Work<Content> {
  return Content.json(yield* statsOf(graph));
}

export function graphReadRoutes({ read, limits }: HttpServices): Route[] {
  const sharedData = new SharedContent(read, graphData, 'briefly');
  const sharedStats = new SharedContent(read, stats, 'until the graph changes');
  const searches = new AddressQueues(limits);
  const pageSize = `must be a whole number from 1 to ${LARGEST_PAGE}`;
  return [
    route({
      method: 'GET',
      path: '/api/graph/data',
      name: 'getGraphData',
      summary: "The whole graph, in the VisionFlow frontend's shape",
      access: 'readers',
      reply: REPLIES.GraphData,
      handle: () => sharedData.get(),
    }),
    route({
      method: 'GET',
      path: '/api/graph/stats',
      name: 'getGraphStats',
      summary: 'Counts by type, namespace, domain and edge type, and score histograms',
      access: 'readers',
      reply: REPLIES.GraphStats,
      handle: () => sharedStats.get(),
    }),
    route({
      method: 'GET',
      path: '/api/nodes',
      name: 'searchNodes',
      summary: 'Search by label: whole labels first, then those that start with the text, then the rest',
      access: 'readers',
      query: z.object({
        q: textSchema(limits).default('').describe('Text that the label holds, in any letter case.'),
        limit: z.coerce.number(pageSize).int(pageSize).min(1, pageSize).max(LARGEST_PAGE, pageSize).default(50),
        cursor: z
          .string()
          .regex(/^\d{1,9}$/, 'must be the next_cursor of the page before')
          .optional()
          .describe('The next_cursor of the page before.'),
      }),
      reply: REPLIES.NodePage,
      handle(call) {
        const { q, limit, cursor = 0 } = call.query;
        return searches.run(call, () => read((placed) => nodePage(placed, q, limit, Number(cursor))));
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
      async handle({ parameter: key }) {
        const node = await glance(read, (placed) => {
          const slot = placed.graph.nodes.slotOfKey(key);
          return slot === NO_SLOT ? undefined : nodeAt(placed, slot);
        });
        if (!node) throw unknownNode(key);
        return node;
      },
    }),
  ];
}

export function graphWriteRoutes(services: HttpServices): Route[] {
  const bodies = editBodies(services.limits);
  const key = keySchema(services.limits);
  const writes = new AddressQueues(services.limits);
  const edit = (call: Call, edit: GraphEdit): Promise<EditSummary> => writes.run(call, () => services.edit(edit));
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
        if ((call.body.metadata_id ?? metadata_id) !== metadata_id) {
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
        if (summary.nodes.removed === 0) throw unknownNode(call.parameter);
        return summary;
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
      handle: (call) => writes.run(call, () => services.reload()),
    }),
  ];
}
