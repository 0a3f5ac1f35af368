import { createHash } from 'node:crypto';
import { SievecastError } from '../../protocol/errors.js';
import { theLimit, type LimitName, type Limits } from '../../protocol/limits.js';
import type { RequestHead } from '../transport/transport.js';
import type { Reply } from './reply.js';

/** After this much, the rest of a body stays with the client until the server knows who sent it. */
const SMALL_BODY_BYTES = 2 ** 16;
/** Bodies that are not small may hold as much between them as this many of the largest. */
const LARGEST_BODIES_AT_ONCE = 4;

/** The memory that bodies in progress share. Power users draw on none, so that nobody can crowd them out. */
export interface BodyPool {
  heldBytes: number;
}

/** A request's body, held to its limits while it arrives. Make it before the handler returns. */
export class RequestBody {
  private readonly chunks: Buffer[] = [];
  private readonly hash = createHash('sha256');
  private readonly arrived: Promise<void>;
  private length = 0;
  private pooledBytes = 0;
  private pool: BodyPool | undefined;
  private isWanted = false;

  constructor(
    { headers }: RequestHead,
    private readonly reply: Reply,
    private readonly limits: Limits,
    private readonly limit: LimitName,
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

  /** The whole body, and its SHA-256 in hex. It counts against `pool` until the reply has ended. */
  async read(pool: BodyPool | undefined): Promise<{ bytes: Buffer; hash: string }> {
    if (this.reply.isOpen) this.pool = pool;
    this.isWanted = true;
    this.drawOnPool();
    this.reply.resume();
    await this.arrived;
    return { bytes: Buffer.concat(this.chunks.splice(0)), hash: this.hash.digest('hex') };
  }

  private checkLength(length: number): void {
    if (length <= this.limits[this.limit]) return;
    throw new SievecastError('too_large', `the body has more bytes than ${theLimit(this.limits, this.limit)}`);
  }

  private drawOnPool(): void {
    if (!this.pool || this.isSmall) return;
    this.pool.heldBytes += this.length - this.pooledBytes;
    this.pooledBytes = this.length;
    if (this.pool.heldBytes <= LARGEST_BODIES_AT_ONCE * this.limits.maxBodyBytes) return;
    const limit = `${LARGEST_BODIES_AT_ONCE} times ${theLimit(this.limits, 'maxBodyBytes')}`;
    throw new SievecastError('rate_limited', `the bodies now arriving have more bytes between them than ${limit}`);
  }

  private keep(chunk: Uint8Array, isLast: boolean): void {
    this.checkLength((this.length += chunk.byteLength));
    this.drawOnPool();
    const copy = Buffer.from(chunk);
    this.hash.update(copy);
    this.chunks.push(copy);
    // A client that sends a byte at a time must not cost an object for each.
    if ((this.chunks.at(-2)?.length ?? Infinity) < 1024) this.chunks.push(Buffer.concat(this.chunks.splice(-2)));
    if (!this.isWanted && !isLast && !this.isSmall) this.reply.pause();
  }
}
