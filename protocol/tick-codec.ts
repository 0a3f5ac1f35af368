/**
 * The ticks that an origin sends to its relays. The moving nodes form a view, whose positions and velocities travel
 * as two compact frames. A node that has stopped leaves that view as an exact `/publish` record. Released relays read
 * this format, so it must not change. cluster/tick-encoder.ts writes it.
 */
import { joinBytes } from '../runtime/bytes.js';
import { FrameDecoder, mergeIds } from './frame-decoder.js';
import { RECORD_WORDS } from './published-records.js';

/** The share of the allowed position error that a tick may use up. The relay's own frames get the rest. */
export const RELAY_ERROR_SHARE = 1 / 8;

/** A tick is a flag, and the lengths of its parts: stopped records, entering ids, two placements and two frames. */
const PARTS = 6;
const HEADER_BYTES = 4 + PARTS * 4;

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
    const floats = new Float32Array(records.buffer);
    const [{ positions }, { positions: velocities }] = this.streams;
    for (let to = 0, row = 0, next = 0; to < length; to += RECORD_WORDS) {
      if (row === ids.length || (next < stopped.length && stopped[next] < ids[row])) {
        for (let word = 0; word < RECORD_WORDS; word++) records[to + word] = stopped[next++];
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

export function packTick(isWhole: boolean, parts: ArrayBufferView[]): Uint8Array {
  const header = new Uint32Array(1 + PARTS);
  header.set([Number(isWhole), ...parts.map((part) => part.byteLength)]);
  return joinBytes([header, ...parts].map((part) => new Uint8Array(part.buffer, part.byteOffset, part.byteLength)));
}

function unpackTick(tick: Uint8Array): { isWhole: boolean; parts: Uint8Array[] } {
  const header = new DataView(tick.buffer, tick.byteOffset, HEADER_BYTES);
  let offset = HEADER_BYTES;
  const parts = Array.from({ length: PARTS }, (_, at) =>
    tick.subarray(offset, (offset += header.getUint32(4 + at * 4, true))),
  );
  return { isWhole: header.getUint32(0, true) === 1, parts };
}
