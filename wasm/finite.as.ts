// The hot loop of protocol/published-records.ts, in AssemblyScript.

/** Words are checked in runs of at most this many, so that their copy stays in the CPU's cache. */
export const RUN: i32 = 7 * 1024;
export const words: usize = memory.data(RUN * 4 + 32, 16);

/** Whether every word of the run is a finite f32. */
export function allFinite(count: usize): bool {
  const end = words + count * 4;
  memory.fill(end, 0, 32);
  let most = i32x4.splat(0);
  for (let at = words; at < end; at += 32) {
    most = i32x4.max_u(most, i32x4.max_u(i32x4.shl(v128.load(at), 1), i32x4.shl(v128.load(at, 16), 1)));
  }
  // Without its sign, only an infinity or a NaN starts with eight ones.
  return i32x4.all_true(i32x4.lt_u(most, i32x4.splat(0xff000000)));
}
