import { Baseline } from '../broadcast/baseline.js';
import type { PlacedGraph } from '../graph/graph.js';
import { NO_SLOT } from '../graph/slots.js';
import { FrameEncoder, stepFor } from '../protocol/frame-encoder.js';
import { WERE_STILL } from '../protocol/frame-format.js';
import { RECORD_WORDS } from '../protocol/published-records.js';
import { packTick, RELAY_ERROR_SHARE } from '../protocol/tick-codec.js';
import { recordsOf, type MoveTracker } from './position-records.js';

/** A moving node's velocity is accurate to half a step, and a step is the mean speed divided by this number. */
const STEPS_PER_MEAN_SPEED = 64;
/** A node leaves the view after this many ticks at rest. Re-entering costs 40 bytes, and publishers often miss a tick. */
const LINGER_TICKS = 5;
const NOTHING = new Uint32Array(0);

/** A baseline, and its row for each moving node. */
interface Stream {
  baseline: Baseline;
  rows: Uint32Array;
}

/** Encodes ticks as a cohort encodes frames, with the moving nodes as the view. protocol/tick-codec.ts has the format. */
export class TickEncoder {
  /** The ids of the moving nodes, ascending. */
  private ids: Uint32Array = NOTHING;
  /** Positions, then velocities. */
  private streams: Stream[] = [];
  private encoder?: FrameEncoder;

  constructor(
    private readonly placed: PlacedGraph & { longestSide(): number },
    private readonly moves: MoveTracker,
  ) {
    this.reset();
  }

  /** While this is true, `encode` must be called every tick, so that the nodes that have stopped are sent exactly. */
  get hasMovingNodes(): boolean {
    return this.ids.length > 0;
  }

  /** An exact record of every node. It restarts the decoder. */
  encodeWhole(): Uint8Array {
    this.reset();
    return packTick(true, [this.moves.takeMoved(true)]);
  }

  /** Returns undefined if there is nothing to send. */
  encode(): Uint8Array | undefined {
    const { placed, streams } = this;
    const { slots, anyMoved } = this.moves.scan(LINGER_TICKS);
    const viewChange = this.changeView(slots);
    for (const { baseline } of streams) baseline.maintain();
    if (slots.length === 0) this.encoder = undefined;
    // A tick without moves has no frames, so that it does not spoil the prediction of the next one.
    if (!anyMoved) return viewChange && packTick(false, viewChange);
    const velocityStep = Math.fround(meanMagnitude(placed.velocities, slots) / STEPS_PER_MEAN_SPEED);
    return packTick(false, [
      ...(viewChange ?? [NOTHING, NOTHING, NOTHING, NOTHING]),
      this.frame(streams[0], placed.positions, stepFor(placed.longestSide() * RELAY_ERROR_SHARE)),
      this.frame(streams[1], placed.velocities, velocityStep),
    ]);
  }

  private reset(): void {
    const { placed } = this;
    const velocitiesAsPositions = Object.create(placed, { positions: { get: () => placed.velocities } }) as PlacedGraph;
    this.streams = [placed, velocitiesAsPositions].map((source) => ({ baseline: new Baseline(source), rows: NOTHING }));
    this.ids = NOTHING;
    this.encoder = undefined;
  }

  /** Returns the first four parts of a tick, or undefined if the same nodes are still moving. */
  private changeView(slots: Uint32Array): ArrayBufferView[] | undefined {
    const { graph } = this.placed;
    const { id } = graph.nodes;
    const oldIds = this.ids;
    let same = 0;
    while (same < slots.length && id[slots[same]] === oldIds[same]) same++;
    if (same === slots.length && same === oldIds.length) return undefined;

    const ids = (this.ids = slots.map((slot) => id[slot]));
    const entering = indexesMissingFrom(oldIds, ids);
    const stopped = this.stoppedRecords(oldIds, indexesMissingFrom(ids, oldIds));
    const placements = this.streams.map((stream) => {
      const { baseline, rows: oldRows } = stream;
      const rows = (stream.rows = baseline.add({ rows: graph.nodes.rows, slots }));
      const enteringRows = entering.map((at) => rows[at]);
      baseline.remove(oldRows);
      return baseline.states.write(baseline.states.areStill(oldRows) ? WERE_STILL : 0, enteringRows);
    });
    return [stopped, entering.map((at) => ids[at]), ...placements];
  }

  /** A node that was removed is left where relays have it, since they may not have applied its removal yet. */
  private stoppedRecords(oldIds: Uint32Array, leaving: Uint32Array): Uint32Array {
    const slots = Int32Array.from(leaving, (at) => this.placed.graph.nodes.slotOfId(oldIds[at]));
    const records = recordsOf(this.placed, slots);
    const floats = new Float32Array(records.buffer);
    const [{ baseline, rows }] = this.streams;
    const { positions, capacity } = baseline.states;
    leaving.forEach((at, record) => {
      if (slots[record] !== NO_SLOT) return;
      const first = record * RECORD_WORDS;
      records[first] = oldIds[at];
      for (let axis = 0; axis < 3; axis++) floats[first + 1 + axis] = positions[axis * capacity + rows[at]];
    });
    return records;
  }

  private frame(stream: Stream, values: Float32Array, step: number): ArrayBufferView {
    const { states, slots } = stream.baseline;
    if (!this.encoder || this.encoder.capacity < slots.length) this.encoder = new FrameEncoder(slots.length * 1.25);
    let bytes: ArrayBufferView = NOTHING;
    if (this.encoder.advance(states, slots, values, step)) {
      this.encoder.deltaFrames([stream], (_, frame) => (bytes = frame.slice()));
    }
    return bytes;
  }
}

/** The indexes of the `ids` that `others` lacks. Both lists ascend. */
function indexesMissingFrom(others: Uint32Array, ids: Uint32Array): Uint32Array {
  const missing = new Uint32Array(ids.length);
  let count = 0;
  for (let at = 0, other = 0; at < ids.length; at++) {
    while (other < others.length && others[other] < ids[at]) other++;
    if (other === others.length || others[other] !== ids[at]) missing[count++] = at;
  }
  return missing.subarray(0, count);
}

function meanMagnitude(vectors: Float32Array, slots: Uint32Array): number {
  let sum = 0;
  for (let node = 0; node < slots.length; node++) {
    const at = slots[node] * 3;
    sum += Math.abs(vectors[at]) + Math.abs(vectors[at + 1]) + Math.abs(vectors[at + 2]);
  }
  return sum / (slots.length * 3);
}
