/** A real server with a stored graph, and a client that holds every reply to the server's OpenAPI document. */
import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import type { GraphPatch } from '../../../graph/edit/edit.js';
import type { ServerOptions } from '../../../server/options.js';
import { nostrHeader, type Key } from '../../support/nostr.js';
import { API_KEY, serve } from '../../support/server.js';
import { conformsTo } from './conformance.js';

export const POWER = `Bearer ${API_KEY}`;

interface Asking {
  auth?: string;
  /** Text and bytes go as they are, and anything else as JSON. */
  body?: unknown;
  headers?: Record<string, string | string[]>;
}

export type Api = Awaited<ReturnType<typeof startApi>>;

const SHOP: GraphPatch = {
  upsert_nodes: [
    { metadata_id: 'cart', label: 'Cart', node_type: 'Class', quality_score: 0.9, x: 1, y: 2, z: 3 },
    { metadata_id: 'total', label: 'Cart.total', namespace: 'shop', metadata: { authority_score: '0.2', lines: 4 } },
    { metadata_id: 'tax' },
  ],
  upsert_edges: [
    { source: 'cart', target: 'total', edge_type: 'CONTAINS', weight: 2 },
    { source: 'total', target: 'tax' },
  ],
};

export async function startApi(options: ServerOptions = {}, patch: GraphPatch = SHOP) {
  const { engine, port, logged } = await serve(options);
  if (!options.files) await engine.edit({ kind: 'patch', patch });
  return { ...(await clientOf(port)), engine, graph: engine.live.graph, logged };
}

async function clientOf(port: number) {
  const url = `http://127.0.0.1:${port}`;

  /** Starts a request and leaves its body to the caller. */
  function open(method: string, path: string, { auth, headers }: Asking = {}) {
    const given = { ...(auth ? { authorization: auth } : {}), ...headers };
    // The server may answer, and hang up, before the body is through.
    return request({ host: '127.0.0.1', port, method, path, headers: given, agent: false }).on('error', () => {});
  }

  async function answerTo(asked: ReturnType<typeof open>) {
    const [response] = (await once(asked, 'response')) as [IncomingMessage];
    const bytes = await buffer(response);
    const { statusCode: status = 0, headers } = response;
    const isJson = headers['content-type']?.includes('json') && !headers['content-encoding'] && bytes.length > 0;
    return { status, headers, bytes, json: isJson ? JSON.parse(bytes.toString()) : undefined };
  }

  const document = (await answerTo(open('GET', '/openapi.json').end())).json;
  const conformance = conformsTo(document);

  async function ask(method: string, path: string, asking: Asking = {}) {
    const { body } = asking;
    const sent = body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const length = sent === undefined ? {} : { 'content-length': `${Buffer.byteLength(sent)}` };
    const headers = { connection: 'keep-alive', ...length, ...asking.headers };
    const asked = open(method, path, { ...asking, headers });
    const answer = await answerTo(asked.end(sent));
    asked.destroy();
    conformance.check(method, path, sent, answer);
    return answer;
  }

  /** Signs in, and returns the Authorization header for the token. */
  async function signIn(key: Key): Promise<string> {
    const { json } = await ask('POST', '/api/auth/nostr', { auth: nostrHeader(key, `${url}/api/auth/nostr`, 'POST') });
    return `Bearer ${json.token}`;
  }

  return { port, url, document, succeeded: conformance.succeeded, open, answerTo, ask, signIn };
}

/** What a refusal must look like. */
export function refusal(status: number, error: string, words: string = '', field?: string) {
  return { status, json: { error, message: expect.stringContaining(words), ...(field ? { field } : {}) } };
}
