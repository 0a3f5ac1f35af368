/**
 * Encodes an origin's ticks for its relays. Both ends work with `/publish` records in ascending order of id. On the
 * wire the moving nodes form a view, whose positions and velocities travel as two compact frames. A node that has
 * stopped leaves that view as an exact record. Released relays read this format, so it must not change.
 */
import { joinBytes } from '../runtime/bytes.js';
import { FrameDecoder, mergeIds } from './frame-decoder.js';
import { FrameEncoder, stepFor, NodeStates } from './frame-encoder.js';
import { WERE_STILL } from './frame-format.js';
import { RECORD_WORDS } from './published-records.js';

/** The share of the allowed position error that a tick may use up. The relay's own frames get the rest. */
export const RELAY_ERROR_SHARE = 1 / 8;
/** A moving node's velocity is accurate to half a step, and a step is the mean speed divided by this number. */
const STEPS_PER_MEAN_SPEED = 64;
/**
 * A node leaves the view after this many ticks at rest. Re-entering costs 40 bytes, and publishers often miss a tick.
 */
const LINGER_TICKS = 5;

/** A tick is a flag, and the lengths of its parts: stopped records, entering ids, two placements and two frames. */
const PARTS = 6;
const HEADER_BYTES = 4 + PARTS * 4;
const NO_BYTES = new Uint8Array(0);

