/** The servers whose frames are priced side by side: how to start each, and how to be its client. */
import { randomBytes } from 'node:crypto';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type WebSocket from 'ws';
import { buildCrate, installPeers, loadPeer } from '../peers.js';
import { openCompact } from './compact-viewer.js';
import type { Placed } from './motion.js';
import { nodeServer, sievecast, type CommandLine } from './server-process.js';
import type { FilterRequest } from './usual-graph.js';
import { Viewer, type Dialect } from './viewer.js';

export interface Contender {
  /** Throws `PeerMissing`. */
  command(graphFile: string): CommandLine;
  open(url: string, wish: FilterRequest): Promise<Viewer>;
}

const RECORD_BYTES = 28;

/** For a server whose every message is a whole frame, the first of them on joining. */
class WholeFrames implements Dialect {
  latest: Buffer = Buffer.alloc(0);
  private seen = 0;

  constructor(readonly requests: object[]) {}

  kindOf(): 'frame' | 'view' {
    return this.seen++ === 0 ? 'view' : 'frame';
  }

  decode(frame: Buffer): void {
    this.latest = frame;
  }

  held(): Placed {
    const { latest } = this;
    const ids = new Uint32Array(latest.length / RECORD_BYTES).map((_, node) =>
      latest.readUInt32LE(node * RECORD_BYTES),
    );
    const offsetOf = (at: number): number => Math.floor(at / 3) * RECORD_BYTES + 4 + (at % 3) * 4;
    return { ids, positions: new Float32Array(ids.length * 3).map((_, at) => latest.readFloatLE(offsetOf(at))) };
  }
}

export const SIEVECAST: Contender = { command: (graphFile) => sievecast(graphFile), open: openCompact };

export function floor(frameBytes: number): Contender {
  const ready = randomBytes(frameBytes);
  const file = join(mkdtempSync(join(tmpdir(), 'floor-')), 'frame');
  writeFileSync(file, ready);
  class FloorViewer extends Viewer {
    override fault(): string | undefined {
      return this.inbox.splice(0).every((frame) => frame.equals(ready)) ? undefined : 'a frame is not the ready buffer';
    }
  }
  return {
    command: () => nodeServer('bench/servers/floor.js', file),
    open: (url, wish) => new FloorViewer(wish, new WholeFrames([])).open(url),
  };
}

export function usualDesign(hasher: 'standard' | 'fast'): Contender {
  return {
    command: (graphFile) => [buildCrate('usual-design'), graphFile, hasher],
    open: (url, wish) => new Viewer(wish, new WholeFrames([{ type: 'filter_update', filter: wish.filter }])).open(url),
  };
}

interface ColyseusRoom {
  state: { nodes?: Map<string, { x: number; y: number; z: number }> };
  connection: { transport: { ws: WebSocket } };
}

interface ColyseusSdk {
  Client: new (url: string) => { joinOrCreate(room: string, options: object): Promise<ColyseusRoom> };
}

const COLYSEUS_KINDS: Record<number, 'view' | 'frame'> = { 14: 'view', 15: 'frame' };

export const COLYSEUS: Contender = {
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
