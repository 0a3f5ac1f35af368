import { constants, PerformanceObserver, type NodeGCPerformanceDetail } from 'node:perf_hooks';

/** Calls the listener soon after each full garbage collection, for as long as the process runs. */
export function afterFullCollections(listener: () => void): void {
  new PerformanceObserver((list) => {
    const kinds = list
      .getEntries()
      .map((entry) => (entry as unknown as { detail: NodeGCPerformanceDetail }).detail.kind);
    if (kinds.includes(constants.NODE_PERFORMANCE_GC_MAJOR)) listener();
  }).observe({ type: 'gc' });
}
