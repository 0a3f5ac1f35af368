import {
  assignCodes,
  CODE_LENGTHS_OFFSET,
  DELTA_FRAME,
  DELTA_HEADER_BYTES,
  FrameError,
  GAP_BITS_SHIFT,
  JUMP,
  KEY_FRAME,
  MAX_CODE_LENGTH,
  SECOND_ORDER,
  SPARSE,
  STATE_BYTES,
  STEP_OFFSET,
  SYMBOLS,
  WERE_STILL,
} from './frame-format.js';

const NO_SYMBOL = 0xff;
const NO_BYTES = new Uint8Array(0);

function dataOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * Applies a view change to a list of ids. All three lists ascend, and `leaving` is a part of `old`.
 * `keptFrom` has each node's index in `old`, or -1 if it enters, as `FrameDecoder.changeView` expects.
 */
export function mergeIds(
  old: Uint32Array,
  leaving: Uint32Array,
  entering: Uint32Array,
): { ids: Uint32Array; keptFrom: Int32Array } {
  const ids = new Uint32Array(old.length - leaving.length + entering.length);
  const keptFrom = new Int32Array(ids.length);
  for (let row = 0, oldRow = 0, left = 0, entered = 0; row < ids.length; row++) {
    for (; left < leaving.length && leaving[left] === old[oldRow]; left++) oldRow++;
    const enters = oldRow === old.length || (entered < entering.length && entering[entered] < old[oldRow]);
    keptFrom[row] = enters ? -1 : oldRow;
    ids[row] = enters ? entering[entered++] : old[oldRow++];
  }
  return { ids, keptFrom };
}

/** Decodes one connection's frames, in order. A malformed frame throws a `FrameError` and leaves it unusable. */
export class FrameDecoder {
  /** x, y, z for each node of the view, in ascending order of id. */
  positions = new Float32Array(0);
  private positionBits = new Int32Array(0);
  /** Each node's last move, in steps. */
  private moves = new Int16Array(0);
  private readonly lengths = new Uint8Array(SYMBOLS);
  private readonly codes = new Uint8Array(SYMBOLS);
  private readonly symbolOfByte = new Uint8Array(1 << MAX_CODE_LENGTH);
  private frame: Uint8Array = NO_BYTES;
  private bit = 0;
  private step = 0;
  /** 1 where residuals add to the last move, and 0 where they replace it. */
  private inertia = 0;

  /** `keptFrom` has each node's index in the old view, or -1 if the node enters and so is in `placement`. */
  changeView(keptFrom: Int32Array, placement: Uint8Array): void {
    let entering = 0;
    for (let node = 0; node < keptFrom.length; node++) if (keptFrom[node] < 0) entering++;
    if (placement.length !== 1 + entering * STATE_BYTES) {
      throw new FrameError(`a placement of ${placement.length} bytes does not fit ${entering} entering nodes`);
    }
    const { positions, moves } = this;
    if (placement[0] & WERE_STILL) moves.fill(0);
    this.positions = new Float32Array(keptFrom.length * 3);
    this.positionBits = new Int32Array(this.positions.buffer);
    this.moves = new Int16Array(keptFrom.length * 3);
    const data = dataOf(placement);
    for (let node = 0, offset = 1; node < keptFrom.length; node++) {
      const kept = keptFrom[node];
      if (kept < 0) {
        this.readState(node, data, offset);
        offset += STATE_BYTES;
        continue;
      }
      for (let axis = 0; axis < 3; axis++) {
        this.positions[node * 3 + axis] = positions[kept * 3 + axis];
        this.moves[node * 3 + axis] = moves[kept * 3 + axis];
      }
    }
  }

  decode(frame: Uint8Array): void {
    if (frame[0] === DELTA_FRAME) this.decodeDelta(frame);
    else if (frame[0] === KEY_FRAME) this.decodeKey(frame);
    else throw new FrameError(`no frame starts with ${frame[0]}`);
  }

  private decodeKey(frame: Uint8Array): void {
    const count = this.positions.length / 3;
    if (frame.length !== 1 + count * STATE_BYTES) {
      throw new FrameError(`a key frame of ${frame.length} bytes does not fit a view of ${count} nodes`);
    }
    const data = dataOf(frame);
    for (let node = 0; node < count; node++) this.readState(node, data, 1 + node * STATE_BYTES);
  }

