/** Reads files in a process of its own, which needs --expose-gc, and prints what each read cost. */
import { readFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { readGraphFiles } from '../../formats/read.js';
import { loadPeer } from '../peers.js';

export interface ReadCost {
  edges: number;
  cpuMs: number;
  /** The most that was alive, beyond what was before the read. */
  peakMb: number;
}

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

function liveBytes(): number {
  gc!();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** A collection costs time, so memory has a read of its own. It is sampled where the read pauses, about 8 times, and at its end. */
async function peakMbOf(path: string, cpuMs: number): Promise<number> {
  // The last match of any pattern keeps its whole text alive.
  /./.test('.');
  // Compiled code lets go of the last read's objects only over several collections.
  for (let round = 0; round < 3; round++) {
    await nextTurn();
    gc!();
  }
  const before = liveBytes();
  let peak = 0;
  let next = performance.now();
  const sample = (): void => {
    peak = Math.max(peak, liveBytes() - before);
    next = performance.now() + cpuMs / 8;
  };
  let ticker = setImmediate(function tick() {
    if (performance.now() > next) sample();
    ticker = setImmediate(tick);
  });
  await ourReader(path, sample);
  clearImmediate(ticker);
  return peak / 2 ** 20;
}

const [reader, runs, ...paths] = process.argv.slice(2);
const read = reader === 'peer' ? await peerReader() : ourReader;
const costs: ReadCost[][] = [];
for (const path of paths) {
  const ofPath: ReadCost[] = [];
  // The first read loads the libraries and warms the compiler.
  await read(path, () => {});
  for (let run = 0; run < Number(runs); run++) {
    const before = process.cpuUsage();
    const edges = await read(path, () => {});
    const { user, system } = process.cpuUsage(before);
    ofPath.push({ edges, cpuMs: (user + system) / 1000, peakMb: 0 });
  }
  if (reader !== 'peer') ofPath[0].peakMb = await peakMbOf(path, ofPath[0].cpuMs);
  costs.push(ofPath);
}
console.log(JSON.stringify(costs));
