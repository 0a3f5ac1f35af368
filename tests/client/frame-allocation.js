// Feeds the built client real frames, and prints what it allocates. It runs apart from jest, to have a heap of its own.
import { Packr } from 'msgpackr';
import { GCProfiler } from 'node:v8';
import { connect } from 'sievecast/client';
import { FrameEncoder } from '#dist/protocol/frame-encoder.js';
import { NodeStates } from '#dist/protocol/frame-encoder.js';

const NODES = 50_000;
const FRAMES = 100;
const slots = Uint32Array.from({ length: NODES }, (_, slot) => slot);
const [encoder, states] = [new FrameEncoder(NODES), new NodeStates(NODES)];
const placement = states.write(1, slots);
const positions = new Float32Array(NODES * 3);
const frames = [];
for (let tick = 0; tick < FRAMES * 2; tick++) {
  for (let at = 0; at < positions.length; at++) positions[at] += 1 + Math.sin(at + tick);
  encoder.advance(states, Int32Array.from(slots), positions, 0.01);
  encoder.deltaFrames([{ rows: slots }], (_, frame) => frames.push(frame.slice().buffer));
}

let deliver;
// No socket, whose own buffers would be counted too.
class Wire extends EventTarget {
  constructor() {
    super();
    deliver = (data) => this.dispatchEvent(Object.assign(new Event('message'), { data }));
    setImmediate(() => this.dispatchEvent(new Event('open')));
  }

  send(text) {
    const nodes = Array.from(slots, (id) => ({ id, metadata_id: `${id}`, label: '' }));
    const messages = [
      { type: 'view_part', nodes },
      { type: 'view_commit', reset: true, placement, filter: {}, data: {} },
      { type: 'subscription_confirmed', interval: 50, request_id: JSON.parse(text).request_id },
    ];
    const packr = new Packr({ useRecords: false });
    setImmediate(() => messages.forEach((message) => deliver(Uint8Array.from(packr.pack(message)).buffer)));
  }

  close() {}
}

const client = await connect('ws://localhost/wss', { WebSocket: Wire });
const shown = new Float32Array(NODES * 3);
client.on('frame', () => client.interpolate(shown));
// Until the compiler has optimised the loops, the interpreter boxes every number.
frames.slice(0, FRAMES).forEach(deliver);

const used = () => process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
globalThis.gc();
const profiler = new GCProfiler();
profiler.start();
const before = used();
frames.slice(FRAMES).forEach(deliver);
const bytesPerNode = (used() - before) / (FRAMES * NODES);
console.log(
  JSON.stringify({ bytesPerNode, collections: profiler.stop().statistics.length, lastX: client.positions[0] }),
);
client.close();
