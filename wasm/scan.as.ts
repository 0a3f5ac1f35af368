// The hot loops of graph/filter/scan.ts, in AssemblyScript. Each tests the 1,024 rows of one chunk of a column, and
// clears in `words` the bits of those that fail. None branches on a value: when half the rows pass, a branch costs
// five times as much.

const CHUNK_ROWS = 1024;
const WORDS_A_CHUNK = CHUNK_ROWS / 32;

/** A set of rows is worked on this many chunks at a time. */
export const CHUNKS: i32 = 256;
export const words: usize = memory.data(CHUNKS * WORDS_A_CHUNK * 4, 16);
/** A copy of the chunk's f64 numbers, or of its u16 codes. */
export const cells: usize = memory.data(CHUNK_ROWS * 8, 16);
/** A byte for each code: 1 if it passes. */
export const verdicts: usize = memory.data(65536, 16);

export function hasRows(chunk: usize): bool {
  const first = words + chunk * WORDS_A_CHUNK * 4;
  let any = i32x4.splat(0);
  for (let at = first; at < first + WORDS_A_CHUNK * 4; at += 16) any = v128.or(any, v128.load(at));
  return v128.any_true(any);
}

/** Keeps the rows whose number is within the bounds. NaN is within none. */
export function keepBetween(chunk: usize, least: f64, most: f64): void {
  const low = f64x2.splat(least);
  const high = f64x2.splat(most);
  for (let word: usize = 0; word < <usize>WORDS_A_CHUNK; word++) {
    const address = words + (chunk * WORDS_A_CHUNK + word) * 4;
    const open = load<u32>(address);
    if (open == 0) continue;
    let bits = 0;
    for (let bit = 0, at = cells + word * 256; bit < 32; bit += 4, at += 32) {
      const one = v128.load(at);
      const other = v128.load(at, 16);
      const onePasses = v128.and(f64x2.ge(one, low), f64x2.le(one, high));
      const otherPasses = v128.and(f64x2.ge(other, low), f64x2.le(other, high));
      bits |= i32x4.bitmask(i32x4.shuffle(onePasses, otherPasses, 0, 2, 4, 6)) << bit;
    }
    store<u32>(address, open & bits);
  }
}

function verdictAt(cell: usize): u32 {
  return load<u8>(verdicts + <usize>load<u16>(cell));
}

export function keepByCode(chunk: usize): void {
  for (let word: usize = 0; word < <usize>WORDS_A_CHUNK; word++) {
    const address = words + (chunk * WORDS_A_CHUNK + word) * 4;
    const open = load<u32>(address);
    const first = cells + word * 64;
    let bits: u32 = 0;
    if (popcnt(open) <= 8) {
      for (let left = open; left != 0; left &= left - 1) bits |= verdictAt(first + ctz(left) * 2) << ctz(left);
    } else {
      for (let bit: u32 = 0, at = first; bit < 32; bit += 4, at += 8) {
        bits |= (verdictAt(at) | (verdictAt(at + 2) << 1) | (verdictAt(at + 4) << 2) | (verdictAt(at + 6) << 3)) << bit;
      }
    }
    store<u32>(address, open & bits);
  }
}
