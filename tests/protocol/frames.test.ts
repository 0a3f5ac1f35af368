import fc from 'fast-check';
import { FrameDecoder } from '../../protocol/frame-decoder.js';
import { FrameEncoder, stepFor, NodeStates } from '../../protocol/frame-encoder.js';
import { DELTA_HEADER_BYTES, FrameError, WERE_STILL } from '../../protocol/frame-format.js';
import { seededRandom } from '../support/random.js';

const NONE = new Uint32Array(0);
const HEADER_BYTES = DELTA_HEADER_BYTES + 8;

/** An encoder, and clients that follow it. */
class World {
  readonly count: number;
  readonly everyone: Uint32Array;
  private readonly encoder: FrameEncoder;
  private readonly states: NodeStates;
  private readonly clients: { view: Uint32Array; decoder: FrameDecoder; frame?: Uint8Array }[] = [];

  constructor(readonly positions: Float32Array) {
    this.count = positions.length / 3;
    this.everyone = Uint32Array.from({ length: this.count }, (_, slot) => slot);
    this.encoder = new FrameEncoder(this.count);
    this.states = new NodeStates(this.count);
    for (const slot of this.everyone) this.states.place(slot, positions, slot);
  }

  join(view = this.everyone) {
    const client = {
      view: NONE as Uint32Array,
      decoder: new FrameDecoder(),
      frame: undefined as Uint8Array | undefined,
    };
    this.show(client, view);
    this.clients.push(client);
    return client;
  }

  show(client: { view: Uint32Array; decoder: FrameDecoder }, view: Uint32Array) {
    const keptFrom = Int32Array.from(view, (slot) => client.view.indexOf(slot));
    const entering = view.filter((_, node) => keptFrom[node] < 0);
    client.decoder.changeView(
      keptFrom,
      this.states.write(this.states.areStill(client.view) ? WERE_STILL : 0, entering),
    );
    client.view = view;
  }

  tick(step = stepFor(this.longestSide())) {
    const { encoder, clients } = this;
    encoder.advance(this.states, Int32Array.from(this.everyone), this.positions, step);
    for (const client of clients) client.frame = undefined;
    encoder.deltaFrames(
      clients.map((client) => ({ client, rows: client.view })),
      ({ client }, frame) => client.decoder.decode((client.frame = frame.slice())),
    );
  }

  longestSide() {
    const sides = [0, 1, 2].map((axis) => {
      const values = this.positions.filter((_, at) => at % 3 === axis);
      return Math.max(...values) - Math.min(...values);
    });
    return Math.max(...sides);
  }

  /** The worst error, as a share of the promised one: 1/30,000 of the longest side, and a float's rounding. */
  worstError({ view, decoder }: { view: Uint32Array; decoder: FrameDecoder }) {
    const promised = this.longestSide() / 30_000;
    let worst = 0;
    decoder.positions.forEach((held, at) => {
      const truth = this.positions[view[Math.floor(at / 3)] * 3 + (at % 3)];
      if (held !== truth) worst = Math.max(worst, Math.abs(held - truth) / (promised + Math.abs(truth) * 2 ** -23));
    });
    return worst;
  }
}

function scattered(count: number, side: number, offset: number, random: () => number) {
  return new World(Float32Array.from({ length: count * 3 }, () => offset + random() * side));
}

test.each([
  [0.001, 0],
  [1000, -500],
  [100_000, 7_000_000],
  [1, 5_000_000],
])('positions keep their precision for 300 frames in a box of side %d at %d', (side, offset) => {
  const random = seededRandom(1);
  const world = scattered(200, side, offset, random);
  const client = world.join();
  for (let frame = 0; frame < 300; frame++) {
    world.positions.forEach((value, at) => (world.positions[at] = value + (random() - 0.5) * side * 0.01 * (at % 7)));
    world.tick();
    expect(world.worstError(client)).toBeLessThanOrEqual(1);
  }
});

test.each([1, 2, 10, 100])('a frame costs at most 4 bytes a moving node when one in %d moves at random', (share) => {
  const random = seededRandom(2);
  const world = scattered(5000, 1000, 0, random);
  const client = world.join();
  for (let frame = 0; frame < 10; frame++) {
    for (let slot = 0; slot < world.count; slot += share) {
      for (let axis = 0; axis < 3; axis++) world.positions[slot * 3 + axis] += (random() - 0.5) * 19;
    }
    world.tick();
    // The first frame also says which nodes move.
    if (frame > 0) expect(client.frame!.length).toBeLessThanOrEqual(HEADER_BYTES + (world.count / share) * 4);
  }
});

test.each([1, 7, 400])('a large view stays precise when one node in %d moves by any width, or jumps', (share) => {
  const random = seededRandom(share);
  const world = scattered(2003, 1000, 0, random);
  const clients = [world.join(), world.join(world.everyone.filter((slot) => slot % 3 > 0))];
  for (let frame = 0; frame < 6; frame++) {
    world.positions.forEach((value, at) => {
      const isWild = Math.floor(at / 3) % share === 0;
      world.positions[at] = value + 1 + (random() - 0.5) * (isWild ? 2 ** (random() * 14 - 4) : 0.3);
    });
    world.tick();
    for (const client of clients) expect(world.worstError(client)).toBeLessThanOrEqual(1);
  }
});

