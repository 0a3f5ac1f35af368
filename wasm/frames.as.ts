// The hot loops of protocol/frame-encoder.ts, in AssemblyScript. docs/protocol.md specifies the bits.
// Once a tick, `quantise` and `buildEntries` work out each node's residuals. A view's frame then gathers them, and
// adds a prefix code of its own. A node is a row, and each axis is a column of its own, so four rows fill a vector.

import { chooseCodes, codeLengths, codes, SYMBOLS } from './frames/prefix-code.as';

export { chooseCodes };

const HEADER_BYTES: usize = 14;
const JUMP: u32 = 15;
const MAX_MOVE: f32 = 4095;

// A row's kind: its first-order symbol in the low four bits, its second-order symbol in the next four, and this.
const WAS_MOVING: u32 = 256;
// A row's entry: its symbol in the low four bits, and from bit 5 up its three residuals, if they are no wider than this.
const WIDEST_ENTRY: u32 = 9;
/** Two codes of at most this many bits fit in one write, and so do two such pairs of shorter codes. */
const HALF_A_WRITE: u32 = 28;
/** Stands for the length of a longer code. */
const TOO_LONG: u32 = 64;
/** Times a number, it is that number in each of four u16. */
const EACH_U16: u64 = 0x0001000100010001;
/** Long codes come in runs, so after one this many nodes are written one by one. */
const SLOW_RUN: usize = 16;
/** Adding it leaves a small float's nearest whole number in the low bits: one step, where a conversion takes six. */
const ROUNDER: f32 = 12582912;

/** u32 for each symbol: how often first differences use it, then second differences. Idle nodes are not counted. */
export const counts: usize = memory.data(128, 16);
/** u8 for each symbol: half of 2 to the power of its code's length, and the bits of a whole node. */
const halfScales: usize = memory.data(16, 16);
const nodeLengths: usize = memory.data(16, 16);
/** Four u64, for `writeShort`. */
const widePairs: usize = memory.data(32, 16);

let capacity: usize = 0;
/** Three columns of f32: where the nodes are, and where clients hold them. */
export let targets: usize = 0;
export let held: usize = 0;
/** Three columns of i16: each node's move before `quantise`, and after. */
export let lastMoves: usize = 0;
export let moves: usize = 0;
/** x, y, z by slot: a copy of the positions, from which `aim` gathers. It shares its room with `output`. */
export let positions: usize = 0;
/** u32 each: a view's rows, or each row's slot. */
export let rows: usize = 0;
export let output: usize = 0;
/** u16 each. */
let kinds: usize = 0;
/** Two columns of u32: first order, then second. */
let entries: usize = 0;
/** u32 each: the places in the view of the nodes that are not idle. */
let active: usize = 0;

/** Three u32, of the nodes last tallied: those that neither move nor were moving, that start, and that move. */
export const totals: usize = memory.data(12, 4);

/** `rowCount` is a multiple of 16. Returns false if there is not enough memory. */
export function layOut(rowCount: usize, outputBytes: usize): bool {
  capacity = rowCount;
  targets = (__heap_base + 63) & ~63;
  held = targets + capacity * 12;
  lastMoves = held + capacity * 12;
  moves = lastMoves + capacity * 6;
  kinds = moves + capacity * 6;
  entries = kinds + capacity * 2;
  rows = entries + capacity * 8;
  active = rows + capacity * 4;
  positions = output = active + capacity * 4;
  return memory.grow(<i32>((<u64>output + <u64>outputBytes) >> 16) + 1) >= 0;
}

function zigzag(residual: v128): v128 {
  return v128.xor(i32x4.shl(residual, 1), i32x4.shr_s(residual, 31));
}

/** The bits that each lane needs, read off a float's exponent. */
function widthsOf(values: v128): v128 {
  const odd = i32x4.sub(i32x4.shl(values, 1), i32x4.splat(-1));
  return i32x4.sub(i32x4.shr_u(f32x4.convert_i32x4_s(odd), 23), i32x4.splat(127));
}

