import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { GraphError } from '../../graph/records.js';
import { zipOf } from './containers.js';
import { CASES, fixture, readFolder, readInMemory, type Content } from './reading.js';
import { seededRandom } from '../support/random.js';

const isBinary = (name: string) => /\.(parquet|xlsx|zip)$/.test(name);

function filesOf(names: string[]): [string, Buffer][] {
  return names.flatMap((name): [string, Buffer][] =>
    statSync(fixture(name)).isDirectory()
      ? filesOf(readdirSync(fixture(name)).map((inner) => join(name, inner)))
      : [[name, readFileSync(fixture(name))]],
  );
}

const SAMPLES = [
  ...CASES.filter((item) => !item.expect.refused).map(({ name, files }) => ({ name, files: filesOf(files) })),
  { name: 'sif', files: [['cells.sif', Buffer.from('a pp b c\nb pd c\nd\n')]] as [string, Buffer][] },
].map((sample) => ({ ...sample, isFolder: sample.files[0][0].includes('/') }));

const SAVED: Record<string, (name: string, text: string) => [string, Content]> = {
  CRLF: (name, text) => [name, text.replaceAll('\n', '\r\n')],
  'a byte-order mark': (name, text) => [name, `\ufeff${text}`],
  'UTF-16': (name, text) => [name, Buffer.from(`\ufeff${text}`, 'utf16le')],
  'trailing blank lines': (name, text) => [name, `${text}\n\n \n`],
  'a name in capitals': (name, text) => [name.includes('/') ? name.replace(/\.md$/, '.MD') : name.toUpperCase(), text],
};

test.each(SAMPLES.filter(({ files }) => !isBinary(files[0][0])))(
  '$name gives the same graph however it is saved',
  async ({ files, isFolder }) => {
    const graphOf = async (saved: [string, Content][]) => {
      const named = Object.fromEntries(saved);
      const { format, graph, nodes, edges } = await (isFolder ? readFolder(named) : readInMemory(named));
      return { format, directed: graph.directed, nodes, edges };
    };
    const expected = await graphOf(files);
    for (const [way, save] of Object.entries(SAVED)) {
      const saved = files.map(([name, bytes]) => save(name, bytes.toString().replace('\ufeff', '')));
      expect({ way, ...(await graphOf(saved)) }).toEqual({ way, ...expected });
    }
  },
);

const INSERTED = [
  ...'"\n ,:;<>[]{}\\#*%@`-0',
  '',
  '',
  '->',
  '[[',
  '---\n',
  '-1',
  '1e999',
  '9999999999',
  '__proto__',
  'null',
  'é',
];
const RUNS = Number(process.env.FUZZ_RUNS ?? 25);

test.each(SAMPLES)(
  '$name, when mangled, is read or refused in one line that names the file',
  async ({ files, isFolder }) => {
    const random = seededRandom(20_261_223);
    const below = (limit: number) => Math.floor(random() * limit);
    for (let run = 0; run < RUNS; run++) {
      const mangled = files.map(([name, bytes]): [string, Buffer] => [name, bytes]);
      for (let cuts = 1 + below(3); cuts > 0; cuts--) {
        const file = mangled[below(mangled.length)];
        const [at, from] = [below(file[1].length + 1), below(file[1].length + 1)];
        const inserted = [
          Buffer.from(INSERTED[below(INSERTED.length)]),
          file[1].subarray(from, from + 30),
          Buffer.of(below(256)),
        ][below(3)];
        // A binary file keeps its length, or nothing past its index would be reached.
        const removed = isBinary(file[0]) ? inserted.length : [0, 1, 1, 7, 60, Infinity][below(6)];
        file[1] = Buffer.concat([file[1].subarray(0, at), inserted, file[1].subarray(at + removed)]);
      }
      const named = Object.fromEntries(mangled);
      await readInMemory(isFolder ? { 'notes.zip': zipOf(named) } : named).catch((error: Error) => {
        if (!(error instanceof GraphError)) throw error;
        expect(error.message).toMatch(/^[\w-]+\.\w+\b\P{Cc}*: \P{Cc}+$/u);
      });
    }
  },
);
