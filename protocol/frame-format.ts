/** The compact dialect's frames, as docs/protocol.md specifies them. wasm/frames/ packs the same bits. */

export const DELTA_FRAME = 1;
export const KEY_FRAME = 2;

/** Bits of a frame's second byte. A placement's first byte has `WERE_STILL` too. */
export const WERE_STILL = 1;
export const SECOND_ORDER = 2;
export const SPARSE = 4;
export const GAP_BITS_SHIFT = 3;

export const STEP_OFFSET = 2;
export const CODE_LENGTHS_OFFSET = 6;
export const DELTA_HEADER_BYTES = 14;

/** Symbols 0 to 14 give the width of a node's three residuals. */
export const SYMBOLS = 16;
export const JUMP = 15;
export const MAX_CODE_LENGTH = 8;

/** A node's state: three f32 for its position, and three i16 for its last move. */
export const STATE_BYTES = 18;

/** A MessagePack map never starts with either byte. */
export function isFrame(message: Uint8Array): boolean {
  return message[0] === DELTA_FRAME || message[0] === KEY_FRAME;
}

export class FrameError extends Error {
  override readonly name = 'FrameError';
}

/** Fills `codes` with the canonical prefix code of each symbol, its first bit lowest. */
export function assignCodes(lengths: Uint8Array, codes: Uint8Array): void {
  let code = 0;
  for (let length = 1; length <= MAX_CODE_LENGTH; length++, code <<= 1) {
    for (let symbol = 0; symbol < SYMBOLS; symbol++) {
      if (lengths[symbol] !== length) continue;
      if (code >= 1 << length) throw new FrameError('the frame has more codes than its code lengths allow');
      let reversed = 0;
      for (let bit = 0; bit < length; bit++) reversed = (reversed << 1) | ((code >> bit) & 1);
      codes[symbol] = reversed;
      code++;
    }
  }
}
