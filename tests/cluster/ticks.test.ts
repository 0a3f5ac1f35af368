import fc from 'fast-check';
import { MoveTracker } from '../../cluster/position-records.js';
import { TickEncoder } from '../../cluster/tick-encoder.js';
import { buildGraph } from '../../graph/builder.js';
import { RECORD_WORDS } from '../../protocol/published-records.js';
import { RELAY_ERROR_SHARE, TickDecoder } from '../../protocol/tick-codec.js';

const SIDE = 1000;
const TOLERANCE = (SIDE / 30_000) * RELAY_ERROR_SHARE + SIDE * 2 ** -23;

const graphOf = (nodes: number[]) =>
  buildGraph(
    nodes.map((node) => ({ id: node * 3, metadata_id: String(node) })),
    [],
  );

/** An origin's nodes, whose ids have gaps, and a relay's copy of them. */
class Link {
  readonly origin: Float32Array;
  readonly relay: Float32Array;
  private nodes: number[];
  private readonly placed;
  private readonly moves: MoveTracker;
  private readonly encoder: TickEncoder;
  private readonly decoder = new TickDecoder();

  constructor(count: number) {
    this.origin = new Float32Array(count * 6);
    this.relay = new Float32Array(count * 6);
    this.nodes = [...Array(count).keys()];
    const [positions, velocities] = [new Float32Array(count * 3), new Float32Array(count * 3)];
    this.placed = { graph: graphOf(this.nodes), positions, velocities, longestSide: () => SIDE };
    this.moves = new MoveTracker(this.placed);
    this.encoder = new TickEncoder(this.placed, this.moves);
  }

  /** Replaces the graph with a copy that has only these nodes. */
  compactTo(nodes: number[]) {
    this.nodes = nodes;
    this.placed.graph = graphOf(nodes);
    this.moves.followCopy();
  }

  /** Moves the nodes, ascending, along their waves. Returns the bytes that went. */
  tick(nodes: number[], time: number, isWhole = false) {
    for (const node of nodes) {
      for (let axis = 0; axis < 3; axis++) {
        const pace = (2 * Math.PI) / (100 + ((node * 37 + axis * 101) % 300));
        this.origin[node * 6 + axis] = ((node * 13) % 800) + 60 * Math.sin(time * pace + node + axis);
        this.origin[node * 6 + 3 + axis] = 60 * pace * 20 * Math.cos(time * pace + node + axis);
      }
    }
    this.nodes.forEach((node, slot) => {
      this.placed.positions.set(this.origin.subarray(node * 6, node * 6 + 3), slot * 3);
      this.placed.velocities.set(this.origin.subarray(node * 6 + 3, node * 6 + 6), slot * 3);
    });
    const bytes = isWhole ? this.encoder.encodeWhole() : this.encoder.encode();
    const got = bytes ? this.decoder.decode(Uint8Array.from([0, ...bytes]).subarray(1)) : new Uint32Array(0);
    for (let at = 0; at < got.length; at += RECORD_WORDS) {
      if (at > 0 && got[at] <= got[at - RECORD_WORDS]) throw new Error('the ids do not ascend');
      this.relay.set(new Float32Array(got.buffer, at * 4 + 4, 6), (got[at] / 3) * 6);
    }
    return bytes?.length ?? 0;
  }

  worstError(of: 'position' | 'velocity') {
    const errors = this.origin.map((value, at) => (at % 6 < 3 === (of === 'position') ? value - this.relay[at] : 0));
    return errors.reduce((worst, error) => Math.max(worst, Math.abs(error)), 0);
  }
}

test('a smoothly moving node takes at most 4 bytes a tick, also when its publisher misses some', () => {
  const link = new Link(1000);
  const all = [...Array(1000).keys()];
  for (let time = 0; time < 12; time++) {
    if (time % 4 === 3) expect(link.tick([], time)).toBe(0);
    const bytes = link.tick(all, time);
    if (time > 1) expect(bytes).toBeLessThanOrEqual(4000);
    expect(link.worstError('position')).toBeLessThanOrEqual(TOLERANCE);
    expect(link.worstError('velocity')).toBeLessThan(0.25);
  }
});

test('a node that is removed while it moves stays where the relay had it, and the others move on', () => {
  const link = new Link(4);
  for (let time = 0; time < 3; time++) link.tick([0, 1, 2, 3], time);
  const before = link.relay.slice(6, 9);
  link.compactTo([0, 2, 3]);
  for (let time = 3; time < 6; time++) link.tick([0, 2, 3], time);
  expect(link.relay.slice(6, 9)).toEqual(before);
  expect(link.worstError('position')).toBeLessThanOrEqual(TOLERANCE);
});

test('after any history a relay is close while nodes move, and exact and silent once they rest', () => {
  const all = [...Array(12).keys()];
  const step = fc.record({ nodes: fc.subarray(all), times: fc.integer({ min: 1, max: 7 }), isWhole: fc.nat(9) });
  const property = fc.property(fc.array(step), (steps) => {
    const link = new Link(all.length);
    let time = 0;
    for (const { nodes, times, isWhole } of steps) {
      if (isWhole === 0) link.tick(all, time, true);
      for (let left = times; left > 0; left--) link.tick(nodes, time++);
      expect(link.worstError('position')).toBeLessThanOrEqual(TOLERANCE);
    }
    for (let left = 5; left > 0; left--) link.tick([], time);
    expect(link.relay).toEqual(link.origin);
    expect(link.tick([], time)).toBe(0);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
