import { WorkerCalls } from '../runtime/worker-calls.js';
import { betweenness } from './betweenness.js';
import { communities } from './communities.js';
import { components } from './components.js';
import { pagerank } from './pagerank.js';
import type { Topology } from './topology.js';

export { topologyOf, type Topology } from './topology.js';

const ALGORITHMS = { pagerank, component: components, community: communities, betweenness };

/** The measures that need the whole graph. Degrees are not among them: the graph keeps those current. */
export type AlgorithmName = keyof typeof ALGORITHMS;

/** A value for each slot, NaN where no node is. `previous`, by the same slots, keeps the numbers of communities. */
export function computeMeasure(name: AlgorithmName, topology: Topology, previous?: Float64Array): Float64Array {
  return ALGORITHMS[name](topology, previous);
}

export type MeasureRequest = Parameters<typeof computeMeasure>;

/** Computes measures off the calling thread. Each has a thread of its own, so that a slow one holds up no other. */
export class MeasureWorker {
  private readonly threads = new Map<AlgorithmName, WorkerCalls<MeasureRequest>>();
  private closed = false;

  async compute(name: AlgorithmName, topology: Topology, previous?: Float64Array): Promise<Float64Array> {
    try {
      return await this.threadFor(name).call([name, topology, name === 'community' ? previous : undefined]);
    } catch (error) {
      throw new Error(`${name}() was not computed: ${(error as Error).message}`, { cause: error });
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.threads.values()].map((thread) => thread.stop()));
  }

  private threadFor(name: AlgorithmName): WorkerCalls<MeasureRequest> {
    if (this.closed) throw new Error('it is closed');
    let thread = this.threads.get(name);
    if (!thread || thread.ended) this.threads.set(name, (thread = new WorkerCalls('measures/worker.js')));
    return thread;
  }
}
