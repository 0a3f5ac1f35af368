/** Two measures of a drawing that do not depend on its size, place or rotation. */
import type { Graph } from '../../graph/graph.js';

// Under jest each look-up of a global is slow, and took most of these tests' time.
const { sqrt } = Math;

export function distance(positions: ArrayLike<number>, a: number, b: number): number {
  const x = positions[a * 3] - positions[b * 3];
  const y = positions[a * 3 + 1] - positions[b * 3 + 1];
  const z = positions[a * 3 + 2] - positions[b * 3 + 2];
  return sqrt(x * x + y * y + z * z);
}

/** Evenly spaced slots of nodes that have an edge. Loose nodes are left out, since flinging them off proves nothing. */
function linkedSample({ nodes, edges }: Graph, size: number): number[] {
  const linked = Array.from({ length: nodes.slotCount }, (_, slot) => slot).filter((slot) => edges.at(slot).length > 0);
  const stride = Math.ceil(linked.length / size);
  return linked.filter((_, at) => at % stride === 0);
}

/** The mean length of an edge over the mean distance between two nodes. Lower is better; a random drawing gives 1. */
export function relativeEdgeLength(graph: Graph, positions: ArrayLike<number>): number {
  const { edges } = graph;
  let length = 0;
  for (let edge = 0; edge < edges.slotCount; edge++) {
    if (edges.alive.has(edge)) length += distance(positions, edges.source[edge], edges.target[edge]);
  }
  const sample = linkedSample(graph, 1000);
  let apart = 0;
  for (const a of sample) for (const b of sample) apart += distance(positions, a, b);
  return length / edges.count / (apart / sample.length / (sample.length - 1));
}

/** Of a node's k neighbours, the share that are among the k nodes nearest to it, as a mean. Higher is better. */
export function neighboursKept(graph: Graph, positions: ArrayLike<number>): number {
  const { nodes, edges } = graph;
  const sample = linkedSample(graph, 500);
  let sum = 0;
  for (const slot of sample) {
    const neighbours = new Set(edges.at(slot).flatMap((edge) => [edges.source[edge], edges.target[edge]]));
    neighbours.delete(slot);
    const k = neighbours.size;
    if (k === 0) continue;
    // In ascending order. The node itself is the nearest, so the k-th other stands at index k.
    const nearest = new Float64Array(k + 1).fill(Infinity);
    for (let other = 0; other < nodes.slotCount; other++) {
      const apart = distance(positions, slot, other);
      if (!(apart < nearest[k]) || !nodes.alive.has(other)) continue;
      let at = k;
      for (; at > 0 && nearest[at - 1] > apart; at--) nearest[at] = nearest[at - 1];
      nearest[at] = apart;
    }
    sum += [...neighbours].filter((neighbour) => distance(positions, slot, neighbour) <= nearest[k]).length / k;
  }
  return sum / sample.length;
}
