import { CLOSE_CODE, SievecastError } from '../../protocol/errors.js';
import { theLimit, type Limits } from '../../protocol/limits.js';
import type { FileLimit } from '../open-files.js';
import { Socket, type Wire } from './socket.js';
import { TokenBucket } from '../token-bucket.js';
import type { WebSocket, WebSocketBehavior } from '../transport/uws.js';

/** What an endpoint does with one open socket. */
export interface Listener {
  /** `message` is valid only during the call. */
  onMessage(message: ArrayBuffer, isBinary: boolean): void;
  onClose(): void;
}

/** What an endpoint passes to `upgrade`. */
export interface Admission {
  address: string;
  open(socket: Socket): Listener;
  connection?: { socket: Socket; listener: Listener; flood: TokenBucket };
}

/** Far above any backlog that the server makes by itself: a frame of a whole large view. */
const MOST_BUFFERED_BYTES = 2 ** 28;
/** uWebSockets.js cannot stop reading a socket, so one that sends this many times its limit is closed. */
const FLOOD_FACTOR = 100;

/** Every open WebSocket: how many there may be, and whether each is still alive. */
export class Connections implements Wire {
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
    // With no file left, uWebSockets.js answers nobody, so stop short of that.
    if (this.sockets.size >= this.fileLimit.sockets) {
      const limit = `the limit of ${this.fileLimit.files} open files (ulimit -n)`;
      throw new SievecastError('limit_reached', `no more sockets fit in the server under ${limit}`);
    }
    if ((this.countByAddress.get(address) ?? 0) >= limits.maxConnectionsPerAddress) {
      const limit = theLimit(limits, 'maxConnectionsPerAddress');
      throw new SievecastError('limit_reached', `open sockets from this address have reached ${limit}`);
    }
  }

  /** All of an endpoint's behaviour but its upgrade. */
  behaviour(sizeLimit: 'maxMessageBytes' | 'maxPublishBytes'): WebSocketBehavior<Admission> {
    const heardFrom = (ws: WebSocket<Admission>): Admission['connection'] => {
      const { connection } = ws.getUserData();
      connection!.socket.noteHeard();
      if (connection!.flood.take()) return connection;
      const limit = theLimit(this.limits, 'maxMessagesPerSecond');
      connection!.socket.close(CLOSE_CODE.flooding, `messages came at ${FLOOD_FACTOR} times ${limit}`);
      return undefined;
    };
    const most = this.limits[sizeLimit];
    return {
      // Past this, uWebSockets.js drops the connection with no code. Up to it, the refusal can name the limit.
      maxPayloadLength: Math.min(Math.max(most * 2, 2 ** 22), 2 ** 31 - 1),
      maxBackpressure: MOST_BUFFERED_BYTES,
      idleTimeout: 0,
      sendPingsAutomatically: false,
      open: (ws) => this.open(ws),
      message: (ws, message, isBinary) => {
        const connection = heardFrom(ws);
        if (message.byteLength <= most) connection?.listener.onMessage(message, isBinary);
        else
          connection?.socket.close(
            CLOSE_CODE.messageTooLarge,
            `the message is over ${theLimit(this.limits, sizeLimit)}`,
          );
      },
      ping: (ws) => void heardFrom(ws),
      pong: (ws) => heardFrom(ws)?.socket.notePong(),
      drain: (ws) => ws.getUserData().connection?.socket.noteDrain(),
      close: (ws) => this.forget(ws.getUserData()),
    };
  }

  closeAll(): void {
    this.isClosed = true;
    clearInterval(this.sweeper);
    for (const socket of this.sockets) socket.close(CLOSE_CODE.goingAway, 'the server is stopping');
  }

  private open(ws: WebSocket<Admission>): void {
    const admission = ws.getUserData();
    const socket = new Socket(ws, this);
    this.sockets.add(socket);
    this.countByAddress.set(admission.address, (this.countByAddress.get(admission.address) ?? 0) + 1);
    const flood = new TokenBucket(this.limits.maxMessagesPerSecond * FLOOD_FACTOR);
    admission.connection = { socket, flood, listener: admission.open(socket) };
  }

  private forget({ address, connection }: Admission): void {
    const { socket, listener } = connection!;
    socket.noteClosed();
    this.sockets.delete(socket);
    const others = this.countByAddress.get(address)! - 1;
    if (others > 0) this.countByAddress.set(address, others);
    else this.countByAddress.delete(address);
    listener.onClose();
  }

  private sweep(): void {
    const now = performance.now();
    for (const socket of this.sockets) socket.checkHealth(now);
  }
}