/** 2 to the power of each lane, a byte at a time. No shift takes a count for each lane, so callers multiply by this. */
function powersOf(exponents: v128): v128 {
  const bits = i8x16.sub(i32x4.mul(exponents, i32x4.splat(0x01010101)), i32x4.splat(0x18100800));
  return i8x16.swizzle(i32x4(0x08040201, 0x80402010, 0, 0), bits);
}

/** Takes each row's target from its slot. A row with none stays where it is. */
export function aim(count: usize): void {
  const column = capacity * 4;
  const from = positions;
  for (let at = rows, to = targets, end = rows + count * 4; at < end; at += 4, to += 4) {
    const slot = load<i32>(at);
    const first = slot < 0 ? to - targets + held : from + <usize>slot * 12;
    const stride = slot < 0 ? column : 4;
    store<u32>(to, load<u32>(first));
    store<u32>(to + column, load<u32>(first + stride));
    store<u32>(to + column * 2, load<u32>(first + stride * 2));
  }
}

/** Moves one column of `held` towards its targets by whole steps. A move that is out of reach becomes -32768. */
function quantiseAxis(first: usize, end: usize, step: f32): void {
  const from = targets;
  const state = held;
  const to = moves;
  const steps = f32x4.splat(step);
  const perStep = f32x4.splat(min<f32>(1 / step, f32.MAX_VALUE));
  const rounder = f32x4.splat(ROUNDER);
  const reach = f32x4.splat(step > 0 ? MAX_MOVE : 0);
  for (let at = first; at < end; at += 4) {
    const target = v128.load(from + at * 4);
    const position = v128.load(state + at * 4);
    const gap = f32x4.sub(target, position);
    const rounded = f32x4.add(f32x4.mul(gap, perStep), rounder);
    const whole = f32x4.sub(rounded, rounder);
    const next = f32x4.add(position, f32x4.mul(whole, steps));
    const isFinite = f32x4.lt(f32x4.abs(next), f32x4.splat(Infinity));
    const inReach = v128.and(f32x4.le(f32x4.abs(whole), reach), isFinite);
    // Far from the origin a step can round to no gain. Taking it would make a still node tremble for ever.
    const gains = f32x4.lt(f32x4.abs(f32x4.sub(target, next)), f32x4.abs(gap));
    v128.store(state + at * 4, v128.bitselect(next, position, gains));
    const move = v128.bitselect(v128.and(i32x4.sub(rounded, rounder), gains), i32x4.splat(-32768), inReach);
    v128.store64_lane(to + at * 2, i16x8.narrow_i32x4_s(move, move), 0);
  }
}

/** Puts a node that is out of reach exactly on its target, at rest. */
function jump(row: usize): void {
  for (let at = row; at < capacity * 3; at += capacity) {
    store<u32>(held + at * 4, load<u32>(targets + at * 4));
    store<i16>(moves + at * 2, 0);
  }
  store<u16>(kinds + row * 2, load<u16>(kinds + row * 2) | JUMP | (JUMP << 4));
}

/** Moves the first `count` rows, a multiple of 4, and notes their kinds. Returns whether any moved. */
export function quantise(count: usize, step: f32): bool {
  const column = capacity;
  for (let first: usize = 0; first < column * 3; first += column) quantiseAxis(first, first + count, step);
  const now = moves;
  const before = lastMoves;
  let anyMove = i32x4.splat(0);
  for (let row: usize = 0; row < count; row += 4) {
    const x = v128.load16x4_s(now + row * 2);
    const y = v128.load16x4_s(now + (row + column) * 2);
    const z = v128.load16x4_s(now + (row + column * 2) * 2);
    const lastX = v128.load16x4_s(before + row * 2);
    const lastY = v128.load16x4_s(before + (row + column) * 2);
    const lastZ = v128.load16x4_s(before + (row + column * 2) * 2);
    const first = v128.or(v128.or(zigzag(x), zigzag(y)), zigzag(z));
    const second = v128.or(
      v128.or(zigzag(i32x4.sub(x, lastX)), zigzag(i32x4.sub(y, lastY))),
      zigzag(i32x4.sub(z, lastZ)),
    );
    const wasStill = i32x4.eq(v128.or(v128.or(lastX, lastY), lastZ), i32x4.splat(0));
    const symbols = v128.and(v128.or(widthsOf(first), i32x4.shl(widthsOf(second), 4)), i32x4.splat(255));
    const kind = v128.or(symbols, v128.andnot(i32x4.splat(WAS_MOVING), wasStill));
    v128.store64_lane(kinds + row * 2, i16x8.narrow_i32x4_s(kind, kind), 0);
    anyMove = v128.or(anyMove, first);
    for (let jumps = i32x4.bitmask(i32x4.shl(first, 16)); jumps != 0; jumps &= jumps - 1) jump(row + ctz(jumps));
  }
  return v128.any_true(anyMove);
}

