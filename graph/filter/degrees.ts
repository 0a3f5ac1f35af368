import type { Work } from '../../runtime/work.js';
import { grown, nextCapacity } from '../columns.js';
import type { Graph } from '../graph.js';
import type { SlotSet } from './slot-set.js';

const EDGES_A_SLICE = 65_536;

/** One of the three degrees of every node, over a set of edges. */
export class Degrees {
  private counts: Uint32Array;
  private readonly countsSources: boolean;
  private readonly countsTargets: boolean;

  private constructor(
    private readonly graph: Graph,
    name: string,
  ) {
    this.counts = new Uint32Array(graph.nodes.slotCount);
    this.countsSources = name !== 'in_degree()' || !graph.directed;
    this.countsTargets = name !== 'out_degree()' || !graph.directed;
  }

  static *over(graph: Graph, name: string, edges: SlotSet): Work<Degrees> {
    const degrees = new Degrees(graph, name);
    yield* edges.each((edge) => degrees.count(edge, 1), EDGES_A_SLICE);
    return degrees;
  }

  of(slot: number): number {
    return slot < this.counts.length ? this.counts[slot] : 0;
  }

  count(edge: number, sign: 1 | -1): void {
    const { nodes, edges } = this.graph;
    if (this.counts.length < nodes.slotCount) this.counts = grown(this.counts, nextCapacity(nodes.slotCount));
    if (this.countsSources) this.counts[edges.source[edge]] += sign;
    if (this.countsTargets) this.counts[edges.target[edge]] += sign;
  }
}
