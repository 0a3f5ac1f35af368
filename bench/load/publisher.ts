/** The outside simulation: it sends every node's position to `/publish`. */
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import WebSocket from 'ws';
import { Waves, type Placed } from './motion.js';
import { API_KEY } from './server-process.js';
import { shuffled } from './usual-graph.js';
import type { Viewer } from './viewer.js';

const WORDS_A_RECORD = 7;
const STEPS_A_SECOND = 20;
/** A little off the servers' 50 ms, so that within 50 steps a message arrives at every moment of a tick. */
const OWN_CLOCK_MS = 51;
const ORDERS = 7;

export class Publisher {
  private records = new Float32Array(0);
  private last = new Float32Array(0);

  private constructor(private readonly socket: WebSocket) {}

  static async open(url: string): Promise<Publisher> {
    // A mask of zeros saves the load a pass over the message. The server unmasks it all the same.
    const options = { headers: { authorization: `Bearer ${API_KEY}` }, generateMask: (mask: Buffer) => mask.fill(0) };
    const socket = new WebSocket(`${url}/publish`, options);
    await once(socket, 'open');
    // A send on a broken socket reports the failure.
    socket.on('error', () => {});
    socket.on('message', (reply) => console.error(`/publish answered: ${reply}`));
    return new Publisher(socket);
  }

  /** Await one before the next: they share a buffer. `order` has each node's place in the message. */
  send({ ids, positions }: Placed, order?: Uint32Array): Promise<void> {
    if (this.records.length === 0) {
      this.records = new Float32Array(ids.length * WORDS_A_RECORD);
      this.last = new Float32Array(positions.length);
    }
    const { records, last } = this;
    const words = new Uint32Array(records.buffer);
    for (let node = 0; node < ids.length; node++) {
      const at = (order ? order[node] : node) * WORDS_A_RECORD;
      words[at] = ids[node];
      for (let axis = 0, from = node * 3; axis < 3; axis++, from++) {
        records[at + 4 + axis] = (positions[from] - last[from]) * STEPS_A_SECOND;
        records[at + 1 + axis] = last[from] = positions[from];
      }
    }
    return new Promise((resolve, reject) => this.socket.send(records, (error) => (error ? reject(error) : resolve())));
  }
}

/**
 * Publishes the usual motion, each step as soon as the viewers have a frame of the one before. So each of the server's
 * ticks has one step to send, and a server that cannot hold its rate slows down and builds no backlog.
 */
export class Simulation {
  step = 0;

  private constructor(
    private readonly publisher: Publisher,
    private readonly waves: Waves,
  ) {}

  static async start(url: string, nodeCount: number): Promise<Simulation> {
    const simulation = new Simulation(await Publisher.open(url), new Waves(nodeCount));
    await simulation.publisher.send(simulation.truth());
    return simulation;
  }

  truth(): Placed {
    return this.waves.at(this.step);
  }

  async advance(viewers: Viewer[], steps = 1): Promise<void> {
    for (const last = this.step + steps; this.step < last;) {
      this.step++;
      await Promise.all([this.publisher.send(this.truth()), ...viewers.map((viewer) => viewer.next('frame'))]);
    }
  }

  /** Keeps the graph moving until `work` is done. Gives every gap between two of a viewer's frames, in milliseconds. */
  async gapsDuring(viewers: Viewer[], work: () => Promise<unknown>): Promise<number[]> {
    const gaps: number[] = [];
    const stops = viewers.map((viewer) => {
      let last: number | undefined;
      const listener = (): void => {
        const now = performance.now();
        if (last !== undefined) gaps.push(now - last);
        last = now;
      };
      viewer.on('frame', listener);
      return () => viewer.off('frame', listener);
    });
    await this.advance(viewers);
    let done = false;
    const keepMoving = async (): Promise<void> => {
      while (!done) await this.advance(viewers);
    };
    await Promise.all([work().finally(() => (done = true)), keepMoving()]);
    for (const stop of stops) stop();
    return gaps;
  }
}

/** Publishes the usual motion as an outside program would: by its own clock, and each message in another order. */
export class FreeSimulation {
  private step = 0;
  private readonly orders: Uint32Array[];
  private readonly waves: Waves;

  private constructor(
    private readonly publisher: Publisher,
    ids: Uint32Array,
  ) {
    this.waves = new Waves(ids.length, ids);
    this.orders = Array.from({ length: ORDERS }, (_, at) => shuffled(ids.length, 50 + at));
  }

  static async start(url: string, ids: Uint32Array): Promise<FreeSimulation> {
    const simulation = new FreeSimulation(await Publisher.open(url), ids);
    await simulation.advance(1);
    return simulation;
  }

  truth(): Placed {
    return this.waves.at(this.step);
  }

  /** It never waits for a frame. Only a server that cannot take its messages in slows it down. */
  async advance(steps: number): Promise<void> {
    for (let left = steps, due = performance.now(); left > 0; left--) {
      this.step++;
      await this.publisher.send(this.truth(), this.orders[this.step % ORDERS]);
      due = Math.max(due + OWN_CLOCK_MS, performance.now());
      await sleep(due - performance.now());
    }
  }
}
