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

// By slot. live/position-columns.ts says what each holds.
export let positions: usize = 0;
export let velocities: usize = 0;
export let movedAt: usize = 0;
export let publisher: usize = 0;
export let held: usize = 0;
export let alive: usize = 0;
/** A copy of the words of graph/id-index.ts, and behind them an empty pair for ids beyond. */
export let idIndex: usize = 0;
let idPairs: u32 = 0;

/** Whether the last `put` moved a node. */
export let anyMoved = false;

/** `capacity` is a multiple of 16. Returns false if there is not enough memory. */
export function layOut(capacity: usize, pairs: u32): bool {
  positions = (__heap_base + 63) & ~63;
  velocities = positions + capacity * 12;
  movedAt = velocities + capacity * 12;
  publisher = movedAt + capacity * 4;
  held = publisher + capacity * 4;
  alive = held + capacity;
  idIndex = alive + capacity;
  idPairs = pairs;
  return memory.grow(<i32>((<u64>idIndex + <u64>pairs * 8) >> 16) + 1) >= 0;
}

/** A pass of its own, so that `put` has the addresses of many cache misses at hand at once. */
function findSlots(count: usize): void {
  const index = idIndex;
  const beyond = idPairs;
  for (let record: usize = 0; record < count; record++) {
    const id = load<u32>(record * RECORD_BYTES, records);
    const pair = index + min(id >> 5, beyond) * 8;
    const upToId = load<u32>(pair) << ~id;
    store<u32>(record * 4, (load<u32>(pair, 4) + popcnt(upToId) - 1) | ~((<i32>upToId) >> 31), slots);
  }
}

/** Places nodes by a run of records. A publisher, `by`, pins them; 0 pins none. Returns how many ids were unknown. */
export function put(count: usize, by: u32, tick: u32): u32 {
  findSlots(count);
  const positionOf = positions;
  const velocityOf = velocities;
  const movedAtOf = movedAt;
  const publisherOf = publisher;
  let unknown: u32 = 0;
  let moved = false;
  for (let record = records, next = slots, end = slots + count * 4; next < end; record += RECORD_BYTES, next += 4) {
    const slot = load<u32>(next);
    // A node that has a publisher is alive, and not dragged while its publisher's number stands there bare.
    if (slot == NO_SLOT || by == 0 || load<u32>(publisherOf + slot * 4) != by) {
      if (slot == NO_SLOT || load<u8>(alive + slot) == 0) {
        store<u32>(unknown++ * 4, load<u32>(record), unknownIds);
        continue;
      }
      if (by != 0) {
        const pins = load<u8>(held + slot) | PUBLISHED;
        store<u8>(held + slot, pins);
        store<u32>(publisherOf + slot * 4, pins & DRAGGED ? -by : by);
        if (pins & DRAGGED) continue;
      }
    }
    const position = positionOf + slot * 12;
    const xy = load<u64>(record, 4);
    const z = load<u32>(record, 12);
    if (xy != load<u64>(position) || z != load<u32>(position, 8)) {
      store<u64>(position, xy);
      store<u32>(position, z, 8);
      store<u32>(movedAtOf + slot * 4, tick);
      moved = true;
    }
    store<u64>(velocityOf + slot * 12, load<u64>(record, 16));
    store<u32>(velocityOf + slot * 12, load<u32>(record, 24), 8);
  }
  anyMoved = moved;
  return unknown;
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
