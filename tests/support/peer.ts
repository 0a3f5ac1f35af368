/* eslint-disable @typescript-eslint/no-explicit-any -- messages are checked by the tests, not by types */
/** Bare clients of both dialects. They hold the server to the protocol's order, and throw where it breaks it. */
import { once } from 'node:events';
import WebSocket, { type ClientOptions } from 'ws';
import { FrameDecoder } from '../../protocol/frame-decoder.js';
import { isFrame } from '../../protocol/frame-format.js';
import { unpackServerMessage } from '../../protocol/unpack.js';
import { decodePart, type DecodedPart } from '../../protocol/view-decoder.js';
import { afterThisTest } from './cleanup.js';

export type Dialect = 'plain' | 'compact';
export const DIALECTS: Dialect[] = ['plain', 'compact'];

interface PeerEdge {
  source: number;
  target: number;
  weight: number;
  edge_type?: string;
  edge_key?: string;
  metadata?: Record<string, unknown>;
}

export class Peer {
  readonly nodes = new Map<number, any>();
  readonly edges = new Map<number | string, PeerEdge>();
  readonly positions = new Map<number, number[]>();
  /** Every control message, in order. The bare text `pong` comes as `{ type: 'bare pong' }`. */
  readonly messages: any[] = [];
  readonly frames: Uint8Array[] = [];
  bytes = 0;
  readonly closed: Promise<{ code: number; reason: string }>;
  private readonly taken = new Set<object>();
  private readonly decoder = new FrameDecoder();
  private parts: DecodedPart[] = [];
  private order: number[] = [];
  private wakers: (() => void)[] = [];
  private failure?: unknown;
  private requests = 0;

  constructor(
    readonly socket: WebSocket,
    readonly dialect: Dialect,
  ) {
    socket.on('message', (data: Buffer, isBinary) => this.attempt(() => this.receive(data, isBinary)));
    socket.on('error', () => {});
    this.closed = new Promise((resolve) => {
      socket.on('close', (code, reason) => {
        resolve({ code, reason: String(reason) });
        this.attempt(() => {
          throw new Error(`the socket closed with ${code} ${reason}`);
        });
      });
    });
  }

  get ids() {
    return [...this.nodes.keys()].sort((a, b) => a - b);
  }

  /** Each edge as `source>target:type`, sorted. */
  get edgeNames() {
    return [...this.edges.values()].map((edge) => `${edge.source}>${edge.target}:${edge.edge_type ?? ''}`).sort();
  }

  send(message: object | string) {
    const isRaw = typeof message === 'string' || message instanceof Uint8Array;
    this.socket.send(isRaw ? message : JSON.stringify(message));
  }

  /** Resolves with the first truthy result of `check`, which runs again after each message. */
  async until<Value>(check: () => Value): Promise<NonNullable<Value>> {
    for (;;) {
      const value = check();
      if (value) return value;
      if (this.failure) throw this.failure;
      await new Promise<void>((resolve) => this.wakers.push(resolve));
    }
  }

  /** The first message of that type that no earlier call took. */
  async next(type: string) {
    const message = await this.until(() => this.messages.find((one) => one.type === type && !this.taken.has(one)));
    this.taken.add(message);
    return message;
  }

  /** Sends with a request_id, and resolves with its reply, which may be an error. */
  async request(message: object) {
    const request_id = `request ${++this.requests}`;
    const from = this.messages.length;
    this.send({ ...message, request_id });
    const reply = await this.until(() => this.messages.slice(from).find((one) => one.request_id === request_id));
    this.taken.add(reply);
    return reply;
  }

  setFilter(filter: object) {
    return this.request({ type: 'filter_update', filter });
  }

  /** Resolves once all that was sent before has been answered. */
  sync() {
    return this.request({ type: 'ping' });
  }

  async nextFrames(count = 1) {
    const from = this.frames.length;
    await this.until(() => this.frames.length >= from + count);
    return this.frames.slice(from, from + count);
  }

  untilAt(id: number, position: number[], tolerance = 0) {
    return this.until(() =>
      this.positions.get(id)?.every((value, axis) => Math.abs(value - position[axis]) <= tolerance),
    );
  }

  close() {
    this.socket.terminate();
    return this.closed;
  }

  private attempt(step: () => void) {
    try {
      step();
    } catch (error) {
      this.failure ??= error;
    }
    for (const wake of this.wakers.splice(0)) wake();
  }

  private receive(data: Buffer, isBinary: boolean) {
    this.bytes += data.length;
    if (isBinary && (this.dialect === 'plain' || isFrame(data))) {
      if (this.dialect === 'plain') this.takePlainFrame(data);
      else this.takeCompactFrame(data);
      this.frames.push(data);
      return;
    }
    const isPong = !isBinary && String(data) === 'pong';
    if (!isBinary && !isPong && this.dialect === 'compact') throw new Error('text in the compact dialect');
    const message: any = isPong
      ? { type: 'bare pong' }
      : isBinary
        ? unpackServerMessage(data)
        : JSON.parse(String(data));
    if (message.type === 'initialGraphLoad') this.takePlainView(message);
    if (message.type === 'view_part' || message.type === 'view_columns') this.parts.push(decodePart(message));
    if (message.type === 'view_commit') this.commit(message);
    this.messages.push(message);
  }

