/** lmdb-js crashes the whole process on a file that it cannot use, so the file is checked first. */
import { spawnSync } from 'node:child_process';
import { closeSync, fstatSync, mkdirSync, openSync, readSync, statfsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const MAGIC = Buffer.from(Uint32Array.of(0xbeefc0de).buffer);
/** An LMDB file starts with two meta pages, of 4 KB to 64 KB each. */
const MIN_BYTES = 2 * 4096;
const HEADER_BYTES = 2 * 65_536;
/** Byte offsets in a meta page, for 64-bit builds. */
const META = { magic: 24, pageSize: 48, lastPage: 144 };
const MIN_FREE_BYTES = 2 ** 18;

/** Reads every value, and the list of free pages by a write that is rolled back. */
const READ_ALL = `
  const [library, path] = process.argv.slice(1);
  const { open, ABORT } = require(library);
  const root = open({ path, noSubdir: false, overlappingSync: false });
  for (const name of [...root.getKeys()]) {
    for (const entry of root.openDB(name, { encoding: 'binary', keyEncoding: 'binary' }).getRange());
  }
  root.transactionSync(() => (root.putSync('probe', Buffer.alloc(2 ** 24)), ABORT));`;

export function isDiskFull(dataDir: string): boolean {
  const { blocks, bavail, bsize } = statfsSync(dataDir);
  return blocks > 0 && bavail * bsize < MIN_FREE_BYTES;
}

/** The file size that the header's last page number implies. */
function declaredBytes(header: Buffer): number {
  if (header.indexOf(MAGIC) !== META.magic) return 0;
  const pageSize = header.readUInt32LE(META.pageSize);
  if (pageSize * 2 > HEADER_BYTES) return 0;
  const lastPages = [0, pageSize].map((start) => Number(header.readBigUInt64LE(start + META.lastPage)));
  return (Math.max(1, ...lastPages) + 1) * pageSize;
}

/** A short file may be valid, since LMDB need not write free pages at the end. A child process tries reading it. */
function isReadable(dataDir: string): boolean {
  const library = createRequire(import.meta.url).resolve('lmdb');
  return spawnSync(process.execPath, ['-e', READ_ALL, library, dataDir], { stdio: 'ignore' }).status === 0;
}

export function checkDataFile(dataDir: string): void {
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  closeSync(openSync(join(dataDir, 'lock.mdb'), 'a'));
  const header = Buffer.alloc(HEADER_BYTES);
  const file = openSync(join(dataDir, 'data.mdb'), 'a+');
  readSync(file, header, 0, HEADER_BYTES, 0);
  // Measured after reading the header, because a writer extends the file before it updates the header.
  const { size } = fstatSync(file);
  closeSync(file);
  if (size === 0) {
    if (isDiskFull(dataDir)) throw new Error('the disk is full');
    return;
  }
  if (!header.subarray(0, 64).includes(MAGIC)) throw new Error('its data.mdb is damaged, or not an LMDB file');
  const claimed = Math.max(declaredBytes(header), MIN_BYTES);
  if (size < claimed && (size < MIN_BYTES || size % 4096 !== 0 || !isReadable(dataDir))) {
    throw new Error(`its data.mdb is truncated, at ${size} of ${claimed} bytes: restore it from a backup`);
  }
}
