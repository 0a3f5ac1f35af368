/** Reads files in a process of its own, which needs --expose-gc, and prints what each read cost. */
import { readFileSync } from 'node:fs';
import { readGraphFiles } from '../../formats/read.js';
import { loadPeer } from '../peers.js';

export interface ReadTime {
  edges: number;
  cpuMs: number;
}

/** The heap is collected once it has grown this far past the peak so far, so no pause hides a much higher one. */
const SAMPLE_GROWTH = 1.25;

type Read = (path: string, onPause: () => void) => Promise<number>;

async function peerReader(): Promise<Read> {
  const { default: Graph } = await loadPeer<{ default: unknown }>('graphology');
  const { default: gexf } = await loadPeer<{ default: { parse(graph: unknown, text: string): { size: number } } }>(
    'graphology-gexf',
  );
  return async (path) => gexf.parse(Graph, readFileSync(path, 'utf8')).size;
}

const ourReader: Read = async (path, onPause) => {
  const { graph } = await readGraphFiles([path], { onProgress: ({ done }) => done && onPause() });
  onPause();
  return graph.edges.count;
};

function usedBytes(): number {
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** The most that is alive at a pause of the read or at its end, beyond what a tiny file of its format left. */
async function peakMbOf(tiny: string, path: string): Promise<number> {
  await ourReader(tiny, () => {});
  gc!();
  const before = usedBytes();
  let peak = 0;
  const sample = (): void => {
    if (usedBytes() - before <= peak * SAMPLE_GROWTH) return;
    gc!();
    peak = Math.max(peak, usedBytes() - before);
  };
  let ticker = setImmediate(function tick() {
    sample();
    ticker = setImmediate(tick);
  });
  await ourReader(path, sample);
  clearImmediate(ticker);
  return peak / 1e6;
}

/** For each file, its runs. The files take turns, after a round that loads the libraries and warms the compiler. */
async function timesOf(read: Read, runs: number, paths: string[]): Promise<ReadTime[][]> {
  const times = paths.map((): ReadTime[] => []);
  for (let run = 0; run <= runs; run++) {
    for (const [at, path] of paths.entries()) {
      const before = process.cpuUsage();
      const edges = await read(path, () => {});
      const { user, system } = process.cpuUsage(before);
      if (run > 0) times[at].push({ edges, cpuMs: (user + system) / 1000 });
    }
  }
  return times;
}

const [task, first, ...paths] = process.argv.slice(2);
const read = task === 'peer' ? await peerReader() : ourReader;
const result = task === 'memory' ? await peakMbOf(first, paths[0]) : await timesOf(read, Number(first), paths);
console.log(JSON.stringify(result));
