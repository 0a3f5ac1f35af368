// The encoder's memory. A node is a row, and each axis is a column of its own, so four rows fill a vector.

export const JUMP: u32 = 15;

// A row's kind: its first-order symbol in the low four bits, its second-order symbol in the next four, and this.
export const WAS_MOVING: u32 = 256;
// A row's entry: its symbol in the low four bits, and from bit 5 up its three residuals, if they are no wider than this.
export const WIDEST_ENTRY: u32 = 9;

export let capacity: usize = 0;
/** Three columns of f32 each: the nodes' current positions, and the positions that clients were last sent. */
export let targets: usize = 0;
export let sentPositions: usize = 0;
/** Three columns of i16: each node's move before `quantise`, and after. */
export let lastMoves: usize = 0;
export let moves: usize = 0;
/** x, y, z by slot: a copy of the positions, for `gatherTargets`. It shares its memory with `output`. */
export let positions: usize = 0;
/** u32 each: a view's rows, or each row's slot. */
export let rows: usize = 0;
export let output: usize = 0;
/** u16 each. */
export let kinds: usize = 0;
/** Two columns of u32: first order, then second. */
export let entries: usize = 0;
/** u32 each: the indexes in the view of the nodes that are not idle. */
export let active: usize = 0;

/** `rowCount` is a multiple of 16. Returns false if there is not enough memory. */
export function layOut(rowCount: usize, outputBytes: usize): bool {
  capacity = rowCount;
  targets = (__heap_base + 63) & ~63;
  sentPositions = targets + capacity * 12;
  lastMoves = sentPositions + capacity * 12;
  moves = lastMoves + capacity * 6;
  kinds = moves + capacity * 6;
  entries = kinds + capacity * 2;
  rows = entries + capacity * 8;
  active = rows + capacity * 4;
  positions = output = active + capacity * 4;
  return memory.grow(<i32>((<u64>output + <u64>outputBytes) >> 16) + 1) >= 0;
}

/** 2 to the power of each lane, a byte at a time. No shift takes a count for each lane, so callers multiply by this. */
export function powersOf(exponents: v128): v128 {
  const bits = i8x16.sub(i32x4.mul(exponents, i32x4.splat(0x01010101)), i32x4.splat(0x18100800));
  return i8x16.swizzle(i32x4(0x08040201, 0x80402010, 0, 0), bits);
}
