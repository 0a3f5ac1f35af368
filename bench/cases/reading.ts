/** Whether reading a file grows in step with its size, and how GEXF compares with graphology-gexf. */
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { ratio, type BenchOptions, type Finding } from '../findings.js';
import { installPeers, peerFinding, peerVersion } from '../peers.js';
import { FORMATS, writeGraphFile } from '../reading/files.js';
import type { ReadTime } from '../reading/read-once.js';

const READ_ONCE = fileURLToPath(new URL('../reading/read-once.ts', import.meta.url));

/** So that a collection frees all that it finds at once, and nothing else. */
const STEADY_HEAP = [
  '--expose-gc',
  '--no-flush-bytecode',
  '--no-concurrent-recompilation',
  '--no-concurrent-array-buffer-sweeping',
];

type GraphFile = ReturnType<typeof writeGraphFile>;

async function readOnce<Result>(...words: string[]): Promise<Result> {
  const { stdout } = await promisify(execFile)(process.execPath, [
    ...process.execArgv,
    ...STEADY_HEAP,
    READ_ONCE,
    ...words,
  ]);
  return JSON.parse(stdout) as Result;
}

/** For each file, the CPU time of each run. */
async function timesOf(reader: 'sievecast' | 'peer', runs: number, files: GraphFile[]): Promise<number[][]> {
  const times = await readOnce<ReadTime[][]>(reader, String(runs), ...files.map(({ path }) => path));
  files.forEach(({ path, edges }, at) => {
    if (times[at][0].edges !== edges)
      throw new Error(`${reader} read ${times[at][0].edges} of the ${edges} edges in ${path}.`);
  });
  return times.map((ofFile) => ofFile.map(({ cpuMs }) => cpuMs));
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const folder = mkdtempSync(join(tmpdir(), 'reading-'));
  const share = quick ? 0.3 : 3;
  const findings: Finding[] = [];

  for (const format of Object.keys(FORMATS)) {
    const [tiny, ...files] = [0.01, share, share / 10].map((size) => writeGraphFile(folder, format, size));
    const [time, smallTime] = (await timesOf('sievecast', runs, files)).map((samples, at): Finding => ({
      name: `${format}, ${files[at].edges.toLocaleString('en-US')} edges: CPU time`,
      unit: 'ms',
      samples,
    }));
    const [memory, smallMemory] = await Promise.all(
      files.map(async ({ path }): Promise<Finding> => ({
        name: format,
        unit: 'MB',
        samples: [await readOnce<number>('memory', tiny.path, path)],
      })),
    );
    findings.push(
      time,
      ratio(`${format}: time for ten times the input`, time, smallTime, { atMost: 12 }),
      ratio(`${format}: memory for ten times the input`, memory, smallMemory, { atMost: 12 }),
    );
    if (format !== 'GEXF') continue;

    const name = `graphology-gexf ${peerVersion('graphology-gexf')}, the same file: CPU time`;
    const peer = await peerFinding({ name, unit: 'ms', note: 'one run' }, async () => {
      installPeers();
      return (await timesOf('peer', 1, [files[0]]))[0];
    });
    findings.push(peer, ratio("GEXF: graphology-gexf's time over ours", peer, time, { atLeast: 1 }));
  }
  rmSync(folder, { recursive: true });
  return findings;
}
