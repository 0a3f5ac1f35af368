// Runs once for each view: counts its symbols, and writes its frame.

import {
  active,
  capacity,
  entries,
  sentPositions,
  JUMP,
  kinds,
  lastMoves,
  moves,
  powersOf,
  rows,
  WAS_MOVING,
  WIDEST_ENTRY,
} from './columns.as';
import { codeLengths, codes, SYMBOLS } from './prefix-code.as';

const HEADER_BYTES: usize = 14;
/** Two codes of at most this many bits fit in one write, and so do two such pairs of shorter codes. */
const HALF_A_WRITE: u32 = 28;
/** The length that marks a code as too long for `writeShort`. */
const TOO_LONG: u32 = 64;
/** Multiplying by this repeats a number in each of four u16 lanes. */
const EACH_U16: u64 = 0x0001000100010001;
/** The same, for the first and third lanes only. */
const EACH_QUAD: u64 = 0x0000000100000001;
/** Long codes come in runs, so after one this many nodes are written one by one. */
const SLOW_RUN: usize = 16;

/** u32 for each symbol: how often first differences use it, then second differences. Idle nodes are not counted. */
export const counts: usize = memory.data(128, 16);
/** u8 for each symbol: half of 2 to the power of its code's length, and the bits of a whole node. */
const halfScales: usize = memory.data(16, 16);
const nodeLengths: usize = memory.data(16, 16);
/** Four u64, for `writeShort`. */
const pairs: usize = memory.data(32, 16);
/** Three u32 from the last tally: the idle nodes, the nodes that start to move, and all that move. */
export const totals: usize = memory.data(12, 4);

function rowAt(place: usize): usize {
  return <usize>load<u32>(rows + place * 4);
}

function kindAt(place: usize): u32 {
  return load<u16>(kinds + rowAt(place) * 2);
}

/** Counts the symbols of the `activeCount` nodes in `active`, which stand for `count` nodes. */
function tallyActive(activeCount: usize, count: usize): void {
  let still: u32 = 0;
  memory.fill(counts, 0, 128);
  for (let at: usize = 0; at < activeCount; at++) {
    const kind = kindAt(load<u32>(active + at * 4));
    const first = counts + (kind & 15) * 4;
    const second = counts + 64 + ((kind >> 4) & 15) * 4;
    store<u32>(first, load<u32>(first) + 1);
    store<u32>(second, load<u32>(second) + 1);
    still += <u32>(kind < WAS_MOVING);
  }
  store<u32>(totals, count - activeCount);
  store<u32>(totals, still, 4);
  store<u32>(totals, <u32>activeCount - load<u32>(counts), 8);
}

export function tally(count: usize): void {
  const list = active;
  let activeCount: usize = 0;
  for (let place: usize = 0; place < count; place++) {
    store<u32>(list + activeCount * 4, place);
    activeCount += <usize>(kindAt(place) != 0);
  }
  tallyActive(activeCount, count);
}

/** Like `tally`, for a sample of the view. Golden-ratio steps spread it evenly without a repeating pattern. */
export function tallySample(count: usize, size: usize): void {
  let activeCount: usize = 0;
  for (let taken: usize = 0, share: u32 = 0; taken < size; taken++, share += 0x9e3779b9) {
    const place = <usize>((<u64>share * <u64>count) >> 32);
    store<u32>(active + activeCount * 4, place);
    activeCount += <usize>(kindAt(place) != 0);
  }
  tallyActive(activeCount, size);
}

// The bit writer: `pending` holds fewer than 8 bits between writes, and they are in memory at `cursor` too.
let cursor: usize = 0;
let pending: u64 = 0;
let pendingBits: u64 = 0;
/** The frame's order, and the entries for it. */
let frameOrder: u32 = 0;
let frameEntries: usize = 0;

function write(bits: u64, length: u64): void {
  const all = pending | (bits << pendingBits);
  const allBits = pendingBits + length;
  store<u64>(cursor, all);
  cursor += <usize>(allBits >> 3);
  pending = all >> (allBits & 56);
  pendingBits = allBits & 7;
}