function bytesOf({ buffer, byteOffset, byteLength }: Uint32Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

function floatsOf({ buffer, byteOffset, length }: Uint32Array): Float32Array {
  return new Float32Array(buffer, byteOffset, length);
}

/** The positions or the velocities of the moving nodes: the three words from `first` on in each of their records. */
class VectorStream {
  private states = new NodeStates(0);
  private values = new Float32Array(0);

  constructor(private readonly first: number) {}

  /** Copies this stream's vectors out of the records, and returns the mean magnitude of their components. */
  gatherTargets(records: Uint32Array): number {
    const floats = floatsOf(records);
    const length = (records.length / RECORD_WORDS) * 3;
    if (this.values.length !== length) this.values = new Float32Array(length);
    const { values } = this;
    let sum = 0;
    for (let to = 0, from = this.first; to < length; to += 3, from += RECORD_WORDS) {
      sum += Math.abs((values[to] = floats[from]));
      sum += Math.abs((values[to + 1] = floats[from + 1]));
      sum += Math.abs((values[to + 2] = floats[from + 2]));
    }
    return sum / Math.max(1, length);
  }

  /** `keptFrom` has each node's old row, where it does not enter. Returns the placement. */
  changeView(oldRows: Uint32Array, keptFrom: Uint32Array, entering: Uint32Array): Uint8Array {
    const flags = this.states.areStill(oldRows) ? WERE_STILL : 0;
    this.states = this.states.gather(keptFrom);
    for (const row of entering) this.states.place(row, this.values, row);
    return this.states.write(flags, entering);
  }

  frame(encoder: FrameEncoder, rows: Uint32Array, step: number): Uint8Array {
    let bytes = NO_BYTES;
    if (!encoder.advance(this.states, new Int32Array(rows.buffer), this.values, step)) return bytes;
    encoder.deltaFrames([{ rows }], (_, frame) => (bytes = frame.slice()));
    return bytes;
  }
}

export class TickEncoder {
  /** The latest records of the moving nodes, and the tick at which each last changed. */
  private moving: Uint32Array = new Uint32Array(0);
  private changedAt: Uint32Array = new Uint32Array(0);
  /** The row numbers 0, 1, 2 and so on, one for each moving node. */
  private rows = new Uint32Array(0);
  private tick = 0;
  private encoder?: FrameEncoder;
  private readonly streams = [new VectorStream(1), new VectorStream(4)];

  /**
   * Call it every tick, with the records that changed, or with all for a whole tick, which is exact and restarts the
   * decoder. `longestSide` is that of the graph's box. Returns undefined if there is nothing to send.
   */
  encode(records: Uint32Array, isWhole: boolean, longestSide: number): Uint8Array | undefined {
    this.tick++;
    if (isWhole) {
      this.moving = this.changedAt = this.rows = new Uint32Array(0);
      this.encoder = undefined;
      return packTick(true, [bytesOf(records)]);
    }
    const oldRows = this.rows;
    const change = this.updateInPlace(records) ? undefined : this.merge(records);
    // A tick with no changes is skipped, so that it does not spoil the prediction of the next.
    if (!change && records.length === 0) return undefined;
    const { streams, moving, rows } = this;
    const [, meanSpeed] = streams.map((stream) => stream.gatherTargets(moving));
    const parts: Uint8Array[] = [NO_BYTES, NO_BYTES, NO_BYTES, NO_BYTES];
    if (change) {
      const { stopped, keptFrom, entering } = change;
      parts[0] = bytesOf(stopped);
      parts[1] = bytesOf(entering.map((row) => moving[row * RECORD_WORDS]));
      streams.forEach((stream, at) => (parts[2 + at] = stream.changeView(oldRows, keptFrom, entering)));
    }
    if (rows.length === 0) this.encoder = undefined;
    if (records.length === 0) return packTick(false, parts);
    if (!this.encoder || this.encoder.capacity < rows.length) this.encoder = new FrameEncoder(rows.length * 1.25);
    const steps = [stepFor(longestSide * RELAY_ERROR_SHARE), Math.fround(meanSpeed / STEPS_PER_MEAN_SPEED)];
    return packTick(false, [...parts, ...streams.map((stream, at) => stream.frame(this.encoder!, rows, steps[at]))]);
  }

  /** Returns false as soon as a node starts or stops moving. `merge` then redoes the partial update. */
  private updateInPlace(records: Uint32Array): boolean {
    const { moving, changedAt, tick } = this;
    let from = 0;
    for (let row = 0, to = 0; row < changedAt.length; row++, to += RECORD_WORDS) {
      if (from < records.length && records[from] === moving[to]) {
        for (let word = 1; word < RECORD_WORDS; word++) moving[to + word] = records[from + word];
        changedAt[row] = tick;
        from += RECORD_WORDS;
      } else if (tick - changedAt[row] >= LINGER_TICKS) {
        return false;
      }
    }
    return from === records.length;
  }

  private merge(records: Uint32Array): Record<'stopped' | 'keptFrom' | 'entering', Uint32Array> {
    const { moving: old, changedAt: oldChangedAt, tick } = this;
    const maxCount = (old.length + records.length) / RECORD_WORDS;
    const [moving, stopped] = [new Uint32Array(maxCount * RECORD_WORDS), new Uint32Array(old.length)];
    const [changedAt, keptFrom, entering] = [
      new Uint32Array(maxCount),
      new Uint32Array(maxCount),
      new Uint32Array(maxCount),
    ];
    let [count, stoppedCount, enteringCount] = [0, 0, 0];
    for (let row = 0, next = 0; row < oldChangedAt.length || next < records.length;) {
      const oldId = row < oldChangedAt.length ? old[row * RECORD_WORDS] : Infinity;
      const newId = next < records.length ? records[next] : Infinity;
      if (oldId < newId && tick - oldChangedAt[row] >= LINGER_TICKS) {
        copyRecord(old, row++ * RECORD_WORDS, stopped, stoppedCount++);
        continue;
      }
      if (oldId < newId) copyRecord(old, row * RECORD_WORDS, moving, count);
      else copyRecord(records, next, moving, count);
      changedAt[count] = oldId < newId ? oldChangedAt[row] : tick;
      if (newId <= oldId) next += RECORD_WORDS;
      if (newId < oldId) entering[enteringCount++] = count++;
      else keptFrom[count++] = row++;
    }
    this.moving = moving.subarray(0, count * RECORD_WORDS);
    this.changedAt = changedAt.subarray(0, count);
    this.rows = new Uint32Array(count);
    for (let row = 0; row < count; row++) this.rows[row] = row;
    return {
      stopped: stopped.subarray(0, stoppedCount * RECORD_WORDS),
      keptFrom: keptFrom.subarray(0, count),
      entering: entering.subarray(0, enteringCount),
    };
  }
}

/** Needs every tick since the last whole one. Throws a `FrameError` for a tick that does not follow from those. */
export class TickDecoder {
  private ids: Uint32Array = new Uint32Array(0);
  private readonly streams = [new FrameDecoder(), new FrameDecoder()];
  private records = new Uint32Array(0);

  /** The records of the nodes that move or have just stopped, valid until the next call. */
  decode(tick: Uint8Array): Uint32Array {
    const { isWhole, parts } = unpackTick(tick);
    // Copies, because a message may lie at any offset.
    const [stopped, entering] = parts.slice(0, 2).map((part) => new Uint32Array(new Uint8Array(part).buffer));
    if (isWhole) {
      this.ids = new Uint32Array(0);
      return stopped;
    }
    if (parts[2].length > 0) this.changeView(stopped, entering, parts.slice(2, 4));
    this.streams.forEach((stream, at) => parts[4 + at].length > 0 && stream.decode(parts[4 + at]));

    const { ids } = this;
    const length = ids.length * RECORD_WORDS + stopped.length;
    if (this.records.length < length) this.records = new Uint32Array(length);
    const { records } = this;
    const floats = floatsOf(records);
    const [{ positions }, { positions: velocities }] = this.streams;
    for (let to = 0, row = 0, next = 0; to < length; to += RECORD_WORDS) {
      if (row === ids.length || (next < stopped.length && stopped[next] < ids[row])) {
        copyRecord(stopped, next, records, to / RECORD_WORDS);
        next += RECORD_WORDS;
        continue;
      }
      for (let axis = 0; axis < 3; axis++) {
        floats[to + 1 + axis] = positions[row * 3 + axis];
        floats[to + 4 + axis] = velocities[row * 3 + axis];
      }
      records[to] = ids[row++];
    }
    return records.subarray(0, length);
  }

  private changeView(stopped: Uint32Array, entering: Uint32Array, placements: Uint8Array[]): void {
    const leaving = new Uint32Array(stopped.length / RECORD_WORDS).map((_, at) => stopped[at * RECORD_WORDS]);
    const { ids, keptFrom } = mergeIds(this.ids, leaving, entering);
    this.ids = ids;
    this.streams.forEach((stream, at) => stream.changeView(keptFrom, placements[at]));
  }
}

function copyRecord(from: Uint32Array, firstWord: number, to: Uint32Array, record: number): void {
  for (let word = 0; word < RECORD_WORDS; word++) to[record * RECORD_WORDS + word] = from[firstWord + word];
}

function packTick(isWhole: boolean, parts: Uint8Array[]): Uint8Array {
  const header = new Uint32Array(1 + PARTS);
  header.set([Number(isWhole), ...parts.map((part) => part.length)]);
  return joinBytes([bytesOf(header), ...parts]);
}

function unpackTick(tick: Uint8Array): { isWhole: boolean; parts: Uint8Array[] } {
  const header = new DataView(tick.buffer, tick.byteOffset, HEADER_BYTES);
  let offset = HEADER_BYTES;
  const parts = Array.from({ length: PARTS }, (_, at) =>
    tick.subarray(offset, (offset += header.getUint32(4 + at * 4, true))),
  );
  return { isWhole: header.getUint32(0, true) === 1, parts };
}
