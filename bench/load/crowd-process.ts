/** What a crowd can do. crowd.ts starts this process and asks. */
import { once } from 'node:events';
import WebSocket from 'ws';
import { COMPACT_SUBPROTOCOL } from '../../protocol/server-messages.js';
import { openCompact, requestsFor } from './compact-viewer.js';
import { Flood, type FloodCounts } from './flood.js';
import type { Placed } from './motion.js';
import type { FilterRequest } from './usual-graph.js';
import { assertRight, type Viewer } from './viewer.js';

const url = process.argv[2];
let joined: Viewer[] = [];
let flood: Flood | undefined;

const acts = {
  /** All at once. Done when each has its view and a frame. */
  async join(wishes: FilterRequest[]): Promise<void> {
    joined = await Promise.all(wishes.map((wish) => openCompact(url, wish)));
    await Promise.all(joined.map((viewer) => viewer.frames > 0 || viewer.next('frame')));
  },

  checkJoined: (truth: Placed): Promise<void> => assertRight(joined, truth),

  /** Clients that ask for a view and never read. Every other one speaks the plain dialect, whose frames are larger. */
  async stall(wishes: FilterRequest[]): Promise<void> {
    for (const [at, { filter }] of wishes.entries()) {
      const socket = new WebSocket(`${url}/wss`, at % 2 === 0 ? COMPACT_SUBPROTOCOL : []);
      await once(socket, 'open');
      socket.on('error', () => {}).pause();
      for (const request of requestsFor(filter)) socket.send(JSON.stringify(request));
    }
  },

  startFlood(nodeCount: number): void {
    flood = new Flood(url, nodeCount);
  },

  countFlood: (): FloodCounts => flood!.counts,
};

export type Acts = typeof acts;

process.on('disconnect', () => process.exit());
process.on('message', async ({ act, args }: { act: keyof Acts; args: [never] }) => {
  process.send!((await acts[act](...args)) ?? 'done');
});
process.send!('ready');