function writeNode(row: usize): void {
  const symbol = load<u32>(frameEntries + row * 4) & 15;
  write(load<u8>(codes + symbol), load<u8>(codeLengths + symbol));
  for (let at = row; at < capacity * 3; at += capacity) {
    const residual = <i32>load<i16>(moves + at * 2) - <i32>load<i16>(lastMoves + at * 2) * <i32>frameOrder;
    if (symbol == JUMP) write(load<u32>(sentPositions + at * 4), 32);
    else write(<u32>((residual << 1) ^ (residual >> 31)), symbol);
  }
}

/** Writes the header of a frame at `start`, for the code last chosen. */
export function startFrame(start: usize, flags: u32, step: f32, order: u32): void {
  store<u16>(start, 1 | (flags << 8));
  store<f32>(start, step, 2);
  for (let symbol: u32 = 0; symbol < SYMBOLS; symbol++) {
    const length = <u32>load<u8>(codeLengths + symbol);
    store<u8>(halfScales + symbol, ((<u32>1) << length) >> 1);
    store<u8>(nodeLengths + symbol, length + symbol * 3 > HALF_A_WRITE ? TOO_LONG : length + symbol * 3);
    if (symbol & 1) store<u8>(start + (symbol >> 1), load<u8>(codeLengths + symbol - 1) | (length << 4), 6);
  }
  frameOrder = order;
  frameEntries = entries + <usize>order * capacity * 4;
  cursor = start + HEADER_BYTES;
  pending = pendingBits = 0;
}

function frameEnd(): usize {
  return cursor + <usize>(pendingBits > 0);
}

/**
 * The hot loop of a frame. There are 16 symbols, so one shuffle looks up the codes of four nodes, and eight nodes take
 * two or four writes. It stops at nodes with long codes, and returns where it stopped.
 */
function writeShort(at: usize, end: usize): usize {
  const table = frameEntries;
  const scales = v128.load(halfScales);
  const prefixes = v128.load(codes);
  const lengths = v128.load(nodeLengths);
  const symbolBits = i32x4.splat(15);
  const noSymbol = i32x4.splat(~255);
  let out = cursor;
  let bits = pending;
  let bitCount = pendingBits;
  for (; at + 32 <= end; at += 32) {
    let even = v128.load32_zero(table + (load<u32>(at) << 2));
    let odd = v128.load32_zero(table + (load<u32>(at, 4) << 2));
    even = v128.load32_lane(table + (load<u32>(at, 8) << 2), even, 1);
    odd = v128.load32_lane(table + (load<u32>(at, 12) << 2), odd, 1);
    even = v128.load32_lane(table + (load<u32>(at, 16) << 2), even, 2);
    odd = v128.load32_lane(table + (load<u32>(at, 20) << 2), odd, 2);
    even = v128.load32_lane(table + (load<u32>(at, 24) << 2), even, 3);
    odd = v128.load32_lane(table + (load<u32>(at, 28) << 2), odd, 3);
    const evenSymbols = v128.or(v128.and(even, symbolBits), noSymbol);
    const oddSymbols = v128.or(v128.and(odd, symbolBits), noSymbol);
    const evenLengths = i8x16.swizzle(lengths, evenSymbols);
    const wideLengths = i32x4.add(evenLengths, i8x16.swizzle(lengths, oddSymbols));
    const pairLengths = <u64>i64x2.extract_lane(i16x8.narrow_i32x4_s(wideLengths, wideLengths), 0);
    if (pairLengths & (EACH_U16 * TOO_LONG * 3)) break;
    const evenResiduals = i32x4.mul(i32x4.shr_u(even, 4), i8x16.swizzle(scales, evenSymbols));
    const oddResiduals = i32x4.mul(i32x4.shr_u(odd, 4), i8x16.swizzle(scales, oddSymbols));
    const evenCodes = v128.or(evenResiduals, i8x16.swizzle(prefixes, evenSymbols));
    const oddCodes = v128.or(oddResiduals, i8x16.swizzle(prefixes, oddSymbols));
    const shifts = powersOf(evenLengths);
    const low = v128.or(i64x2.extend_low_i32x4_u(evenCodes), i64x2.extmul_low_i32x4_u(oddCodes, shifts));
    const high = v128.or(i64x2.extend_high_i32x4_u(evenCodes), i64x2.extmul_high_i32x4_u(oddCodes, shifts));
    v128.store(pairs, low);
    v128.store(pairs, high, 16);
    const quadLengths = pairLengths + (pairLengths >> 16);
    if ((quadLengths + EACH_QUAD * (63 - HALF_A_WRITE * 2)) & (EACH_QUAD * 64)) {
      for (let pair: usize = 0, left = pairLengths; pair < 32; pair += 8, left >>= 16) {
        bits |= load<u64>(pair, pairs) << bitCount;
        bitCount += left & 255;
        store<u64>(out, bits);
        out += <usize>(bitCount >> 3);
        bits >>= bitCount & 56;
        bitCount &= 7;
      }
      continue;
    }
    // A shift reads only the low 6 bits of its count.
    bits |= (load<u64>(pairs) | (load<u64>(pairs, 8) << pairLengths)) << bitCount;
    bitCount += quadLengths & 255;
    store<u64>(out, bits);
    out += <usize>(bitCount >> 3);
    bits >>= bitCount & 56;
    bitCount &= 7;
    bits |= (load<u64>(pairs, 16) | (load<u64>(pairs, 24) << (pairLengths >> 32))) << bitCount;
    bitCount += (quadLengths >> 32) & 255;
    store<u64>(out, bits);
    out += <usize>(bitCount >> 3);
    bits >>= bitCount & 56;
    bitCount &= 7;
  }
  cursor = out;
  pending = bits;
  pendingBits = bitCount;
  return at;
}

