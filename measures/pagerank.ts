import kernelBytes from '#wasm/measures';
import type { Topology } from './topology.js';

/** The most that the ranks may differ from the exact ones, summed over all nodes. */
const MAX_ERROR = 1e-6;

/** The exports of wasm/measures.as.ts, which documents them. */
interface PagerankKernel extends Record<'alive' | 'sources' | 'targets' | 'ranks' | 'total', WebAssembly.Global> {
  memory: WebAssembly.Memory;
  reserve(slotCount: number, edgeCount: number): void;
  start(edgeCount: number, directed: boolean): void;
  sweep(): number;
}

const kernelModule = new WebAssembly.Module(kernelBytes);

/** By Gauss–Seidel sweeps, which take about half as many passes over the edges as the power method. */
export function pagerank({ alive, source, target, directed }: Topology): Float64Array {
  const kernel = new WebAssembly.Instance(kernelModule).exports as unknown as PagerankKernel;
  kernel.reserve(alive.length, source.length);
  const { buffer } = kernel.memory;
  new Uint8Array(buffer, kernel.alive.value >>> 0).set(alive);
  new Uint32Array(buffer, kernel.sources.value >>> 0).set(source);
  new Uint32Array(buffer, kernel.targets.value >>> 0).set(target);
  kernel.start(source.length, directed);
  while (kernel.sweep() > MAX_ERROR);
  const ranks = new Float64Array(buffer, kernel.ranks.value >>> 0, alive.length).slice();
  const total: number = kernel.total.value;
  for (let slot = 0; slot < ranks.length; slot++) ranks[slot] = alive[slot] === 1 ? ranks[slot] / total : NaN;
  return ranks;
}
