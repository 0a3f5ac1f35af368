import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import type { SocketEvents, TransportSocket } from './transport.js';

const MAX_SCRATCH_BYTES = 512 * 1024;
const PROGRESS_CHECK_MS = 500;
const BINARY = { binary: true };
const TEXT = { binary: false };
const TEXT_FRAGMENT = { binary: false, fin: false };

/**
 * Node holds on to the bytes that the kernel does not take at once, and the caller may reuse them, so they are copied.
 * Most sends finish at once, and then the next can use the same buffer, which spares the garbage collector.
 */
let scratch: Buffer | undefined;

export class NodeSocket implements TransportSocket {
  private events?: SocketEvents;
  private progressCheck?: NodeJS.Timeout;

  constructor(
    private readonly ws: WebSocket,
    private readonly socket: Socket,
  ) {}

  get bufferedBytes(): number {
    return this.socket.writableLength;
  }

  open(open: (socket: TransportSocket) => SocketEvents): void {
    const { ws, socket } = this;
    ws.binaryType = 'arraybuffer';
    // A text comes as a Buffer all the same.
    ws.on('message', (data, isBinary) => {
      this.events?.onMessage(isBinary ? (data as ArrayBuffer) : new Uint8Array(data as Buffer).buffer, isBinary);
    });
    ws.on('ping', () => this.events?.onPing());
    ws.on('pong', () => this.events?.onPong());
    ws.on('error', () => this.noteClosed()).on('close', () => this.noteClosed());
    socket.on('drain', () => {
      this.stopCheckingProgress();
      this.events?.onDrain();
    });
    this.events = open(this);
  }

  send(message: Uint8Array | string, isBinary: boolean): boolean {
    if (typeof message !== 'string') return this.sendCopy(message, isBinary ? BINARY : TEXT);
    this.ws.send(message);
    return this.hasRoom();
  }

  sendFragment(utf8: Uint8Array, place: 'first' | 'middle' | 'last'): boolean {
    return this.sendCopy(utf8, place === 'last' ? TEXT : TEXT_FRAGMENT);
  }

  ping(payload: string): boolean {
    this.ws.ping(payload);
    return this.hasRoom();
  }

  close(code: number, reason: string): void {
    this.ws.close(code, reason);
    this.noteClosed();
  }

  private sendCopy(bytes: Uint8Array, options: { binary: boolean }): boolean {
    const { ws, socket } = this;
    // A write over TLS never finishes at once.
    if (socket.writableLength > 0 || bytes.length > MAX_SCRATCH_BYTES || 'encrypted' in socket) {
      ws.send(Buffer.from(bytes), options);
    } else {
      if (!scratch || scratch.length < bytes.length) scratch = Buffer.allocUnsafeSlow(bytes.length);
      scratch.set(bytes);
      ws.send(scratch.subarray(0, bytes.length), options);
      if (socket.writableLength > 0) scratch = undefined;
    }
    return this.hasRoom();
  }

  private hasRoom(): boolean {
    const { socket } = this;
    if (socket.writableLength === 0 || !socket.writableNeedDrain) return true;
    this.progressCheck ??= this.checkProgress();
    return false;
  }

  /** Node has no event for a long write that advances, and a slow client must not be taken for a stalled one. */
  private checkProgress(): NodeJS.Timeout {
    const queued = (): unknown => (this.socket as { _handle?: { writeQueueSize?: number } })._handle?.writeQueueSize;
    let before = queued();
    return setInterval(() => {
      const now = queued();
      if (now !== before) this.events?.onDrain();
      before = now;
    }, PROGRESS_CHECK_MS).unref();
  }

  private stopCheckingProgress(): void {
    clearInterval(this.progressCheck);
    this.progressCheck = undefined;
  }

  private noteClosed(): void {
    const { events } = this;
    this.events = undefined;
    this.stopCheckingProgress();
    events?.onClose();
  }
}
