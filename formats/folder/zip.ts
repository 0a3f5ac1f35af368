import { Readable } from 'node:stream';
import { crc32, createInflateRaw } from 'node:zlib';
import { GraphError } from '../../graph/records.js';
import { orUndefined } from '../../runtime/or-undefined.js';
import { CHUNK_BYTES, chunksOf, type Source } from '../bytes.js';
import type { BinaryFormat } from '../reader.js';
import { listed, NoGraphError } from '../remarks.js';
import { byName, isSkipped } from './members.js';

const [END, END_64, ENTRY, LOCAL] = [0x06054b50, 0x06064b50, 0x02014b50, 0x04034b50];
const [STORED, DEFLATED] = [0, 8];
/** A field with this value has its real value in a zip64 record. */
const SEE_ZIP64 = 0xffffffff;

interface ZipEntry {
  name: string;
  method: number;
  isEncrypted: boolean;
  isLink: boolean;
  checksum: number;
  storedSize: number;
  offset: number;
}

const damaged = (): GraphError => new GraphError('the zip archive is cut short or damaged');

function lastRecord(file: Buffer, signature: number, before: number): number {
  const mark = Buffer.alloc(4);
  mark.writeUInt32LE(signature);
  return file.lastIndexOf(mark, before);
}

/** The central directory. A read past the end throws a RangeError. */
function* entriesOf(file: Buffer): Generator<ZipEntry> {
  const end = lastRecord(file, END, file.length);
  if (end === -1) throw damaged();
  let [count, at] = [file.readUInt16LE(end + 10), file.readUInt32LE(end + 16)];
  const end64 = count === 0xffff || at === SEE_ZIP64 ? lastRecord(file, END_64, end) : -1;
  if (end64 !== -1) [count, at] = [32, 48].map((field) => Number(file.readBigUInt64LE(end64 + field)));
  for (; count > 0; count--) {
    if (file.readUInt32LE(at) !== ENTRY) throw damaged();
    const extras = at + 46 + file.readUInt16LE(at + 28);
    const comment = extras + file.readUInt16LE(at + 30);
    let wide = extras;
    while (wide < comment && file.readUInt16LE(wide) !== 1) wide += 4 + file.readUInt16LE(wide + 2);
    const [, storedSize, offset] = [24, 20, 42]
      .map((field) => file.readUInt32LE(at + field))
      .map((value) => (value === SEE_ZIP64 ? Number(file.readBigUInt64LE((wide += 8) - 4)) : value));
    yield {
      name: file
        .toString('utf8', at + 46, extras)
        .replaceAll('\\', '/')
        .replace(/^(\.\/)+/, ''),
      method: file.readUInt16LE(at + 10),
      isEncrypted: (file.readUInt16LE(at + 8) & 1) === 1,
      isLink: file.readUInt16LE(at + 40) >>> 12 === 0o12,
      checksum: file.readUInt32LE(at + 16),
      storedSize,
      offset,
    };
    at = comment + file.readUInt16LE(at + 32);
  }
}

/** Decompresses as a stream, so the uncompressed size that the archive declares is never trusted. */
async function* bytesOf(
  file: Buffer,
  { method, isEncrypted, checksum, storedSize, offset }: ZipEntry,
): AsyncGenerator<Buffer> {
  if (isEncrypted) throw new GraphError('it has a password; unpack it first');
  if (method !== STORED && method !== DEFLATED)
    throw new GraphError('it is packed by another method than deflate; unpack it first');
  if (offset + 30 > file.length || file.readUInt32LE(offset) !== LOCAL) throw damaged();
  const start = offset + 30 + file.readUInt16LE(offset + 26) + file.readUInt16LE(offset + 28);
  const stored = chunksOf(file.subarray(start, start + storedSize));
  let sum = 0;
  try {
    const chunks =
      method === STORED ? stored : Readable.from(stored).pipe(createInflateRaw({ chunkSize: CHUNK_BYTES }));
    for await (const chunk of chunks as AsyncIterable<Buffer>) {
      sum = crc32(chunk, sum);
      yield chunk;
    }
  } catch {
    throw damaged();
  }
  if (sum !== checksum) throw damaged();
}

/** An archive is read as the folder that it would unpack to. Nothing is written to disk. */
export const zip: BinaryFormat = {
  name: 'zip',
  magic: /^504b0[35]0[46]/,
  maxBytes: 2 ** 30,
  async read(file, path, sources) {
    const entries = orUndefined(() => [...entriesOf(file)])?.filter(({ name }) => !name.endsWith('/'));
    if (!entries) throw damaged();
    if (entries.some(({ name }) => name === 'content.xml'))
      throw new NoGraphError('this is an OpenDocument file; save it as .xlsx');
    if (entries.some(({ name }) => name === 'Project_xml'))
      throw new NoGraphError("this is Gephi's project file; export it as GEXF");
    const escapesArchive = ({ name, isLink }: ZipEntry): boolean => isLink || /^(\/|[a-z]:)|(^|\/)\.\.\//i.test(name);
    const unread = entries.filter(escapesArchive).map(({ name }) => name);
    if (unread.length > 0)
      sources.remarks.warn(`${path}: these entries lead out of the archive, and are not read: ${listed(unread, 5)}`);
    const members = entries
      .filter((entry) => !escapesArchive(entry) && !isSkipped(entry.name))
      .map((entry): Source => ({ path: `${path}/${entry.name}`, name: entry.name, bytes: () => bytesOf(file, entry) }));
    await sources.readFolder(path, members.sort(byName));
  },
};
