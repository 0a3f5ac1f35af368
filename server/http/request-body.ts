/** A request's body: held to its limits while it arrives, and again while it is parsed. */
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { StringDecoder } from 'node:string_decoder';
import { JsonScanner, LONG_ITEM, type JsonPath } from '../../formats/json/json-scanner.js';
import { GraphError, setKey, type Metadata } from '../../graph/records.js';
import { SievecastError } from '../../protocol/errors.js';
import { parseJson } from '../../protocol/json.js';
import { theLimit, type LimitName, type Limits } from '../../protocol/limits.js';
import type { Work } from '../../runtime/work.js';
import type { RequestHead } from '../transport/transport.js';
import type { Reply } from './reply.js';

/** No more of a body than this is read until the server knows who sent it. */
const SMALL_BODY_BYTES = 2 ** 16;
/** The pool's size, in bodies of the largest size. Small bodies do not count against it. */
const LARGEST_BODIES_AT_ONCE = 4;
/** A node has fewer fields of its own than this beside its attributes. The exact count is checked after parsing. */
const SPARE_MEMBERS = 16;
/**
 * Roughly what parsed JSON takes on V8's heap. A body of plain nodes takes a third of this, and one whose every name is
 * new or a number up to 2.5 times this. `shortBodyByte` is for a list of empty objects.
 */
const HEAP_BYTES = { byte: 2, container: 48, value: 32, shortBodyByte: 24 };
const BOM = Buffer.from('\ufeff');

/** Told of more heap that a body takes as it is parsed; the calls add up. It refuses the body by throwing. */
export type ReserveHeap = (heapBytes: number) => void;

/** The memory that bodies in progress share. Power users' bodies do not count, so others cannot block them. */
export interface BodyPool {
  heldBytes: number;
}

/** Collects a body. Make it before the transport's handler returns. */
export class RequestBody {
  private readonly chunks: Buffer[] = [];
  private readonly hash = createHash('sha256');
  private readonly arrived: Promise<void>;
  private length = 0;
  private pooledBytes = 0;
  private pool: BodyPool | undefined;
  private isAuthorized = false;

  constructor(
    { headers }: RequestHead,
    private readonly reply: Reply,
    private readonly limits: Limits,
    private readonly limit: LimitName,
    private readonly signedHash?: string,
  ) {
    const declared = Number(headers.get('content-length') ?? 0);
    this.checkLength(declared);
    this.arrived = new Promise((resolve, reject) => {
      if (declared === 0 && !headers.has('transfer-encoding')) return resolve();
      void reply.ended.then(() => {
        if (this.pool) this.pool.heldBytes -= this.pooledBytes;
        reject(new SievecastError('invalid_request', 'the body was cut short'));
      });
      reply.onData((chunk, isLast) => {
        if (!reply.isOpen || reply.status !== undefined) return;
        try {
          this.keep(chunk, isLast);
          if (isLast) resolve();
        } catch (error) {
          reject(error);
        }
      });
    });
    // A request that is refused for another reason never asks for its body.
    this.arrived.catch(() => (this.chunks.length = 0));
  }

  get isSmall(): boolean {
    return this.length <= SMALL_BODY_BYTES;
  }

  /** The whole body, whose SHA-256 must be any `signedHash`. It counts against `pool` until the reply has ended. */
  async read(pool: BodyPool | undefined): Promise<Buffer> {
    if (this.reply.isOpen) this.pool = pool;
    this.isAuthorized = true;
    this.chargePool();
    this.reply.resume();
    await this.arrived;
    if (this.signedHash === undefined || this.signedHash === this.hash.digest('hex'))
      return Buffer.concat(this.chunks.splice(0));
    throw new SievecastError('auth_failed', "the event's payload tag is not the SHA-256 of this body");
  }

  private checkLength(length: number): void {
    if (length <= this.limits[this.limit]) return;
    throw new SievecastError('too_large', `the body has more bytes than ${theLimit(this.limits, this.limit)}`);
  }

