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
import type { ReadCost } from '../reading/read-once.js';

const READ_ONCE = fileURLToPath(new URL('../reading/read-once.ts', import.meta.url));

/** So that a collection frees all that it finds at once, and nothing else. */
const STEADY_HEAP = [
  '--expose-gc',
  '--no-flush-bytecode',
  '--no-concurrent-recompilation',
  '--no-concurrent-array-buffer-sweeping',
];

type GraphFile = ReturnType<typeof writeGraphFile>;

/** For each file, the cost of each run. */
async function costsOf(reader: 'sievecast' | 'peer', runs: number, files: GraphFile[]): Promise<ReadCost[][]> {
  const words = [
    ...process.execArgv,
    ...STEADY_HEAP,
    READ_ONCE,
    reader,
    String(runs),
    ...files.map(({ path }) => path),
  ];
  const costs = JSON.parse((await promisify(execFile)(process.execPath, words)).stdout) as ReadCost[][];
  files.forEach(({ path, edges }, at) => {
    if (costs[at][0].edges !== edges)
      throw new Error(`${reader} read ${costs[at][0].edges} of the ${edges} edges in ${path}.`);
  });
  return costs;
}

export async function run({ runs, quick }: BenchOptions): Promise<Finding[]> {
  const folder = mkdtempSync(join(tmpdir(), 'reading-'));
  const names = Object.keys(FORMATS);
  const share = quick ? 0.3 : 3;
  // The larger goes first, so that the smaller is read by code that is just as warm.
  const files = names.flatMap((name) => [share, share / 10].map((size) => writeGraphFile(folder, name, size)));
  const costs = await costsOf('sievecast', runs, files);
  const findings: Finding[] = [];

  for (const [at, format] of names.entries()) {
    const [time, smallTime] = [0, 1].map((size): Finding => ({
      name: `${format}, ${files[at * 2 + size].edges.toLocaleString('en-US')} edges: CPU time`,
      unit: 'ms',
      samples: costs[at * 2 + size].map(({ cpuMs }) => cpuMs),
    }));
    const [memory, smallMemory] = [0, 1].map((size): Finding => ({
      name: format,
      unit: 'MB',
      samples: [costs[at * 2 + size][0].peakMb],
    }));
    findings.push(
      time,
      ratio(`${format}: time for ten times the input`, time, smallTime, { atMost: 12 }),
      ratio(`${format}: memory for ten times the input`, memory, smallMemory, { atMost: 12 }),
    );
    if (format !== 'GEXF') continue;

    const name = `graphology-gexf ${peerVersion('graphology-gexf')}, the same file: CPU time`;
    const peer = await peerFinding({ name, unit: 'ms', note: 'one run' }, async () => {
      installPeers();
      return (await costsOf('peer', 1, [files[at * 2]]))[0].map(({ cpuMs }) => cpuMs);
    });
    findings.push(peer, ratio("GEXF: graphology-gexf's time over ours", peer, time, { atLeast: 1 }));
  }
  rmSync(folder, { recursive: true });
  return findings;
}