/** Like `writeNode` for each, with the writer in registers. It stops at a node too wide for its entry. */
function writeLong(at: usize, end: usize): usize {
  const table = frameEntries;
  let out = cursor;
  let bits = pending;
  let bitCount = pendingBits;
  for (; at < end; at += 4) {
    const entry = load<u32>(table + (load<u32>(at) << 2));
    const symbol = entry & 15;
    if (symbol > WIDEST_ENTRY) break;
    bits |= (((<u64>(entry >> 5)) << load<u8>(symbol, codeLengths)) | load<u8>(symbol, codes)) << bitCount;
    bitCount += <u32>load<u8>(symbol, codeLengths) + symbol * 3;
    store<u64>(out, bits);
    out += <usize>(bitCount >> 3);
    bits >>= bitCount & 56;
    bitCount &= 7;
  }
  cursor = out;
  pending = bits;
  pendingBits = bitCount;
  return at;
}

/** A code for every node of the view. Returns the frame's end. */
export function packDense(count: usize): usize {
  for (let at = rows, end = rows + count * 4; at < end;) {
    at = writeShort(at, end);
    const runEnd = min(end, at + SLOW_RUN * 4);
    for (at = writeLong(at, runEnd); at < runEnd; at = writeLong(at + 4, runEnd)) writeNode(load<u32>(at));
  }
  return frameEnd();
}

/** After `tally`: codes for the nodes that had been moving, then for those that start, each after its gap. */
export function packSparse(count: usize, gapBits: u32): usize {
  const end = active + (count - load<u32>(totals)) * 4;
  write(load<u32>(totals, 4), 32);
  for (let at = active; at < end; at += 4) if (kindAt(load<u32>(at)) >= WAS_MOVING) writeNode(rowAt(load<u32>(at)));
  for (let at = active, next: u32 = 0; at < end; at += 4) {
    const place = load<u32>(at);
    if (kindAt(place) >= WAS_MOVING) continue;
    const gap = <u64>(place - next);
    for (let high = gap >> gapBits; high > 0; high--) write(1, 1);
    write((gap & (((<u64>1) << gapBits) - 1)) << 1, gapBits + 1);
    writeNode(rowAt(place));
    next = place + 1;
  }
  return frameEnd();
}
