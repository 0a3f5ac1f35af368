// The best prefix code of at most 8 bits for 16 symbols, by package-merge. Every frame has its own, so it must be quick.

export const SYMBOLS: u32 = 16;
const MAX_CODE_LENGTH: u32 = 8;
/** An item is a weight, and in its low bits its symbol or this, which marks a package of two items. */
const PACKAGE: u64 = 16;
const TAG_BITS: u64 = 5;
const LIST_BYTES: usize = 32 * 8;

/** u8 for each symbol. A length of 0 means no code. A code's first bit is its lowest. */
export const codeLengths: usize = memory.data(16, 16);
export const codes: usize = memory.data(16, 16);
/** A list of u64 items, lightest first, for each code length. The first holds the symbols alone. */
const lists: usize = memory.data(8 * 32 * 8, 8);

function itemAt(level: u32, index: u32): u64 {
  return load<u64>(lists + <usize>level * LIST_BYTES + index * 8);
}

function setItem(level: u32, index: u32, item: u64): void {
  store<u64>(lists + <usize>level * LIST_BYTES + index * 8, item);
}

/** Returns how many symbols there are. */
function sortSymbols(counts: usize, everySymbol: bool): u32 {
  let used: u32 = 0;
  for (let symbol: u32 = 0; symbol < SYMBOLS; symbol++) {
    const count = <u64>load<u32>(counts + symbol * 4);
    if (count == 0 && !everySymbol) continue;
    const item = (count << TAG_BITS) | symbol;
    let index = used++;
    for (; index > 0 && itemAt(0, index - 1) > item; index--) setItem(0, index, itemAt(0, index - 1));
    setItem(0, index, item);
  }
  return used;
}

/** Merges the symbols with the pairs of the level below, and returns the length of the list. */
function mergeLevel(level: u32, used: u32, below: u32): u32 {
  const length = used + (below >> 1);
  for (let index: u32 = 0, leaf: u32 = 0, pair: u32 = 0; index < length; index++) {
    const weight = (itemAt(level - 1, pair) >> TAG_BITS) + (itemAt(level - 1, pair + 1) >> TAG_BITS);
    const packaged = select<u64>((weight << TAG_BITS) | PACKAGE, u64.MAX_VALUE, pair + 1 < below);
    const symbol = select<u64>(itemAt(0, leaf), u64.MAX_VALUE, leaf < used);
    const takesSymbol = <u32>(symbol < packaged);
    setItem(level, index, min(symbol, packaged));
    leaf += takesSymbol;
    pair += (1 - takesSymbol) * 2;
  }
  return length;
}

/** Canonical codes, as `assignCodes` in protocol/frame-format.ts gives a decoder. */
function assignCodes(): void {
  const lengths = v128.load(codeLengths);
  for (let length: u32 = 1, code: u32 = 0; length <= MAX_CODE_LENGTH; length++, code <<= 1) {
    let symbols = i8x16.bitmask(i8x16.eq(lengths, i8x16.splat(<i8>length)));
    for (; symbols != 0; symbols &= symbols - 1, code++) {
      const reversed = ((((<u64>code * 0x80200802) & 0x0884422110) * 0x0101010101) >> 32) & 255;
      store<u8>(codes + ctz(symbols), reversed >> (8 - length));
    }
  }
}

/**
 * Gives a code to each symbol that has one of the u32 `counts`, or to every symbol. There must be two or more.
 * Returns the bits that the counted symbols then take.
 */
export function chooseCodes(counts: usize, everySymbol: bool): f64 {
  const used = sortSymbols(counts, everySymbol);
  for (let level: u32 = 1, length = used; level < MAX_CODE_LENGTH; level++) length = mergeLevel(level, used, length);
  memory.fill(codeLengths, 0, SYMBOLS);
  let bits: u64 = 0;
  for (let level = <i32>MAX_CODE_LENGTH - 1, taken = used * 2 - 2; level >= 0; level--) {
    let packages: u32 = 0;
    for (let index: u32 = 0; index < taken; index++) packages += <u32>((itemAt(level, index) & PACKAGE) != 0);
    for (let leaf: u32 = 0; leaf < taken - packages; leaf++) {
      const at = codeLengths + <usize>(itemAt(0, leaf) & 15);
      store<u8>(at, load<u8>(at) + 1);
      bits += itemAt(0, leaf) >> TAG_BITS;
    }
    taken = packages * 2;
  }
  assignCodes();
  return <f64>bits;
}
