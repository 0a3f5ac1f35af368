// Runs once for each tick: computes each row's move, its kind, and its residuals.

import {
  capacity,
  entries,
  sentPositions,
  JUMP,
  kinds,
  lastMoves,
  moves,
  positions,
  powersOf,
  rows,
  targets,
  WAS_MOVING,
} from './columns.as';

const MAX_MOVE: f32 = 4095;
/** Adding this rounds a small float to an integer in the low bits: one instruction, where a conversion takes six. */
const ROUNDER: f32 = 12582912;

function zigzag(residual: v128): v128 {
  return v128.xor(i32x4.shl(residual, 1), i32x4.shr_s(residual, 31));
}

/** The bits that each lane needs, read off a float's exponent. */
function widthsOf(values: v128): v128 {
  const odd = i32x4.sub(i32x4.shl(values, 1), i32x4.splat(-1));
  return i32x4.sub(i32x4.shr_u(f32x4.convert_i32x4_s(odd), 23), i32x4.splat(127));
}

/** Takes each row's target from its slot. A row with none stays where it is. */
export function gatherTargets(count: usize): void {
  const column = capacity * 4;
  const from = positions;
  for (let at = rows, to = targets, end = rows + count * 4; at < end; at += 4, to += 4) {
    const slot = load<i32>(at);
    const first = slot < 0 ? to - targets + sentPositions : from + <usize>slot * 12;
    const stride = slot < 0 ? column : 4;
    store<u32>(to, load<u32>(first));
    store<u32>(to + column, load<u32>(first + stride));
    store<u32>(to + column * 2, load<u32>(first + stride * 2));
  }
}

/** Moves one column of `sentPositions` towards its targets by whole steps. A move that is too large becomes -32768. */
function quantiseAxis(first: usize, end: usize, step: f32): void {
  const from = targets;
  const state = sentPositions;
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
    // Far from the origin, rounding can make a step useless. Taking it would make a still node jitter for ever.
    const gains = f32x4.lt(f32x4.abs(f32x4.sub(target, next)), f32x4.abs(gap));
    v128.store(state + at * 4, v128.bitselect(next, position, gains));
    const move = v128.bitselect(v128.and(i32x4.sub(rounded, rounder), gains), i32x4.splat(-32768), inReach);
    v128.store64_lane(to + at * 2, i16x8.narrow_i32x4_s(move, move), 0);
  }
}

/** Puts a node whose move is too large to encode exactly on its target, at rest. */
function jump(row: usize): void {
  for (let at = row; at < capacity * 3; at += capacity) {
    store<u32>(sentPositions + at * 4, load<u32>(targets + at * 4));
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
