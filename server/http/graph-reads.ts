import type { ReadGraph, PlacedGraph } from '../../graph/placed-graph.js';
import type { Work } from '../../runtime/work.js';
import type { Content } from './content.js';

/** Content with positions in it is kept this many times as long as it took, so a flood costs about a tenth of a core. */
const KEEP_FACTOR = 10;
const LONGEST_KEEP_MS = 10_000;

/** A read that is too short to need a pause. */
export function glance<Result>(read: ReadGraph, look: (placed: PlacedGraph) => Result): Promise<Result> {
  // eslint-disable-next-line require-yield
  return read(function* (placed) {
    return look(placed);
  });
}

/** Content that is costly to make, so requests share it. None gets a graph older than the one it arrived to. */
export class SharedContent {
  private kept: { lineage: object; version: number; content: Promise<Content> } | undefined;

  constructor(
    private readonly read: ReadGraph,
    private readonly make: (placed: PlacedGraph) => Work<Content>,
    private readonly lasts: 'briefly' | 'until the graph changes',
  ) {}

  async get(): Promise<Content> {
    const { lineage, version } = await glance(this.read, ({ graph: { lineage, version } }) => ({ lineage, version }));
    if (this.kept?.lineage === lineage && this.kept.version >= version) return this.kept.content;
    const startedAt = performance.now();
    this.kept = { lineage, version, content: this.read(this.make) };
    const forget = (): void => {
      if (this.kept?.lineage === lineage && this.kept.version === version) this.kept = undefined;
    };
    this.kept.content.then(() => {
      const keepMs = Math.min(LONGEST_KEEP_MS, (performance.now() - startedAt) * KEEP_FACTOR);
      if (this.lasts === 'briefly') setTimeout(forget, keepMs).unref();
    }, forget);
    return this.kept.content;
  }
}
