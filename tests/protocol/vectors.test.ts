import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FrameDecoder } from '../../protocol/frame-decoder.js';
import { FrameEncoder, NodeStates } from '../../protocol/frame-encoder.js';
import { KEY_FRAME, WERE_STILL } from '../../protocol/frame-format.js';
import { packMessage } from '../../protocol/message-pack.js';

const manual = readFileSync(join(__dirname, '../../docs/protocol.md'), 'utf8');
const vectors = [...manual.matchAll(/^\| ([\w ]+) \| `([\da-f ]+)` \| ([-\d.,; ]+) \|$/gm)].map(
  ([, name, hex, positions]) => ({
    name,
    bytes: Buffer.from(hex.replaceAll(' ', ''), 'hex'),
    positions: Float32Array.from(positions.split(/[,;]/), Number),
  }),
);

test("the decoder reads the manual's test vectors", () => {
  expect(vectors).toHaveLength(7);
  const decoder = new FrameDecoder();
  for (const { name, bytes, positions } of vectors) {
    if (name === 'placement') decoder.changeView(Int32Array.of(-1, -1, -1), bytes);
    else decoder.decode(bytes);
    expect([name, ...decoder.positions]).toEqual([name, ...positions]);
  }
});

test("the encoder writes the manual's test vectors", () => {
  const view = Uint32Array.of(0, 1, 2);
  const [encoder, states] = [new FrameEncoder(3), new NodeStates(3)];
  const [placement, ...frames] = vectors;
  for (const row of view) states.place(row, placement.positions, row);
  expect(Buffer.from(states.write(WERE_STILL, view))).toEqual(placement.bytes);
  let last = placement.positions;
  // For a view this small, a sparse frame is never the shorter one.
  for (const { name, bytes, positions } of frames.filter(({ name }) => name !== 'sparse')) {
    if (name === 'after a rest') encoder.advance(states, Int32Array.from(view), last, 0.25);
    let written = states.write(KEY_FRAME, view);
    if (name !== 'key frame') {
      encoder.advance(states, Int32Array.from(view), (last = positions), 0.25);
      encoder.deltaFrames([{ rows: view }], (_, frame) => (written = frame));
    }
    expect(Buffer.from(written)).toEqual(bytes);
  }
});

test("control messages are packed as the manual's example is", () => {
  const [, json, hex] = /The message `(.*)` is `(\w+)`/.exec(manual)!;
  expect(Buffer.from(packMessage({ ...JSON.parse(json), nodes: undefined })).toString('hex')).toBe(hex);
});