  private takePlainView({ nodes, edges }: any) {
    for (const held of [this.nodes, this.edges, this.positions]) held.clear();
    for (const { x, y, z, vx: _vx, vy: _vy, vz: _vz, ...node } of nodes) {
      this.nodes.set(node.id, node);
      this.positions.set(node.id, [x, y, z]);
    }
    for (const { id, source_id, target_id, ...rest } of edges) {
      this.edges.set(id, { source: source_id, target: target_id, ...rest });
    }
    this.checkEnds();
  }

  private takePlainFrame(frame: Buffer) {
    if (frame[0] !== 3 || frame.length !== 1 + this.nodes.size * 48) throw new Error('a frame does not fit the view');
    for (let at = 1; at < frame.length; at += 48) {
      const id = frame.readUInt32LE(at);
      if (!this.nodes.has(id)) throw new Error(`a frame holds node ${id}, which is outside the view`);
      this.positions.set(id, [frame.readFloatLE(at + 4), frame.readFloatLE(at + 8), frame.readFloatLE(at + 12)]);
    }
  }

  private takeCompactFrame(frame: Buffer) {
    this.decoder.decode(frame);
    this.copyPositions();
  }

  private commit({ reset, placement }: any) {
    const parts = this.parts.splice(0);
    const oldIndex = new Map(reset ? [] : this.order.map((id, at) => [id, at]));
    if (reset) for (const held of [this.nodes, this.edges]) held.clear();
    for (const { remove_edges = [], remove_nodes = [], nodes = [], edges } of parts) {
      for (const id of remove_edges) if (!this.edges.delete(id)) throw new Error(`edge ${id} left, but was not held`);
      for (const id of remove_nodes) if (!this.nodes.delete(id)) throw new Error(`node ${id} left, but was not held`);
      for (const node of nodes) this.nodes.set(node.id, node);
      for (let at = 0; edges && at < edges.id.length; at++) {
        const edge = { source: edges.source[at], target: edges.target[at], weight: edges.weight?.[at] ?? 1 };
        for (const field of ['edge_type', 'edge_key', 'metadata']) edge[field] = edges[field]?.[at] ?? undefined;
        this.edges.set(edges.id[at], edge);
      }
    }
    this.checkEnds();
    this.order = this.ids;
    const keptFrom = Int32Array.from(this.order, (id) => oldIndex.get(id) ?? -1);
    this.decoder.changeView(keptFrom, Buffer.concat([...parts.flatMap((part) => part.placement ?? []), placement]));
    this.positions.clear();
    this.copyPositions();
  }

  private copyPositions() {
    const { positions } = this.decoder;
    this.order.forEach((id, at) =>
      this.positions.set(id, [positions[at * 3], positions[at * 3 + 1], positions[at * 3 + 2]]),
    );
  }

  private checkEnds() {
    for (const [id, { source, target }] of this.edges) {
      if (!this.nodes.has(source) || !this.nodes.has(target)) throw new Error(`edge ${id} dangles`);
    }
  }
}

/** Opens a socket and sends nothing. It closes when the test ends. A refused upgrade rejects. */
export async function openPeer(url: string, dialect: Dialect, options: ClientOptions = {}, path = '/wss') {
  const protocols = dialect === 'compact' ? ['sievecast.v1'] : [];
  const peer = new Peer(new WebSocket(url.replace(/^http/, 'ws') + path, protocols, options), dialect);
  afterThisTest(() => peer.close());
  await once(peer.socket, 'open');
  return peer;
}

/** Resolves with the view in place. `data` is that of the subscription, such as `{ columns: true }`. */
export async function watch(url: string, dialect: Dialect = 'compact', filter?: object, data?: object) {
  const peer = await openPeer(url, dialect);
  const replies = [filter && peer.setFilter(filter), peer.request({ type: 'subscribe_position_updates', data })];
  const refusal = (await Promise.all(replies)).find((reply) => reply?.type === 'error');
  if (refusal) throw new Error(refusal.message);
  return peer;
}

/** Records for `/publish`, from rows of id, x, y, z and optionally vx, vy, vz. */
export function records(rows: number[][]) {
  const bytes = Buffer.alloc(rows.length * 28);
  rows.forEach(([id, ...values], row) => {
    bytes.writeUInt32LE(id, row * 28);
    values.forEach((value, at) => bytes.writeFloatLE(value, row * 28 + 4 + at * 4));
  });
  return bytes;
}