  private readState(node: number, data: DataView, offset: number): void {
    for (let axis = 0; axis < 3; axis++) {
      this.positions[node * 3 + axis] = data.getFloat32(offset + axis * 4, true);
      this.moves[node * 3 + axis] = data.getInt16(offset + 12 + axis * 2, true);
    }
  }

  private decodeDelta(frame: Uint8Array): void {
    if (frame.length < DELTA_HEADER_BYTES) throw new FrameError('the frame ends within its header');
    const flags = frame[1];
    this.frame = frame;
    this.bit = DELTA_HEADER_BYTES * 8;
    this.step = dataOf(frame).getFloat32(STEP_OFFSET, true);
    this.inertia = flags & SECOND_ORDER ? 1 : 0;
    this.readCodeLengths();
    if (flags & WERE_STILL) this.moves.fill(0);

    if (flags & SPARSE) this.readSparse(flags >> GAP_BITS_SHIFT);
    else for (let at = 0; at < this.positions.length; at += 3) this.readNode(at);
    if (Math.ceil(this.bit / 8) !== frame.length) throw new FrameError('the frame does not fit the view');
    this.frame = NO_BYTES;
  }

  private readCodeLengths(): void {
    const { lengths, codes, symbolOfByte } = this;
    for (let symbol = 0; symbol < SYMBOLS; symbol++) {
      lengths[symbol] = (this.frame[CODE_LENGTHS_OFFSET + (symbol >> 1)] >> ((symbol & 1) * 4)) & 15;
      if (lengths[symbol] > MAX_CODE_LENGTH) throw new FrameError('the frame has a code of more than 8 bits');
    }
    assignCodes(lengths, codes);
    symbolOfByte.fill(NO_SYMBOL);
    for (let symbol = 0; symbol < SYMBOLS; symbol++) {
      if (lengths[symbol] === 0) continue;
      for (let byte = codes[symbol]; byte < 256; byte += 1 << lengths[symbol]) symbolOfByte[byte] = symbol;
    }
  }

  private readSparse(gapBits: number): void {
    const { moves } = this;
    const starters = this.readWide(32) >>> 0;
    for (let at = 0; at < moves.length; at += 3) {
      if ((moves[at] | moves[at + 1] | moves[at + 2]) !== 0) this.readNode(at);
    }
    for (let starter = 0, node = -1; starter < starters; starter++) {
      let high = 0;
      while (this.read(1) === 1) high++;
      node += 1 + high * 2 ** gapBits + this.readWide(gapBits);
      if (node * 3 >= moves.length) throw new FrameError('the frame moves a node outside the view');
      this.readNode(node * 3);
    }
  }

  private readNode(at: number): void {
    const symbol = this.symbolOfByte[this.peek() & 0xff];
    if (symbol === NO_SYMBOL) throw new FrameError('the frame uses a code that it does not define');
    this.bit += this.lengths[symbol];
    const { positions, moves } = this;
    for (const end = at + 3; at < end; at++) {
      if (symbol === JUMP) {
        this.positionBits[at] = this.readWide(32);
        moves[at] = 0;
      } else {
        const zigzag = this.read(symbol);
        const move = moves[at] * this.inertia + ((zigzag >> 1) ^ -(zigzag & 1));
        moves[at] = move;
        positions[at] += Math.fround(move * this.step);
      }
    }
  }

  /** At least the next 17 bits. Past the end they are zero, which the length check then refuses. */
  private peek(): number {
    const { frame, bit } = this;
    const at = bit >>> 3;
    if (at + 2 < frame.length) return (frame[at] | (frame[at + 1] << 8) | (frame[at + 2] << 16)) >> (bit & 7);
    return ((at < frame.length ? frame[at] : 0) | (at + 1 < frame.length ? frame[at + 1] << 8 : 0)) >> (bit & 7);
  }

  private read(bits: number): number {
    const value = this.peek() & ((1 << bits) - 1);
    this.bit += bits;
    return value;
  }

  private readWide(bits: number): number {
    return bits <= 16 ? this.read(bits) : this.read(16) | (this.read(bits - 16) << 16);
  }
}
