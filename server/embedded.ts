import { types } from 'node:util';
import type { EditSummary } from '../graph/edit/edit.js';
import { WHOLE_GRAPH } from '../graph/filter/scope.js';
import { GraphError } from '../graph/records.js';
import { SievecastError } from '../protocol/errors.js';
import { parseFilter } from '../protocol/filter-schema.js';
import { parseJson } from '../protocol/json.js';
import type { Limits } from '../protocol/limits.js';
import { RECORD_WORDS } from '../protocol/published-records.js';
import { SerialQueue } from '../runtime/serial-queue.js';
import { queryStream } from './http/query-stream.js';
import { parseJsonBody } from './http/request-body.js';
import { editBodies } from './http/write-routes.js';
import { Publisher } from './publisher.js';
import type { Backend } from './roles/backend.js';

function refuseNotFinite(name: string, value: unknown): unknown {
  // JSON would make it null, which removes a field.
  if (typeof value === 'number' && !Number.isFinite(value)) throw new Error(`${name} is ${value}`);
  return value;
}

/** The value as a request's body would bring it. It is a copy, so the caller may change its own. */
function asBody(value: unknown, limits: Limits): unknown {
  let text: string | undefined;
  try {
    text = JSON.stringify(value, refuseNotFinite);
  } catch (error) {
    throw new SievecastError('invalid_request', `not a JSON value: ${(error as Error).message}`);
  }
  return parseJson(text ?? 'null', limits, 'invalid_request');
}

/** What the routes and `/publish` do, for the program that holds the server, with a power user's rights. */
export class EmbeddedCalls {
  private readonly checks = new SerialQueue();
  private readonly patchBody: ReturnType<typeof editBodies>['patch'];
  private readonly publisher: Publisher;
  private records = new Uint32Array(0);

  constructor(
    private readonly backend: Backend,
    private readonly limits: Limits,
    private readonly stopping: AbortSignal,
  ) {
    this.patchBody = editBodies(limits).patch;
    this.publisher = new Publisher(backend.engine.pins);
  }

  async patch(given: unknown): Promise<EditSummary> {
    const body = asBody(given, this.limits);
    try {
      // A long patch takes longer to check, and a later one must not overtake it. They may still be stored together.
      const { written } = await this.checks.run(async () => {
        const patch = await this.patchBody.parse(body);
        this.checkOpen();
        return { written: this.backend.edit({ kind: 'patch', patch }) };
      });
      return await written;
    } catch (error) {
      throw error instanceof GraphError ? new SievecastError('invalid_request', error.message, error.field) : error;
    }
  }

  publish(ids: Uint32Array, positions: Float32Array): void {
    this.checkOpen();
    if (this.backend.publishRefusal) throw this.backend.publishRefusal;
    if (!types.isUint32Array(ids) || !types.isFloat32Array(positions) || positions.length !== ids.length * 3) {
      throw new SievecastError('invalid_message', 'give a Uint32Array of ids, and a Float32Array of x, y, z for each');
    }
    if (this.records.length !== ids.length * RECORD_WORDS) this.records = new Uint32Array(ids.length * RECORD_WORDS);
    const { records } = this;
    const coordinates = new Uint32Array(positions.buffer, positions.byteOffset, positions.length);
    for (let at = 0, word = 0; at < ids.length; at++, word += RECORD_WORDS) {
      records[word] = ids[at];
      records[word + 1] = coordinates[at * 3];
      records[word + 2] = coordinates[at * 3 + 1];
      records[word + 3] = coordinates[at * 3 + 2];
    }
    this.publisher.publish(records.buffer);
  }

  async query(filter: unknown): Promise<unknown> {
    this.checkOpen();
    const { limits } = this;
    const { engine } = this.backend;
    const { input } = parseFilter(asBody(filter, limits), limits);
    const chunks: Buffer[] = [];
    for await (const chunk of await queryStream(engine, { input, to: 'json', rule: WHOLE_GRAPH })) chunks.push(chunk);
    const unlimited = { ...limits, maxNesting: Infinity, maxBodyObjects: Infinity, maxAttributes: Infinity };
    return engine.live.scheduler.run(parseJsonBody(Buffer.concat(chunks), unlimited));
  }

  private checkOpen(): void {
    if (this.stopping.aborted) throw new SievecastError('unavailable', 'the server is closed');
  }
}
