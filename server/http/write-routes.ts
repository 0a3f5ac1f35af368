import type { EditSummary, GraphEdit } from '../../graph/edit/edit.js';
import { SievecastError, type ErrorCode } from '../../protocol/errors.js';
import { theLimit } from '../../protocol/limits.js';
import { editBodies, keySchema } from './edit-schemas.js';
import { REPLIES } from './reply-schemas.js';
import { route, validated, type Call, type Route } from './route.js';
import type { HttpServices } from './services.js';

const WRITE_ERRORS: ErrorCode[] = ['read_only', 'conflict'];

export function graphWriteRoutes(services: HttpServices): Route[] {
  const bodies = editBodies(services.limits);
  const key = keySchema(services.limits);
  const waiting = new Map<string, number>();

  /** An address's writes wait side by side, so that they share commits, but only so many of them. */
  async function admit({ address }: Call, write: () => Promise<EditSummary>): Promise<EditSummary> {
    const count = waiting.get(address) ?? 0;
    if (count >= services.limits.maxRequestsPerSecond) {
      const limit = theLimit(services.limits, 'maxRequestsPerSecond');
      throw new SievecastError('rate_limited', `this address has more requests waiting than ${limit}`);
    }
    waiting.set(address, count + 1);
    try {
      return await write();
    } finally {
      if (waiting.get(address) === 1) waiting.delete(address);
      else waiting.set(address, waiting.get(address)! - 1);
    }
  }

  const edit = (call: Call, edit: GraphEdit): Promise<EditSummary> => admit(call, () => services.edit(edit));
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
        admit(call, () =>
          services.reload().catch((error: Error) => {
            services.log.warn({ reason: error.message }, 'a reload failed');
            throw error;
          }),
        ),
    }),
  ];
}
