import { Column } from '../graph/column.js';
import type { Graph } from '../graph/graph.js';
import { MeasureWorker, topologyOf, type AlgorithmName } from '../measures/measures.js';
import type { Log } from '../runtime/log.js';
import type { LiveGraph } from './live-graph.js';

/** A measure of every node. Ids ascend. */
export interface MeasureValues {
  ids: Uint32Array;
  values: Float64Array;
}

/** Takes a name such as `pagerank()`. */
export type ComputeMeasure = (name: string) => Promise<MeasureValues>;

interface Measure {
  latest?: MeasureValues;
  /** What `LiveMeasures.topology` was when `latest` was computed. */
  topology: number;
  running?: Promise<void>;
  /** True during a background computation, and the pause after it. */
  isRefreshing?: boolean;
}

const SHORTEST_PAUSE_MS = 100;
const RETRY_MS = 1000;

function columnOf({ nodes: { id, slotCount } }: Graph, { ids, values }: MeasureValues): Column {
  const bySlot = new Float64Array(slotCount).fill(NaN);
  for (let slot = 0, at = 0; slot < slotCount; slot++) {
    while (at < ids.length && ids[at] < id[slot]) at++;
    if (at < ids.length && ids[at] === id[slot]) bySlot[slot] = values[at];
  }
  return Column.ofNumbers(bySlot);
}

/** Keeps the computed measures that someone uses in step with the graph. The old values serve until new ones come. */
export class LiveMeasures {
  private readonly measures = new Map<string, Measure>();
  private readonly worker = new MeasureWorker();
  /** Counts the changes in which a node or an edge came or went. */
  private topology = 0;
  private isClosed = false;

  /** A relay gives `compute`, which asks its origin. */
  constructor(
    private readonly live: LiveGraph,
    private readonly onNews: () => void,
    private readonly log: Log,
    private readonly compute: ComputeMeasure = (name) => this.computeHere(name),
  ) {}

  /** Call in the step that serves each new version or copy of the graph. */
  follow(previous: Graph): void {
    const { graph } = this.live;
    const isNewCopy = graph.nodes.rows !== previous.nodes.rows;
    const isRewired = isNewCopy
      ? graph.lineage !== previous.lineage
      : graph.nodes.alive !== previous.nodes.alive || graph.edges.alive !== previous.edges.alive;
    if (isRewired || graph.directed !== previous.directed) this.topology++;
    if (!isNewCopy) return;
    for (const [name, { latest }] of this.measures) if (latest) graph.measures.set(name, columnOf(graph, latest));
  }

  /** Resolves once the graph has values that are at least as new as it is now. */
  async current(name: string): Promise<MeasureValues> {
    const measure = this.named(name);
    for (const wanted = this.topology; measure.topology < wanted;) {
      await (measure.running ??= this.run(name, measure).finally(() => (measure.running = undefined)));
    }
    return measure.latest!;
  }

  /** Computes a stale measure again, and then pauses for as long as that took, so a feed costs at most half a core. */
  refresh(name: string): void {
    const measure = this.named(name);
    if (measure.topology === this.topology || measure.isRefreshing || this.isClosed) return;
    const startedAt = performance.now();
    const pauseFor = (milliseconds: number): void => {
      setTimeout(() => {
        measure.isRefreshing = false;
        if (measure.topology < this.topology) this.onNews();
      }, milliseconds).unref();
    };
    measure.isRefreshing = true;
    this.current(name).then(
      () => pauseFor(Math.max(SHORTEST_PAUSE_MS, performance.now() - startedAt)),
      (error: Error) => {
        if (!this.isClosed) this.log.warn({ reason: error.message }, `${name} keeps its old values`);
        pauseFor(RETRY_MS);
      },
    );
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.worker.close();
  }

  private named(name: string): Measure {
    if (!this.measures.has(name)) this.measures.set(name, { topology: -1 });
    return this.measures.get(name)!;
  }

  private async run(name: string, measure: Measure): Promise<void> {
    const { topology } = this;
    const latest = await this.compute(name);
    Object.assign(measure, { latest, topology });
    this.live.graph.measures.set(name, columnOf(this.live.graph, latest));
    this.onNews();
  }

  private async computeHere(name: string): Promise<MeasureValues> {
    const { topology, idsBySlot, previous } = await this.live.read(function* ({ graph }) {
      const idsBySlot = graph.nodes.id.slice(0, graph.nodes.slotCount);
      // Only communities keep their numbers from one computation to the next.
      const column = name === 'community()' ? graph.measures.get(name) : undefined;
      const previous = column && new Float64Array(idsBySlot.length).map((_, slot) => column.number(slot));
      return { topology: yield* topologyOf(graph), idsBySlot, previous };
    });
    const valuesBySlot = await this.worker.compute(name.slice(0, -2) as AlgorithmName, topology, previous);
    let count = 0;
    for (let slot = 0; slot < idsBySlot.length; slot++) {
      if (Number.isNaN(valuesBySlot[slot])) continue;
      idsBySlot[count] = idsBySlot[slot];
      valuesBySlot[count++] = valuesBySlot[slot];
    }
    return { ids: idsBySlot.subarray(0, count), values: valuesBySlot.subarray(0, count) };
  }
}