test('frames that fill more than one batch each reach their view', () => {
  const random = seededRandom(10);
  const world = scattered(5000, 1000, 0, random);
  const clients = Array.from({ length: 12 }, (_, at) => world.join(world.everyone.subarray(at)));
  world.positions.forEach((value, at) => (world.positions[at] = value + 1000));
  world.tick();
  expect(clients.reduce((bytes, { frame }) => bytes + frame!.length, 0)).toBeGreaterThan(2 ** 19);
  for (const { view, decoder } of clients) expect(decoder.positions[0]).toBe(world.positions[view[0] * 3]);
});

test('smooth motion costs about a byte a node', () => {
  const random = seededRandom(3);
  const world = scattered(2000, 1000, 0, random);
  const client = world.join();
  const speeds = world.positions.map(() => (random() - 0.5) * 4);
  for (let frame = 0; frame < 5; frame++) {
    speeds.forEach((speed, at) => (world.positions[at] += speed));
    world.tick();
  }
  expect(client.frame!.length).toBeLessThan(world.count * 1.1);
});

test('a view at rest gets no frame while other nodes move, not even one to stop it', () => {
  const random = seededRandom(4);
  const world = scattered(100, 1000, 3_000_000, random);
  const client = world.join(world.everyone.slice(0, 50));
  world.positions.forEach((value, at) => (world.positions[at] = value + random() * 5));
  world.tick();
  expect(client.frame).toBeDefined();
  world.positions.fill(3_000_500, 297);
  for (let frame = 0; frame < 20; frame++) {
    world.positions[299] += 1;
    world.tick();
    expect(client.frame).toBeUndefined();
  }
});

test("one node's big jump costs a few bytes, not a whole frame", () => {
  const world = scattered(5000, 1000, 0, seededRandom(5));
  const client = world.join();
  world.positions[300] = 1e9;
  world.tick();
  expect(client.frame!.length).toBeLessThan(HEADER_BYTES + 20);
  expect(client.decoder.positions[300]).toBe(1e9);
});

test('after any history a client is precise, and holds just what a late joiner holds', () => {
  const nodes = 40;
  const view = fc
    .uniqueArray(fc.nat(nodes - 1), { size: 'max', maxLength: nodes })
    .map((slots) => Uint32Array.from(slots).sort());
  const float = fc.float({ noNaN: true, noDefaultInfinity: true });
  const step = fc.oneof(
    fc.record({ view }),
    fc.record({ slot: fc.nat(nodes - 1), to: float }),
    { weight: 4, arbitrary: fc.record({ movers: view, by: fc.constantFrom(0, 0.001, 0.1, 3, 200) }) },
    { weight: 3, arbitrary: fc.constant({ again: true }) },
  );
  const property = fc.property(view, fc.array(step, { maxLength: 30, size: 'max' }), (first, steps) => {
    const world = scattered(nodes, 1000, 0, seededRandom(6));
    const client = world.join(first);
    let motion = { movers: NONE as Uint32Array, by: 0 };
    for (const one of steps) {
      if ('view' in one) world.show(client, one.view);
      if ('movers' in one) motion = one;
      if ('to' in one) world.positions[one.slot * 3] = one.to;
      for (const slot of motion.movers) world.positions[slot * 3 + (slot % 3)] += motion.by * (slot - 20);
      world.tick();
      expect(world.worstError(client)).toBeLessThanOrEqual(1);
    }
    const late = world.join(client.view);
    expect([...client.decoder.positions].map((value) => value + 0)).toEqual(
      [...late.decoder.positions].map((value) => value + 0),
    );
  });
  fc.assert(property, { seed: 7, numRuns: 300 });
});

test('a mangled frame or placement is decoded or refused with a FrameError', () => {
  const random = seededRandom(8);
  const world = scattered(30, 1000, 0, random);
  const client = world.join();
  const frames = [1, 10].map((share) => {
    world.tick();
    for (let at = 0; at < 90; at += share * 3) world.positions[at] += random() * 500;
    world.tick();
    return client.frame!;
  });
  const mangled = fc
    .tuple(fc.constantFrom(...frames), fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 }), fc.nat(200))
    .map(([frame, edits, length]) => {
      const bytes = frame.slice(0, length);
      for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
      return bytes;
    });
  let refusals = 0;
  const property = fc.property(fc.oneof(mangled, fc.uint8Array()), (bytes) => {
    const { decoder } = world.join();
    for (const use of [() => decoder.decode(bytes), () => decoder.changeView(Int32Array.of(0, -1), bytes)]) {
      try {
        use();
      } catch (error) {
        expect(error).toBeInstanceOf(FrameError);
        refusals++;
      }
    }
  });
  fc.assert(property, { seed: 9, numRuns: 1500 });
  expect(refusals).toBeGreaterThan(1500);
});
