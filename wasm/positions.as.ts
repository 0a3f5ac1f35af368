// The hot loops of live/position-columns.ts, in AssemblyScript.

const RECORD_BYTES: usize = 28;
const PUBLISHED: u8 = 1;
const DRAGGED: u8 = 2;
const NO_SLOT: u32 = u32.MAX_VALUE;

/** Records come in runs of at most this many, so that the copy of them stays in the CPU's cache. */
export const RUN: i32 = 1024;
export const records: usize = memory.data(RUN * 28 + 16, 16);
/** u32 for each record of a run: its slot. */
const slots: usize = memory.data(RUN * 4, 16);
/** u32 each: the ids of a run that name no node. */
export const unknownIds: usize = memory.data(RUN * 4, 16);
export let unknownCount: u32 = 0;

// By slot. live/position-columns.ts says what each holds.
export let positions: usize = 0;
export let velocities: usize = 0;
export let movedAt: usize = 0;
export let publisher: usize = 0;
export let pinFlags: usize = 0;
export let alive: usize = 0;
/** A copy of the words of the id index in graph/node-indexes.ts, and behind them an empty pair for ids beyond. */
export let idIndex: usize = 0;
let idPairs: u32 = 0;

/** `capacity` is a multiple of 16. Returns false if there is not enough memory. */
export function layOut(capacity: usize, pairs: u32): bool {
  positions = (__heap_base + 63) & ~63;
  velocities = positions + capacity * 12;
  movedAt = velocities + capacity * 12;
  publisher = movedAt + capacity * 4 + 16;
  pinFlags = publisher + capacity * 4;
  alive = pinFlags + capacity;
  idIndex = alive + capacity;
  idPairs = pairs;
  return memory.grow(<i32>((<u64>idIndex + <u64>pairs * 8) >> 16) + 1) >= 0;
}

/** Reads the columns in order, which brings them into the CPU's cache much faster than scattered writes would. */
export function prefetch(): u32 {
  let sum: u32 = 0;
  for (let at = positions, end = pinFlags; at < end; at += 64) sum += load<u32>(at);
  return sum;
}

// A run takes several short passes. Each then keeps its values in registers and has many cache misses under way at
// once.

function findSlots(count: usize): void {
  const index = idIndex;
  const beyond = idPairs;
  for (let record: usize = 0, at: usize = 0; at < count * 4; record += RECORD_BYTES, at += 4) {
    const id = load<u32>(record, records);
    const pair = index + min(id >> 5, beyond) * 8;
    const upToId = load<u32>(pair) << ~id;
    store<u32>(at, (load<u32>(pair, 4) + popcnt(upToId) - 1) | ~((<i32>upToId) >> 31), slots);
  }
}

/** Such a node is alive and not dragged, so the usual message needs no other test. `NO_SLOT` reads the 0 before. */
function allPinnedBy(count: usize, by: u32): bool {
  const column = publisher;
  let others: u32 = 0;
  for (let at: usize = 0; at < count * 4; at += 4) others |= load<u32>(column + load<u32>(at, slots) * 4) ^ by;
  return others == 0;
}

/** Pins the nodes, and drops the records of unknown and of dragged ones. Returns how many are left. */
function admit(count: usize, by: u32): usize {
  let kept: usize = 0;
  for (let record: usize = 0; record < count; record++) {
    const slot = load<u32>(record * 4, slots);
    if (slot == NO_SLOT || load<u8>(alive + slot) == 0) {
      store<u32>(unknownCount++ * 4, load<u32>(record * RECORD_BYTES, records), unknownIds);
      continue;
    }
    if (by != 0) {
      const pins = load<u8>(pinFlags + slot) | PUBLISHED;
      store<u8>(pinFlags + slot, pins);
      store<u32>(publisher + slot * 4, pins & DRAGGED ? -by : by);
      if (pins & DRAGGED) continue;
    }
    if (kept < record) memory.copy(records + kept * RECORD_BYTES, records + record * RECORD_BYTES, RECORD_BYTES);
    store<u32>(kept++ * 4, slot, slots);
  }
  return kept;
}

function putPositions(count: usize, tick: u32): bool {
  const column = positions;
  const ticks = movedAt;
  let moved = false;
  for (let record: usize = 0, at: usize = 0, end = count * 4; at < end; record += RECORD_BYTES, at += 4) {
    const slot = load<u32>(at, slots);
    const position = column + slot * 12;
    const given = v128.load(record, records + 4);
    if ((i32x4.bitmask(f32x4.ne(given, v128.load(position))) & 7) == 0) continue;
    v128.store64_lane(position, given, 0);
    v128.store32_lane(position, given, 2, 8);
    store<u32>(ticks + slot * 4, tick);
    moved = true;
  }
  return moved;
}

function putVelocities(count: usize): void {
  const column = velocities;
  for (let record: usize = 0, at: usize = 0, end = count * 4; at < end; record += RECORD_BYTES, at += 4) {
    const velocity = column + load<u32>(at, slots) * 12;
    store<u64>(velocity, load<u64>(record, records + 16));
    store<u32>(velocity, load<u32>(record, records + 24), 8);
  }
}

/** Places nodes by a run of records. A publisher, `by`, pins them; 0 pins none. Returns whether any moved. */
export function put(count: usize, by: u32, tick: u32): bool {
  unknownCount = 0;
  findSlots(count);
  const admitted = by != 0 && allPinnedBy(count, by) ? count : admit(count, by);
  putVelocities(admitted);
  return putPositions(admitted, tick);
}

/** Of the box around the live nodes that lie within `reach` of a centre on every axis. */
export function longestSide(count: usize, centreX: f32, centreY: f32, centreZ: f32, reach: f32): f64 {
  const centre = f32x4(centreX, centreY, centreZ, 0);
  const reaches = f32x4(reach, reach, reach, Infinity);
  const aliveOf = alive;
  let low = f32x4.splat(Infinity);
  let high = f32x4.splat(-Infinity);
  for (let slot: usize = 0, at = positions; slot < count; slot++, at += 12) {
    const position = v128.load(at);
    // Few nodes widen the box, so the other tests are seldom reached.
    if ((i32x4.bitmask(v128.or(f32x4.lt(position, low), f32x4.gt(position, high))) & 7) == 0) continue;
    if (load<u8>(aliveOf + slot) == 0) continue;
    if (v128.any_true(f32x4.gt(f32x4.abs(f32x4.sub(position, centre)), reaches))) continue;
    low = f32x4.pmin(low, position);
    high = f32x4.pmax(high, position);
  }
  const x = <f64>f32x4.extract_lane(high, 0) - f32x4.extract_lane(low, 0);
  const y = <f64>f32x4.extract_lane(high, 1) - f32x4.extract_lane(low, 1);
  const z = <f64>f32x4.extract_lane(high, 2) - f32x4.extract_lane(low, 2);
  return max(0, max(x, max(y, z)));
}