  private chargePool(): void {
    if (!this.pool || this.isSmall) return;
    this.pool.heldBytes += this.length - this.pooledBytes;
    this.pooledBytes = this.length;
    if (this.pool.heldBytes <= LARGEST_BODIES_AT_ONCE * this.limits.maxBodyBytes) return;
    const limit = `${LARGEST_BODIES_AT_ONCE} times ${theLimit(this.limits, 'maxBodyBytes')}`;
    throw new SievecastError('rate_limited', `the bodies now arriving have more bytes between them than ${limit}`);
  }

  private keep(chunk: Uint8Array, isLast: boolean): void {
    this.checkLength((this.length += chunk.byteLength));
    this.chargePool();
    const copy = Buffer.from(chunk);
    if (this.signedHash !== undefined) this.hash.update(copy);
    this.chunks.push(copy);
    // A client that sends a byte at a time must not cost an object for each.
    if ((this.chunks.at(-2)?.length ?? Infinity) < 1024) this.chunks.push(Buffer.concat(this.chunks.splice(-2)));
    if (!this.isAuthorized && !isLast && !this.isSmall) this.reply.pause();
  }
}

/** Gives what `JSON.parse` would, within the limits, and pauses often enough that a long body delays no frame. */
export function* parseJsonBody(body: Buffer, limits: Limits, reserve?: ReserveHeap): Work<unknown> {
  const bytes = body.subarray(0, BOM.length).equals(BOM) ? body.subarray(BOM.length) : body;
  if (!isUtf8(bytes)) throw new SievecastError('invalid_request', 'the body is not UTF-8');
  if (bytes.length <= Math.min(SMALL_BODY_BYTES, limits.maxBodyObjects)) {
    reserve?.(bytes.length * HEAP_BYTES.shortBodyByte);
    return parseJson(bytes.toString(), limits, 'invalid_request');
  }
  const documents: unknown[] = [];
  const scanner = scannerInto(documents, limits);
  const decoder = new StringDecoder();
  try {
    for (let at = 0, reserved = 0; at < bytes.length && documents.length <= 1; yield) {
      scanner.write(decoder.write(bytes.subarray(at, (at = Math.min(at + LONG_ITEM, bytes.length)))));
      const { containers, values } = scanner;
      if (containers > limits.maxBodyObjects) {
        const limit = theLimit(limits, 'maxBodyObjects');
        throw new SievecastError('too_large', `the body has more objects and lists than ${limit}`);
      }
      const heapBytes = at * HEAP_BYTES.byte + containers * HEAP_BYTES.container + values * HEAP_BYTES.value;
      reserve?.(heapBytes - reserved);
      reserved = heapBytes;
    }
    scanner.write(' ');
    if (documents.length <= 1 && !scanner.isComplete) throw new GraphError('not valid JSON: the body ends too soon');
    if (documents.length !== 1) throw new GraphError('not valid JSON: the body must be one value');
  } catch (error) {
    if (!(error instanceof GraphError)) throw error;
    const place = scanner.path.length > 0 ? `, at ${scanner.path.join('.').slice(0, 200)}` : '';
    throw new SievecastError('invalid_request', error.message + place);
  }
  return documents[0];
}

/** A scanner that puts together what it reads, and adds each top-level value to `documents`. */
function scannerInto(documents: unknown[], limits: Limits): JsonScanner {
  /** The long lists and objects that are being filled, by depth. */
  const open: { container: object; members: number }[] = [{ container: documents, members: 0 }];

  function add(path: JsonPath, value: unknown): void {
    const parent = open[path.length];
    if (Array.isArray(parent.container)) return void parent.container.push(value);
    if (++parent.members > limits.maxAttributes + SPARE_MEMBERS) {
      throw new SievecastError('too_large', `an object has more attributes than ${theLimit(limits, 'maxAttributes')}`);
    }
    setKey(parent.container as Metadata, path[path.length - 1] as string, value);
  }

  return new JsonScanner(
    { enters: () => false, value: add },
    {
      maxDepth: limits.maxNesting,
      depthError: () =>
        new SievecastError('invalid_request', `the JSON nests deeper than ${theLimit(limits, 'maxNesting')}`),
      onLong(path, isList) {
        const container = isList ? [] : {};
        add(path, container);
        open[path.length + 1] = { container, members: 0 };
      },
    },
  );
}
