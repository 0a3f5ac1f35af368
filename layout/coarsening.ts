/** Makes a smaller version of a graph, in which each node stands for a cluster. */
import { renumberSprings, type Level } from './level.js';
import { noise } from './noise.js';
import type { Dimensions } from './scale.js';

export interface Coarsening {
  /** It has at most about half the nodes. */
  coarse: Level;
  /** By node of the finer level: its cluster, and its x, y, z from that cluster's centre. */
  cluster: Int32Array;
  offsets: Float32Array;
}

const ISOLATED_NODES_PER_CLUSTER = 4;
/** The radius of a cluster that held all the mass. */
const WHOLE_RADIUS = 0.5;

export function coarsen(level: Level, dimensions: Dimensions): Coarsening {
  const { cluster, clusterCount } = clustersOf(closestNeighbours(level));
  const points = centresOf(level, cluster, clusterCount);
  const room = { ends: new Int32Array(level.ends.length), strengths: new Float32Array(level.strengths.length) };
  const coarse = { nodeCount: clusterCount, points, ...renumberSprings(level, cluster, clusterCount, room) };
  return { coarse, cluster, offsets: offsetsOf(level, cluster, points, dimensions) };
}

/** Each node's neighbour with the strongest spring for their masses, or -1. This makes clusters grow evenly. */
function closestNeighbours({ nodeCount, points, ends, strengths }: Level): Int32Array {
  const closest = new Int32Array(nodeCount).fill(-1);
  const closeness = new Float32Array(nodeCount);
  for (let spring = 0; spring < strengths.length; spring++) {
    const one = ends[spring * 2];
    const other = ends[spring * 2 + 1];
    // Without noise, ties in a mesh or a chain would all break the same way, and join it into one cluster.
    const density = (strengths[spring] * (1 + noise(spring) / 4)) / (points[one * 4 + 3] * points[other * 4 + 3]);
    if (density > closeness[one]) {
      closeness[one] = density;
      closest[one] = other;
    }
    if (density > closeness[other]) {
      closeness[other] = density;
      closest[other] = one;
    }
  }
  return closest;
}

/** Clusters each node with its closest neighbour, like a round of Borůvka's algorithm. Isolated nodes are grouped. */
function clustersOf(closest: Int32Array): { cluster: Int32Array; clusterCount: number } {
  const root = closest.map((_, node) => node);
  const rootOf = (node: number): number => {
    while (root[node] !== node) node = root[node] = root[root[node]];
    return node;
  };
  for (let node = 0, isolated = 0, firstIsolated = 0; node < closest.length; node++) {
    if (closest[node] === -1 && isolated++ % ISOLATED_NODES_PER_CLUSTER === 0) firstIsolated = node;
    const one = rootOf(node);
    const other = rootOf(closest[node] === -1 ? firstIsolated : closest[node]);
    root[Math.max(one, other)] = Math.min(one, other);
  }
  const cluster = new Int32Array(closest.length);
  let clusterCount = 0;
  for (let node = 0; node < closest.length; node++)
    cluster[node] = root[node] === node ? clusterCount++ : cluster[root[node]];
  return { cluster, clusterCount };
}

function centresOf({ nodeCount, points }: Level, cluster: Int32Array, clusterCount: number): Float32Array {
  const centres = new Float32Array(clusterCount * 4);
  for (let node = 0; node < nodeCount; node++) {
    const at = cluster[node] * 4;
    const share = points[node * 4 + 3] / (centres[at + 3] += points[node * 4 + 3]);
    for (let axis = 0; axis < 3; axis++) centres[at + axis] += (points[node * 4 + axis] - centres[at + axis]) * share;
  }
  return centres;
}

/** Each node's offset from its cluster's centre, limited to a radius that depends on the cluster's mass. */
function offsetsOf(
  { nodeCount, points }: Level,
  cluster: Int32Array,
  centres: Float32Array,
  dimensions: Dimensions,
): Float32Array {
  const offsets = new Float32Array(nodeCount * 3);
  for (let node = 0; node < nodeCount; node++) {
    const at = cluster[node] * 4;
    const radius = WHOLE_RADIUS * (dimensions === 2 ? Math.sqrt(centres[at + 3]) : Math.cbrt(centres[at + 3]));
    let squared = radius * radius;
    for (let axis = 0; axis < 3; axis++)
      squared += (offsets[node * 3 + axis] = points[node * 4 + axis] - centres[at + axis]) ** 2;
    for (let axis = 0; axis < 3; axis++) offsets[node * 3 + axis] *= radius / Math.sqrt(squared);
  }
  return offsets;
}
