import { adjacencyOf, simplify, type Adjacency } from './adjacency.js';
import { seededShuffle } from './shuffle.js';
import { liveSlots, type Topology } from './topology.js';

/** Up to this many nodes, paths are counted from every one. */
const EXACT_NODES = 2000;
/** Above that, sources are sampled within this budget of node and edge visits, which takes a few seconds. */
const SAMPLE_VISITS = 2e8;
const MIN_SOURCES = 64;
/** Only ratios of path counts matter. Counting in this unit leaves room for 1e598 paths, as a large grid has. */
const ONE_PATH = 1e-290;

/** Brandes's algorithm, on fewest hops and unnormalised. */
export function betweenness(topology: Topology): Float64Array {
  const { alive, source, target, directed } = topology;
  const adjacency = simplify(adjacencyOf(alive.length, source, target, !directed));
  const { first, neighbours } = adjacency;
  const slots = liveSlots(topology);
  // No path starts at a node without outgoing edges, so those are not sampled.
  const starts = slots.filter((slot) => first[slot] < first[slot + 1]);
  const affordable = Math.max(MIN_SOURCES, Math.floor(SAMPLE_VISITS / (slots.length + neighbours.length)));
  const sample =
    slots.length <= EXACT_NODES ? starts : seededShuffle(starts).subarray(0, Math.min(EXACT_NODES, affordable));

  const search = new PathSearch(adjacency);
  const scores = new Float64Array(alive.length);
  let counted = 0;
  for (const start of sample) if (search.addDependencies(start, scores)) counted++;
  const factor = starts.length / Math.max(counted, 1) / (directed ? 1 : 2);
  return scores.map((score, slot) => (alive[slot] === 1 ? score * factor : NaN));
}

/** A breadth-first search that reuses its arrays for each source. */
class PathSearch {
  private readonly queue: Int32Array;
  /** -1 where the search has not been. */
  private readonly hops: Int32Array;
  private readonly paths: Float64Array;
  /** What each shortest path to a node passes back to the node before it. */
  private readonly credit: Float64Array;

  constructor(private readonly adjacency: Adjacency) {
    const nodeCount = adjacency.first.length - 1;
    this.queue = new Int32Array(nodeCount);
    this.hops = new Int32Array(nodeCount).fill(-1);
    this.paths = new Float64Array(nodeCount);
    this.credit = new Float64Array(nodeCount);
  }

  /** Adds each node's share of the shortest paths from `start`. Returns false if they are too many to count. */
  addDependencies(start: number, scores: Float64Array): boolean {
    const { queue, hops, paths } = this;
    const reached = this.countPaths(start);
    let allPaths = 0;
    for (let index = 0; index < reached; index++) allPaths += paths[queue[index]];
    const countable = allPaths < Infinity;
    if (countable) this.passCreditBack(reached, scores);
    for (let index = 0; index < reached; index++) hops[queue[index]] = -1;
    return countable;
  }

  private countPaths(start: number): number {
    const { queue, hops, paths } = this;
    const { first, neighbours } = this.adjacency;
    queue[0] = start;
    hops[start] = 0;
    paths[start] = ONE_PATH;
    let reached = 1;
    for (let index = 0; index < reached; index++) {
      const node = queue[index];
      const further = hops[node] + 1;
      for (let at = first[node], end = first[node + 1]; at < end; at++) {
        const neighbour = neighbours[at];
        if (hops[neighbour] === -1) {
          hops[neighbour] = further;
          paths[neighbour] = paths[node];
          queue[reached++] = neighbour;
        } else if (hops[neighbour] === further) paths[neighbour] += paths[node];
      }
    }
    return reached;
  }

  private passCreditBack(reached: number, scores: Float64Array): void {
    const { queue, hops, paths, credit } = this;
    const { first, neighbours } = this.adjacency;
    for (let index = reached - 1; index > 0; index--) {
      const node = queue[index];
      const further = hops[node] + 1;
      let sum = 0;
      for (let at = first[node], end = first[node + 1]; at < end; at++) {
        if (hops[neighbours[at]] === further) sum += credit[neighbours[at]];
      }
      scores[node] += sum * paths[node];
      credit[node] = sum + 1 / paths[node];
    }
  }
}