function residualsAt(at: usize, inertia: v128): v128 {
  return i32x4.sub(v128.load16x4_s(moves + at), v128.and(v128.load16x4_s(lastMoves + at), inertia));
}

/** `order` is 0 for first differences and 1 for second. */
export function buildEntries(count: usize, order: u32): void {
  const column = capacity;
  const table = entries + <usize>order * column * 4;
  const inertia = i32x4.splat(-order);
  for (let row: usize = 0; row < count; row += 4) {
    const symbols = v128.and(i32x4.shr_u(v128.load16x4_u(kinds + row * 2), order * 4), i32x4.splat(15));
    const scale = powersOf(symbols);
    const x = zigzag(residualsAt(row * 2, inertia));
    const y = zigzag(residualsAt((row + column) * 2, inertia));
    const z = zigzag(residualsAt((row + column * 2) * 2, inertia));
    const zyx = i32x4.add(i32x4.mul(i32x4.add(i32x4.mul(z, scale), y), scale), x);
    v128.store(table + row * 4, v128.or(i32x4.shl(zyx, 5), symbols));
  }
}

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

/** Like `tally`, for some of the view's nodes. Steps of the golden ratio spread them evenly, but in no period. */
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
    if (symbol == JUMP) write(load<u32>(held + at * 4), 32);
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
 * Nearly all that a view costs. There are 16 symbols, so one shuffle looks up the codes of four nodes, and eight
 * nodes take two writes, or four. It stops at nodes with long codes, and returns where.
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
    if ((pairLengths + EACH_U16 * (31 - HALF_A_WRITE)) & (EACH_U16 * 32)) {
      const low = v128.or(i64x2.extend_low_i32x4_u(evenCodes), i64x2.extmul_low_i32x4_u(oddCodes, shifts));
      const high = v128.or(i64x2.extend_high_i32x4_u(evenCodes), i64x2.extmul_high_i32x4_u(oddCodes, shifts));
      v128.store(widePairs, low);
      v128.store(widePairs, high, 16);
      for (let pair: usize = 0, left = pairLengths; pair < 32; pair += 8, left >>= 16) {
        bits |= load<u64>(pair, widePairs) << bitCount;
        bitCount += left & 255;
        store<u64>(out, bits);
        out += <usize>(bitCount >> 3);
        bits >>= bitCount & 56;
        bitCount &= 7;
      }
      continue;
    }
    const pairs = v128.or(evenCodes, i32x4.mul(oddCodes, shifts));
    const front = <u64>i64x2.extract_lane(pairs, 0);
    const back = <u64>i64x2.extract_lane(pairs, 1);
    const quadLengths = pairLengths + (pairLengths >> 16);
    // A shift reads only the low 6 bits of its count.
    bits |= ((<u64>(<u32>front)) | ((front >> 32) << pairLengths)) << bitCount;
    bitCount += quadLengths & 255;
    store<u64>(out, bits);
    out += <usize>(bitCount >> 3);
    bits >>= bitCount & 56;
    bitCount &= 7;
    bits |= ((<u64>(<u32>back)) | ((back >> 32) << (pairLengths >> 32))) << bitCount;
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
