/** The Louvain method, with Leiden's queue of nodes to visit, and a second round of moves on the way back down. */
import { adjacencyOf, type Adjacency } from './adjacency.js';
import { seededShuffle } from './shuffle.js';
import type { Topology } from './topology.js';

/** An undirected graph in which a node may stand for many. A self-loop counts only in `volume`. */
export interface WeightedGraph extends Adjacency {
  /** Beside `neighbours`: how many edges each entry stands for. */
  weights: Int32Array;
  /** By node: the edge ends in it. */
  volume: Int32Array;
  totalVolume: number;
}

/** A community for each node, each below the number of nodes. */
export type Partition = Int32Array;

export function weightedGraphOf({ alive, source, target }: Topology): WeightedGraph {
  const { first, neighbours } = adjacencyOf(alive.length, source, target, true);
  const volume = new Int32Array(alive.length);
  countInto(volume, source);
  countInto(volume, target);
  const weights = new Int32Array(neighbours.length).fill(1);
  return { first, neighbours, weights, volume, totalVolume: source.length * 2 };
}

function countInto(counts: Int32Array, nodes: Uint32Array): void {
  for (let at = 0; at < nodes.length; at++) counts[nodes[at]]++;
}

export function singletons(nodeCount: number): Partition {
  const partition = new Int32Array(nodeCount);
  for (let node = 0; node < nodeCount; node++) partition[node] = node;
  return partition;
}

/** Raises a partition's modularity, in place. */
export function louvain(graph: WeightedGraph, partition: Partition): Partition {
  moveNodes(graph, partition);
  const count = renumber(partition);
  if (count === partition.length) return partition;
  const merged = louvain(aggregate(graph, partition, count), singletons(count));
  if (renumber(merged) === count) return partition;
  for (let node = 0; node < partition.length; node++) partition[node] = merged[partition[node]];
  moveNodes(graph, partition);
  return partition;
}

export function modularity({ alive, source, target }: Topology, partition: Partition): number {
  if (source.length === 0) return 0;
  const volume = new Float64Array(alive.length);
  let inside = 0;
  for (let edge = 0; edge < source.length; edge++) {
    volume[partition[source[edge]]]++;
    volume[partition[target[edge]]]++;
    if (partition[source[edge]] === partition[target[edge]]) inside++;
  }
  return volume.reduce((sum, ends) => sum - (ends / source.length / 2) ** 2, inside / source.length);
}

/** Moves each node to the community that gains most, and visits again only the neighbours that a move leaves behind. */
function moveNodes({ first, neighbours, weights, volume, totalVolume }: WeightedGraph, partition: Partition): void {
  const nodeCount = partition.length;
  const communityVolume = volumesOf(partition, volume, nodeCount);
  const weightTo = new Int32Array(nodeCount);
  const candidates = new Int32Array(nodeCount + 1);
  const queue = seededShuffle(singletons(nodeCount));
  const queued = new Uint8Array(nodeCount).fill(1);
  for (let head = 0, tail = 0, waiting = nodeCount; waiting > 0; waiting--) {
    const node = queue[head];
    if (++head === nodeCount) head = 0;
    queued[node] = 0;
    const end = first[node + 1];
    let candidateCount = 0;
    for (let at = first[node]; at < end; at++) {
      if (neighbours[at] === node) continue;
      const community = partition[neighbours[at]];
      // Written so that there is no branch to mispredict.
      candidates[candidateCount] = community;
      candidateCount += +(weightTo[community] === 0);
      weightTo[community] += weights[at];
    }

    // Gains are scaled to integers, so that rounding cannot move a node back and forth.
    const own = partition[node];
    communityVolume[own] -= volume[node];
    let best = own;
    let bestGain = weightTo[own] * totalVolume - communityVolume[own] * volume[node];
    for (let index = 0; index < candidateCount; index++) {
      const community = candidates[index];
      const gain = weightTo[community] * totalVolume - communityVolume[community] * volume[node];
      weightTo[community] = 0;
      if (gain <= bestGain) continue;
      best = community;
      bestGain = gain;
    }
    communityVolume[best] += volume[node];
    if (best === own) continue;

    partition[node] = best;
    for (let at = first[node]; at < end; at++) {
      const neighbour = neighbours[at];
      if (queued[neighbour] === 1 || partition[neighbour] === best) continue;
      queued[neighbour] = 1;
      queue[tail] = neighbour;
      if (++tail === nodeCount) tail = 0;
      waiting++;
    }
  }
}

function volumesOf(partition: Partition, volume: Int32Array, communityCount: number): Int32Array {
  const volumes = new Int32Array(communityCount);
  for (let node = 0; node < partition.length; node++) volumes[partition[node]] += volume[node];
  return volumes;
}

/** Numbers the communities from 0 without gaps, and returns how many there are. */
function renumber(partition: Partition): number {
  const numbers = new Int32Array(partition.length).fill(-1);
  let count = 0;
  for (let node = 0; node < partition.length; node++) {
    if (numbers[partition[node]] === -1) numbers[partition[node]] = count++;
    partition[node] = numbers[partition[node]];
  }
  return count;
}

/** The graph with a node for each community. */
function aggregate(graph: WeightedGraph, partition: Partition, count: number): WeightedGraph {
  const firstMember = new Int32Array(count).fill(-1);
  const nextMember = new Int32Array(partition.length);
  const volume = volumesOf(partition, graph.volume, count);
  for (let node = partition.length - 1; node >= 0; node--) {
    nextMember[node] = firstMember[partition[node]];
    firstMember[partition[node]] = node;
  }
  const first = new Int32Array(count + 1);
  const neighbours = new Int32Array(Math.min(graph.first[partition.length], count * count));
  const weights = new Int32Array(neighbours.length);
  const entryOf = new Int32Array(count).fill(-1);
  let entries = 0;
  for (let community = 0; community < count; community++) {
    for (let node = firstMember[community]; node !== -1; node = nextMember[node]) {
      for (let at = graph.first[node], end = graph.first[node + 1]; at < end; at++) {
        const other = partition[graph.neighbours[at]];
        if (other === community) continue;
        if (entryOf[other] < first[community]) neighbours[(entryOf[other] = entries++)] = other;
        weights[entryOf[other]] += graph.weights[at];
      }
    }
    first[community + 1] = entries;
  }
  return { first, neighbours, weights, volume, totalVolume: graph.totalVolume };
}
