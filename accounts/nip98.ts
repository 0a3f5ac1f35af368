import { z } from 'zod';
import { reasonOf } from '../persistence/store.js';
import { SievecastError } from '../protocol/errors.js';
import { orUndefined } from '../runtime/or-undefined.js';
import { WorkerCalls } from '../runtime/worker-calls.js';
import type { SignedRequest } from './accounts.js';

export const FRESH_SECONDS = 60;
const HTTP_AUTH_KIND = 27235;
const MAX_CHARACTERS = 32_768;

const hex = (digits: number): z.ZodString => z.string().regex(new RegExp(`^[0-9a-f]{${digits}}$`));

// Only lower case is accepted, so a used signature cannot be replayed in upper case.
const eventSchema = z.object({
  id: hex(64),
  pubkey: hex(64),
  sig: hex(128),
  kind: z.number(),
  created_at: z.number(),
  tags: z.array(z.array(z.string())),
  content: z.string(),
});

export type NostrEvent = z.infer<typeof eventSchema>;

export function refusal(message: string): SievecastError {
  return new SievecastError('auth_failed', message);
}

function parseEvent(base64: string): NostrEvent {
  if (base64.length > MAX_CHARACTERS) throw refusal(`the event is longer than ${MAX_CHARACTERS} characters`);
  const json = orUndefined((): unknown => JSON.parse(Buffer.from(base64, 'base64').toString()));
  if (json === undefined) throw refusal('the event is not base64-encoded JSON');
  const { data, error } = eventSchema.safeParse(json);
  if (data) return data;
  const [field] = error.issues[0].path;
  throw refusal(field === undefined ? 'the event is not an object' : `the event has no valid ${String(field)}`);
}

function tagOf({ tags }: NostrEvent, name: string): string | undefined {
  const found = tags.filter((tag) => tag[0] === name);
  if (found.length > 1) throw refusal(`the event has more than one ${name} tag`);
  return found.length === 0 ? undefined : (found[0][1] ?? '');
}

/** Makes URLs equal that differ only by a default port or the case of the host. */
function normalizeUrl(url: string): string {
  return URL.canParse(url) ? new URL(url).href : url;
}

/** Runs every check on a NIP-98 event except the expensive one, of its id and signature. */
export function readEvent(base64: string, request: SignedRequest): NostrEvent {
  const event = parseEvent(base64);
  if (event.kind !== HTTP_AUTH_KIND) throw refusal(`the event's kind must be ${HTTP_AUTH_KIND}, not ${event.kind}`);

  const age = Math.floor(Date.now() / 1000) - event.created_at;
  if (Math.abs(age) > FRESH_SECONDS) {
    const when = age > 0 ? `${age} s in the past` : `${-age} s in the future`;
    throw refusal(`the event's created_at is ${when}, and must be within ${FRESH_SECONDS} s of the server's clock`);
  }
  const url = normalizeUrl(tagOf(event, 'u') ?? '');
  if (!request.urls.some((own) => normalizeUrl(own) === url)) {
    throw refusal(
      `the event's u tag must be ${request.urls[0]}; if users reach the server elsewhere, set --public-url`,
    );
  }
  if (tagOf(event, 'method')?.toUpperCase() !== request.method.toUpperCase()) {
    throw refusal(`the event's method tag must be ${request.method.toUpperCase()}`);
  }
  const payload = tagOf(event, 'payload');
  if (payload !== undefined && payload.toLowerCase() !== request.bodyHash) {
    throw refusal("the event's payload tag is not the SHA-256 of the body");
  }
  return event;
}

/** This many take a few seconds to check. */
export const MOST_WAITING_SIGNATURES = 1000;

/** Checks signatures in a worker thread, started on first use. Each takes milliseconds, which would delay frames. */
export class Signatures {
  private thread?: WorkerCalls<NostrEvent>;
  private closed = false;

  async isValid(event: NostrEvent): Promise<boolean> {
    if (this.closed) throw new SievecastError('unavailable', 'the server is stopping');
    if (!this.thread || this.thread.ended) this.thread = new WorkerCalls('accounts/signature-worker.js');
    if (this.thread.backlog >= MOST_WAITING_SIGNATURES) {
      throw new SievecastError('rate_limited', `${MOST_WAITING_SIGNATURES} sign-ins are waiting already: try again`);
    }
    try {
      return await this.thread.call<boolean>(event);
    } catch (error) {
      throw new SievecastError('unavailable', `the signature check failed: ${reasonOf(error)}`);
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.thread?.stop();
  }
}
