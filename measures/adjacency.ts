/** Compressed sparse rows: a node's neighbours are `neighbours[first[node]]` up to `neighbours[first[node + 1]]`. */
export interface Adjacency {
  first: Int32Array;
  neighbours: Int32Array;
}

/** Lists `to[edge]` under `from[edge]`, and with `bothWays` the reverse too. A self-loop is listed once. */
export function adjacencyOf(nodeCount: number, from: Uint32Array, to: Uint32Array, bothWays: boolean): Adjacency {
  const first = new Int32Array(nodeCount + 1);
  countEnds(first, from, to, bothWays);
  for (let node = 0; node < nodeCount; node++) first[node + 1] += first[node];
  const neighbours = new Int32Array(first[nodeCount]);
  // Each row is filled from its end, which leaves `first` at its start.
  for (let edge = from.length - 1; edge >= 0; edge--) {
    neighbours[--first[from[edge]]] = to[edge];
    if (bothWays && from[edge] !== to[edge]) neighbours[--first[to[edge]]] = from[edge];
  }
  return { first, neighbours };
}

function countEnds(counts: Int32Array, from: Uint32Array, to: Uint32Array, bothWays: boolean): void {
  for (let edge = 0; edge < from.length; edge++) {
    counts[from[edge]]++;
    if (bothWays && from[edge] !== to[edge]) counts[to[edge]]++;
  }
}

/** Drops parallel edges and self-loops, in place. */
export function simplify({ first, neighbours }: Adjacency): Adjacency {
  const nodeCount = first.length - 1;
  const lastSeenFrom = new Int32Array(nodeCount).fill(-1);
  let kept = 0;
  for (let node = 0, at = 0; node < nodeCount; node++) {
    lastSeenFrom[node] = node;
    for (const end = first[node + 1]; at < end; at++) {
      const neighbour = neighbours[at];
      if (lastSeenFrom[neighbour] === node) continue;
      lastSeenFrom[neighbour] = node;
      neighbours[kept++] = neighbour;
    }
    first[node + 1] = kept;
  }
  return { first, neighbours: neighbours.subarray(0, kept) };
}
