/** A client of the load. While it is timed it only counts and keeps messages; it decodes them when it is checked. */
import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket from 'ws';
import { faultOf, toleranceOf, type Placed } from './motion.js';
import type { FilterRequest } from './usual-graph.js';

const PATIENCE_MS = 120_000;
const CATCH_UP_MS = 10_000;

/** How to speak to one kind of server, for one connection. */
export interface Dialect {
  subprotocol?: string;
  /** Sent on open. */
  requests: object[];
  /** A `view` is whatever gives a client its first view. */
  kindOf(message: Buffer): 'frame' | 'view' | 'other';
  decode(message: Buffer): void;
  held(): Placed;
}

export class Viewer extends EventEmitter<{ frame: []; view: []; error: [Error] }> {
  frames = 0;
  bytes = 0;
  private failure?: Error;
  protected readonly inbox: Buffer[] = [];
  private hangUp = (): void => {};

  constructor(
    readonly wish: FilterRequest,
    private readonly dialect: Dialect,
  ) {
    super();
    this.on('error', (error) => (this.failure ??= error));
  }

  /** Resolves once the first view has come. */
  async open(url: string): Promise<this> {
    const socket = new WebSocket(`${url}/wss`, this.dialect.subprotocol ?? []);
    socket.on('open', () => this.dialect.requests.forEach((request) => socket.send(JSON.stringify(request))));
    return this.follow(socket);
  }

  async follow(socket: WebSocket): Promise<this> {
    this.hangUp = () => socket.close();
    socket.addEventListener('error', ({ message }) => this.emit('error', new Error(message)));
    socket.addEventListener('close', ({ code }) =>
      this.emit('error', new Error(`a client's socket closed with code ${code}`)),
    );
    socket.addEventListener('message', ({ data }) =>
      this.take(Buffer.isBuffer(data) ? data : Buffer.from(data as ArrayBuffer)),
    );
    await this.next('view');
    return this;
  }

  async next(event: 'frame' | 'view'): Promise<void> {
    if (this.failure) throw this.failure;
    const late = setTimeout(() => this.emit('error', new Error(`a client got no ${event} in time`)), PATIENCE_MS);
    await once(this, event).finally(() => clearTimeout(late));
  }

  held(): Placed {
    for (const message of this.inbox.splice(0)) this.dialect.decode(message);
    return this.dialect.held();
  }

  /** What is wrong with the nodes and positions that this client holds, if anything. */
  fault(truth: Placed, tolerance: number): string | undefined {
    return this.failure?.message ?? faultOf(this.held(), this.wish.ids, truth, tolerance);
  }

  close(): void {
    this.hangUp();
  }

  private take(message: Buffer): void {
    this.inbox.push(message);
    this.bytes += message.length;
    try {
      const kind = this.dialect.kindOf(message);
      if (kind === 'frame') this.frames++;
      if (kind !== 'other') this.emit(kind);
    } catch (error) {
      this.emit('error', error as Error);
    }
  }
}

/** The faults of the viewers that are still wrong once the last frames have had time to arrive. */
export async function faultsOf(viewers: Viewer[], truth: Placed): Promise<string[]> {
  const tolerance = toleranceOf(truth);
  let wrong = viewers.filter((viewer) => viewer.fault(truth, tolerance));
  for (let waited = 0; wrong.length > 0 && waited < CATCH_UP_MS; waited += 50) {
    await sleep(50);
    wrong = wrong.filter((viewer) => viewer.fault(truth, tolerance));
  }
  return wrong.map((viewer) => viewer.fault(truth, tolerance)!);
}

export async function assertRight(viewers: Viewer[], truth: Placed): Promise<void> {
  const faults = await faultsOf(viewers, truth);
  if (faults.length > 0) throw new Error(`${faults.length} of ${viewers.length} clients are wrong. One: ${faults[0]}`);
}

/** Does `work` for each number below `count`, at most `width` at a time. */
export async function inParallel<T>(count: number, width: number, work: (at: number) => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  let next = 0;
  const worker = async (): Promise<void> => {
    for (let at = next++; at < count; at = next++) results[at] = await work(at);
  };
  await Promise.all(Array.from({ length: width }, worker));
  return results;
}
