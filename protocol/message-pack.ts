import { Packr, type Options } from 'msgpackr';
import { SievecastError } from './errors.js';
import { theLimit, type Limits } from './limits.js';
import { unpackKeepingKeys } from './unpack.js';

/** Plain MessagePack with no extension, so that any language can read it. msgpackr's types lack `skipValues`. */
const options: Options & { skipValues: unknown[] } = {
  useRecords: false,
  variableMapSize: true,
  skipValues: [undefined],
  encodeUndefinedAsNil: true,
  // A key named `toJSON` in a user's metadata is data, and not a method.
  useToJSON: false,
};
const packr = new Packr(options);

export function packMessage(message: object): Uint8Array {
  return packr.pack(message);
}

export function unpackMessage(bytes: Uint8Array, limits: Limits): unknown {
  checkShape(bytes, limits);
  try {
    return unpackKeepingKeys(bytes);
  } catch {
    throw malformed('is malformed');
  }
}

function malformed(cause: string): SievecastError {
  return new SievecastError('invalid_message', `the MessagePack message ${cause}`);
}

/** Bytes after the marker, for the values of a fixed size from 0xca to 0xd3. */
const NUMBER_BYTES = [4, 8, 1, 2, 4, 8, 1, 2, 4, 8];

/** msgpackr trusts declared lengths, recurses without limit and runs extensions, so the structure is checked first. */
function checkShape(bytes: Uint8Array, limits: Limits): void {
  let at = 0;
  const readLength = (size: number): number => {
    let length = 0;
    for (const end = at + size; at < end; at++) length = length * 256 + (bytes[at] ?? 0);
    return length;
  };
  const skipSized = (size: number): void => {
    const length = readLength(size);
    at += length;
  };
  const valuesLeft = [1];
  while (valuesLeft.length > 0) {
    if (valuesLeft[valuesLeft.length - 1]-- === 0) {
      valuesLeft.pop();
      continue;
    }
    if (at >= bytes.length) throw malformed('ends too soon');
    const marker = bytes[at++];
    if (marker < 0x80 || marker >= 0xe0 || marker === 0xc0 || marker === 0xc2 || marker === 0xc3) continue;
    if (marker < 0x90) valuesLeft.push((marker & 15) * 2);
    else if (marker < 0xa0) valuesLeft.push(marker & 15);
    else if (marker < 0xc0) at += marker & 31;
    else if (marker >= 0xca && marker <= 0xd3) at += NUMBER_BYTES[marker - 0xca];
    else if (marker >= 0xd9 && marker <= 0xdb) skipSized(1 << (marker - 0xd9));
    else if (marker >= 0xdc) valuesLeft.push(readLength(2 << (marker & 1)) * (marker >= 0xde ? 2 : 1));
    // msgpackr writes JavaScript's undefined as this extension.
    else if (marker === 0xd4 && bytes[at] === 0) at += 2;
    else throw malformed('holds a type that JSON lacks (with msgpackr, set useRecords to false)');
    if (valuesLeft.length > limits.maxNesting + 1) {
      throw new SievecastError('invalid_message', `the message nests deeper than ${theLimit(limits, 'maxNesting')}`);
    }
  }
  if (at !== bytes.length) throw malformed(at > bytes.length ? 'ends too soon' : 'has bytes after its end');
}
