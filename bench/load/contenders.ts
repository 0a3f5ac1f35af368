/** The servers whose frames are priced side by side: how to start each, and how to be its client. */
import { randomBytes } from 'node:crypto';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type WebSocket from 'ws';
import { buildCrate, installPeers, loadPeer, peerVersion } from '../peers.js';
import { openCompact } from './compact-viewer.js';
import type { Placed } from './motion.js';
import { nodeServer, sievecast, type CommandLine } from './server-process.js';
import type { FilterRequest } from './usual-graph.js';
import { Viewer, type Dialect } from './viewer.js';

export interface Contender {
  name: string;
  /** Throws `PeerMissing`. */
  command(graphFile: string): CommandLine;
  open(url: string, wish: FilterRequest, interval?: number): Promise<Viewer>;
}

const PLAIN_FRAME = 3;

/** Reads groups of `width` words from `first` on, each `stride` bytes after the one before. */
function wordsOf(bytes: Buffer, first: number, stride: number, width: number): Uint32Array<ArrayBuffer> {
  const words = new Uint32Array(Math.ceil((bytes.length - first) / stride) * width);
  return words.map((_, at) => bytes.readUInt32LE(first + Math.floor(at / width) * stride + (at % width) * 4));
}

/** Records of `stride` bytes from `first` on, each an id and then a position. */
function placedIn(frame: Buffer, first: number, stride: number): Placed {
  return {
    ids: wordsOf(frame, first, stride, 1),
    positions: new Float32Array(wordsOf(frame, first + 4, stride, 3).buffer),
  };
}

/** For a server whose every frame is whole. Only the latest is kept, as they are large. */
function openWholeFrames(
  url: string,
  wish: FilterRequest,
  read: (latest: Buffer, view: Buffer) => Placed,
  kindOf: (message: Buffer, isFirst: boolean) => 'frame' | 'view' | 'other' = (_, isFirst) =>
    isFirst ? 'view' : 'frame',
): Promise<Viewer> {
  let view: Buffer | undefined;
  let latest: Buffer = Buffer.alloc(0);
  const dialect: Dialect = {
    requests: [{ type: 'filter_update', filter: wish.filter }],
    kindOf(message) {
      const kind = kindOf(message, view === undefined);
      if (kind === 'view') view = message;
      if (kind === 'frame') latest = message;
      return kind;
    },
    decode() {},
    held: () => read(latest, view!),
  };
  return new ForgetfulViewer(wish, dialect).open(url);
}

class ForgetfulViewer extends Viewer {
  constructor(wish: FilterRequest, dialect: Dialect) {
    super(wish, dialect);
    this.on('frame', () => (this.inbox.length = 0));
  }
}

export const SIEVECAST: Contender = { name: 'sievecast', command: (file) => sievecast(file), open: openCompact };

export const NODE_TRANSPORT: Contender = {
  name: 'sievecast, Node transport',
  command: (file) => sievecast(file, '--transport', 'node'),
  open: openCompact,
};

export const PLAIN_DIALECT: Contender = {
  name: 'sievecast, plain dialect',
  command: (file) => sievecast(file),
  open: (url, wish) =>
    openWholeFrames(
      url,
      wish,
      (frame) => placedIn(frame, 1, 48),
      (message) => {
        if (message[0] === PLAIN_FRAME) return 'frame';
        return message.subarray(0, 100).includes('"filter_update_success"') ? 'view' : 'other';
      },
    ),
};

export function floor(frameBytes: number): Contender {
  const ready = randomBytes(frameBytes);
  const file = join(mkdtempSync(join(tmpdir(), 'floor-')), 'frame');
  writeFileSync(file, ready);
  return {
    name: 'the floor',
    command: () => nodeServer('bench/servers/floor.js', file),
    open(url, wish, interval = 0) {
      let [messages, isRight] = [0, true];
      const viewer = new ForgetfulViewer(wish, {
        requests: [{ interval }],
        kindOf(message) {
          isRight &&= message.equals(ready);
          return messages++ === 0 ? 'view' : 'frame';
        },
        decode() {},
        held: () => ({ ids: wish.ids, positions: new Float32Array(0) }),
      });
      viewer.fault = () => (isRight ? undefined : 'a frame is not the ready buffer');
      return viewer.open(url);
    },
  };
}

export function usualDesign(hasher: 'standard' | 'fast'): Contender {
  return {
    name: `usual Rust, ${hasher} hasher`,
    command: (file) => [buildCrate('usual-design'), file, hasher],
    open: (url, wish) => openWholeFrames(url, wish, (frame) => placedIn(frame, 0, 28)),
  };
}

export const TUNED_RUST: Contender = {
  name: 'tuned Rust',
  command: (file) => [buildCrate('usual-design'), file, 'tuned'],
  open: (url, wish) =>
    openWholeFrames(url, wish, (frame, view) => ({
      ids: wordsOf(view, 0, 4, 1),
      positions: new Float32Array(wordsOf(frame, 0, 4, 1).buffer),
    })),
};

interface ColyseusRoom {
  state: { nodes?: Map<string, { x: number; y: number; z: number }> };
  connection: { transport: { ws: WebSocket } };
}

interface ColyseusSdk {
  Client: new (url: string) => { joinOrCreate(room: string, options: object): Promise<ColyseusRoom> };
}

const COLYSEUS_KINDS: Record<number, 'view' | 'frame'> = { 14: 'view', 15: 'frame' };

export const COLYSEUS: Contender = {
  name: `Colyseus ${peerVersion('@colyseus/core')}`,
  command(graphFile) {
    installPeers();
    return nodeServer('bench/peers/colyseus-room.js', graphFile);
  },

  /** Colyseus's own client decodes each patch as it comes. The viewer only listens in on its socket. */
  async open(url, wish) {
    const { Client } = await loadPeer<ColyseusSdk>('colyseus.js');
    const room = await new Client(url).joinOrCreate('graph', { filter: wish.filter });
    const held = (): Placed => {
      const nodes = [...(room.state.nodes ?? [])].sort(([one], [other]) => Number(one) - Number(other));
      const positions = Float32Array.from(nodes.flatMap(([, { x, y, z }]) => [x, y, z]));
      return { ids: Uint32Array.from(nodes, ([id]) => Number(id)), positions };
    };
    const kindOf = (message: Buffer): 'view' | 'frame' | 'other' => COLYSEUS_KINDS[message[0]] ?? 'other';
    return new Viewer(wish, { requests: [], kindOf, decode: () => {}, held }).follow(room.connection.transport.ws);
  },
};
