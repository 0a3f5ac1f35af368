/** First positions. While these functions run, an x of NaN marks a node that is still to be placed. */
import type { Graph } from '../graph/graph.js';
import { NO_SLOT } from '../graph/slots.js';
import { eachOf, type Work } from '../runtime/work.js';
import { noise } from './noise.js';
import { naturalRadius, spreadOf, type Dimensions } from './scale.js';

const FLOAT32_MAX = 3.4028234e38;
const OUTLIER_RADII = 8;
const NODES_A_STEP = 512;
const ORIGIN = [0, 0, 0];

function toFloat32Range(value: number): number {
  return Math.max(-FLOAT32_MAX, Math.min(FLOAT32_MAX, value));
}

/** Puts a node within `reach` of a point, at a spot that its id decides. */
function scatter(
  graph: Graph,
  positions: Float32Array,
  slot: number,
  point: number[],
  reach: number,
  flat: boolean,
): void {
  const seed = graph.nodes.id[slot] * 3;
  const distance = reach * (flat ? Math.sqrt : Math.cbrt)(0.02 + 0.98 * noise(seed));
  const height = flat ? 0 : 2 * noise(seed + 1) - 1;
  const angle = 2 * Math.PI * noise(seed + 2);
  const across = distance * Math.sqrt(1 - height * height);
  positions[slot * 3] = toFloat32Range(point[0] + across * Math.cos(angle));
  positions[slot * 3 + 1] = toFloat32Range(point[1] + across * Math.sin(angle));
  positions[slot * 3 + 2] = toFloat32Range(point[2] + distance * height);
}

function forEachNeighbour({ nodes, edges }: Graph, slot: number, visit: (neighbour: number) => void): void {
  const { source, target, nextOut, nextIn } = edges.rows;
  for (let edge = nodes.rows.firstOut[slot]; edge !== NO_SLOT; edge = nextOut[edge]) {
    if (edges.alive.has(edge)) visit(target[edge]);
  }
  for (let edge = nodes.rows.firstIn[slot]; edge !== NO_SLOT; edge = nextIn[edge]) {
    if (edges.alive.has(edge)) visit(source[edge]);
  }
}

/** A neighbour that lies far outside the drawing counts only if there is no other. */
function amidPlacedNeighbours(
  graph: Graph,
  positions: Float32Array,
  slot: number,
  centre: number[],
  radius: number,
): number[] | undefined {
  const sum = [0, 0, 0];
  let total = 0;
  forEachNeighbour(graph, slot, (neighbour) => {
    const at = neighbour * 3;
    if (Number.isNaN(positions[at])) return;
    const out = Math.hypot(positions[at] - centre[0], positions[at + 1] - centre[1], positions[at + 2] - centre[2]);
    const weight = Math.min(1, (OUTLIER_RADII * radius) / out) ** 3;
    for (let axis = 0; axis < 3; axis++) sum[axis] += positions[at + axis] * weight;
    total += weight;
  });
  return total > 0 ? sum.map((moment) => moment / total) : undefined;
}

/** Places new nodes beside their neighbours, and those that have none among the rest, at the drawing's own scale. */
export function* placeBesideNeighbours(
  graph: Graph,
  positions: Float32Array,
  slots: number[],
  dimensions: Dimensions = 3,
): Work<void> {
  if (slots.length === 0) return;
  const { nodes } = graph;
  for (const slot of slots) positions[slot * 3] = NaN;
  const spread = spreadOf(positions, (slot) => nodes.alive.has(slot), nodes.slotCount);
  if (!spread) {
    // Smaller than it will be, so that the graph unfolds.
    const reach = naturalRadius(nodes.count) / 2;
    return yield* eachOf(slots, (slot) => scatter(graph, positions, slot, ORIGIN, reach, dimensions === 2));
  }

  const centre = dimensions === 2 ? spread.centre.with(2, 0) : spread.centre;
  const flat = spread.flat || dimensions === 2;
  const radius = spread.radius || naturalRadius(nodes.count);
  // Far from the origin, a smaller gap would be lost in a 32-bit float's rounding.
  const gap = Math.max(radius / 2 / Math.cbrt(nodes.count), Math.hypot(...centre) * 2 ** -21);
  const waiting = (slot: number): boolean => Number.isNaN(positions[slot * 3]);
  let visited = 0;
  function* spreadFrom(queue: number[]): Work<void> {
    for (const slot of queue) {
      if (++visited % NODES_A_STEP === 0) yield;
      const point = waiting(slot) && amidPlacedNeighbours(graph, positions, slot, centre, radius);
      if (!point) continue;
      scatter(graph, positions, slot, dimensions === 2 ? point.with(2, 0) : point, gap, flat);
      forEachNeighbour(graph, slot, (neighbour) => waiting(neighbour) && queue.push(neighbour));
    }
  }
  yield* spreadFrom([...slots]);
  for (const slot of slots) {
    if (!waiting(slot)) continue;
    scatter(graph, positions, slot, centre, Math.max(radius * 1.5, gap), flat);
    const neighbours: number[] = [];
    forEachNeighbour(graph, slot, (neighbour) => neighbours.push(neighbour));
    yield* spreadFrom([slot, ...neighbours]);
  }
}

/** Gives every node a position: its own if it came with one, else a seeded start. In 2 dimensions z is left at 0. */
export function* seedPositions(graph: Graph, positions: Float32Array, dimensions: Dimensions = 3): Work<void> {
  const { nodes } = graph;
  const unplaced: number[] = [];
  yield* nodes.alive.each((slot) => {
    if (!nodes.hasPosition(slot)) return void unplaced.push(slot);
    for (let at = slot * 3; at < slot * 3 + dimensions; at++)
      positions[at] = toFloat32Range(nodes.rows.position[at] || 0);
  }, NODES_A_STEP * 16);
  yield* placeBesideNeighbours(graph, positions, unplaced, dimensions);
}
