import { CLOSE_CODE, SievecastError } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { FileLimit } from '../open-files.js';
import { Socket, type SocketPool } from './socket.js';
import { TokenBucket } from '../token-bucket.js';
import type { SocketEvents, TransportSocket } from '../transport/transport.js';

/** What an endpoint does with one open socket. */
export interface SocketListener {
  /** `message` is valid only during the call. */
  onMessage(message: ArrayBuffer, isBinary: boolean): void;
  onClose(): void;
}

export type SizeLimit = 'maxMessageBytes' | 'maxPublishBytes';

/** Even a refusal costs time, so a socket that sends this many times its limit is closed. */
const FLOOD_FACTOR = 100;

/** Every open WebSocket: how many there may be, and whether each is still alive. */
export class Connections implements SocketPool {
  sentBytes = 0;
  readonly framesAProbe: number;
  private readonly sockets = new Set<Socket>();
  private readonly countByAddress = new Map<string, number>();
  private readonly sweeper = setInterval(() => this.sweep(), 500).unref();
  private isClosed = false;

  constructor(
    readonly limits: Limits,
    private readonly fileLimit: FileLimit,
    rate: number,
  ) {
    this.framesAProbe = Math.max(4, Math.ceil(rate));
  }

  get count(): number {
    return this.sockets.size;
  }

  /** Call right before the upgrade. */
  checkRoomFor(address: string): void {
    const { limits } = this;
    if (this.isClosed) throw new SievecastError('unavailable', 'the server is stopping');
    if (this.sockets.size >= limits.maxConnections) {
      throw new SievecastError('limit_reached', `open sockets have reached ${theLimit(limits, 'maxConnections')}`);
    }
    // With no file left, the server answers nobody, so stop short of that.
    if (this.sockets.size >= this.fileLimit.sockets) {
      const limit = `the limit of ${this.fileLimit.files} open files (ulimit -n)`;
      throw new SievecastError('limit_reached', `no more sockets fit in the server under ${limit}`);
    }
    if ((this.countByAddress.get(address) ?? 0) >= limits.maxConnectionsPerAddress) {
      const limit = theLimit(limits, 'maxConnectionsPerAddress');
      throw new SievecastError('limit_reached', `open sockets from this address have reached ${limit}`);
    }
  }

  /** Each connection is an open file, and WebSockets have theirs first. */
  mostHttpConnections(): number {
    return Math.min(this.limits.maxHttpConnections, this.fileLimit.connections - this.sockets.size);
  }

  /** Keeps a socket that has just opened, and holds its messages to the limits before its listener gets them. */
  open(
    ws: TransportSocket,
    address: string,
    sizeLimit: SizeLimit,
    listenTo: (socket: Socket) => SocketListener,
  ): SocketEvents {
    const { limits } = this;
    const socket = new Socket(ws, this);
    const flood = new TokenBucket(limits.maxMessagesPerSecond * FLOOD_FACTOR);
    const mayBeHeard = (): boolean => {
      socket.noteHeard();
      if (flood.take()) return true;
      socket.close(
        CLOSE_CODE.flooding,
        `messages came at ${FLOOD_FACTOR} times ${theLimit(limits, 'maxMessagesPerSecond')}`,
      );
      return false;
    };
    this.sockets.add(socket);
    this.countByAddress.set(address, (this.countByAddress.get(address) ?? 0) + 1);
    const listener = listenTo(socket);
    return {
      onMessage(message, isBinary) {
        if (!mayBeHeard()) return;
        if (message.byteLength <= limits[sizeLimit]) listener.onMessage(message, isBinary);
        else socket.close(CLOSE_CODE.messageTooLarge, `the message is over ${theLimit(limits, sizeLimit)}`);
      },
      onPing: mayBeHeard,
      onPong: () => mayBeHeard() && socket.notePong(),
      onDrain: () => socket.noteDrain(),
      onClose: () => {
        this.forget(socket, address);
        listener.onClose();
      },
    };
  }

  closeAll(code: number): void {
    this.isClosed = true;
    clearInterval(this.sweeper);
    for (const socket of this.sockets) socket.close(code, 'the server is stopping');
  }

  private forget(socket: Socket, address: string): void {
    socket.noteClosed();
    this.sockets.delete(socket);
    const others = this.countByAddress.get(address)! - 1;
    if (others > 0) this.countByAddress.set(address, others);
    else this.countByAddress.delete(address);
  }

  private sweep(): void {
    const now = performance.now();
    for (const socket of this.sockets) socket.checkHealth(now);
  }
}
