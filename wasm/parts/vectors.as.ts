// Columns of numbers and of four-lane vectors, for the layout and PageRank.

let used: usize = (__heap_base + 63) & ~63;

/** A zeroed column, with room for a loop that takes four items at a time to run past its end. */
export function allocate(count: i32, bytesEach: usize): usize {
  const column = used;
  const end = (<u64>column + <u64>(count + 4) * bytesEach + 63) & ~63;
  if (memory.grow(<i32>(end >> 16) + 1 - memory.size()) < 0) unreachable();
  used = <usize>end;
  return column;
}

export function vectorAt(column: usize, index: i32): v128 {
  return v128.load(column + ((<usize>index) << 4));
}

export function setVector(column: usize, index: i32, value: v128): void {
  v128.store(column + ((<usize>index) << 4), value);
}

export function addTo(address: usize, value: v128): void {
  v128.store(address, f32x4.add(v128.load(address), value));
}

export function floatAt(column: usize, index: i32): f32 {
  return load<f32>(column + ((<usize>index) << 2));
}

export function intAt(column: usize, index: i32): i32 {
  return load<i32>(column + ((<usize>index) << 2));
}

export function setInt(column: usize, index: i32, value: i32): void {
  store<i32>(column + ((<usize>index) << 2), value);
}

export function times(vector: v128, factor: f32): v128 {
  return f32x4.mul(vector, f32x4.splat(factor));
}

/** The fourth lane holds a mass or a stiffness. */
export function fourth(vector: v128): f32 {
  return f32x4.extract_lane(vector, 3);
}

export function withFourth(vector: v128, value: f32): v128 {
  return f32x4.replace_lane(vector, 3, value);
}

/** A mask with the first `count` lanes set. */
export function firstLanes(count: i32): v128 {
  return i32x4.gt_s(i32x4.splat(count), i32x4(0, 1, 2, 3));
}

export function sumOfThree(vector: v128): f32 {
  return f32x4.extract_lane(vector, 0) + f32x4.extract_lane(vector, 1) + f32x4.extract_lane(vector, 2);
}

/** Ignores the fourth lane. */
export function squaredLength(vector: v128): f32 {
  return sumOfThree(f32x4.mul(vector, vector));
}

/** The squared lengths of four vectors, one in each lane. */
export function squaredLengths(a: v128, b: v128, c: v128, d: v128): v128 {
  const xy01 = v128.shuffle<f32>(a, b, 0, 4, 1, 5);
  const xy23 = v128.shuffle<f32>(c, d, 0, 4, 1, 5);
  const x = v128.shuffle<u64>(xy01, xy23, 0, 2);
  const y = v128.shuffle<u64>(xy01, xy23, 1, 3);
  const z = v128.shuffle<u64>(v128.shuffle<f32>(a, b, 2, 6, 3, 7), v128.shuffle<f32>(c, d, 2, 6, 3, 7), 0, 2);
  return f32x4.add(f32x4.add(f32x4.mul(x, x), f32x4.mul(y, y)), f32x4.mul(z, z));
}
