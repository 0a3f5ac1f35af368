/** First positions. While these functions run, an x of NaN marks a node that is still to be placed. */
import { NO_SLOT } from '../graph/columns.js';
import type { Graph } from '../graph/graph.js';
import { noise } from './noise.js';
import { naturalRadius, spreadOf, type Dimensions } from './scale.js';

const FLOAT32_MAX = 3.4028234e38;
const OUTLIER_RADII = 8;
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
  for (let edge = nodes.firstOut[slot]; edge !== NO_SLOT; edge = edges.nextOut[edge]) {
    if (edges.alive[edge] === 1) visit(edges.target[edge]);
  }
  for (let edge = nodes.firstIn[slot]; edge !== NO_SLOT; edge = edges.nextIn[edge]) {
    if (edges.alive[edge] === 1) visit(edges.source[edge]);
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
export function placeBesideNeighbours(
  graph: Graph,
  positions: Float32Array,
  slots: number[],
  dimensions: Dimensions = 3,
): void {
  if (slots.length === 0) return;
  const { nodes } = graph;
  for (const slot of slots) positions[slot * 3] = NaN;
  const spread = spreadOf(positions, nodes.alive, nodes.slotCount);
  if (!spread) {
    // Smaller than it will be, so that the graph unfolds.
    const reach = naturalRadius(nodes.count) / 2;
    for (const slot of slots) scatter(graph, positions, slot, ORIGIN, reach, dimensions === 2);
    return;
  }

  const centre = dimensions === 2 ? spread.centre.with(2, 0) : spread.centre;
  const flat = spread.flat || dimensions === 2;
  const radius = spread.radius || naturalRadius(nodes.count);
  // Far from the origin, a smaller gap would be lost in a 32-bit float's rounding.
  const gap = Math.max(radius / 2 / Math.cbrt(nodes.count), Math.hypot(...centre) * 2 ** -21);
  const waiting = (slot: number): boolean => Number.isNaN(positions[slot * 3]);
  const spreadFrom = (queue: number[]): void => {
    for (const slot of queue) {
      const point = waiting(slot) && amidPlacedNeighbours(graph, positions, slot, centre, radius);
      if (!point) continue;
      scatter(graph, positions, slot, dimensions === 2 ? point.with(2, 0) : point, gap, flat);
      forEachNeighbour(graph, slot, (neighbour) => waiting(neighbour) && queue.push(neighbour));
    }
  };
  spreadFrom([...slots]);
  for (const slot of slots) {
    if (!waiting(slot)) continue;
    scatter(graph, positions, slot, centre, Math.max(radius * 1.5, gap), flat);
    const neighbours: number[] = [];
    forEachNeighbour(graph, slot, (neighbour) => neighbours.push(neighbour));
    spreadFrom(neighbours);
  }
}

/** Gives every node a position: its own if it came with one, else a seeded start. In 2 dimensions z is left at 0. */
export function seedPositions(graph: Graph, positions: Float32Array, dimensions: Dimensions = 3): void {
  const { nodes } = graph;
  const unplaced: number[] = [];
  for (let slot = 0; slot < nodes.slotCount; slot++) {
    if (nodes.alive[slot] === 0) continue;
    if (!nodes.hasPosition(slot)) unplaced.push(slot);
    else
      for (let at = slot * 3; at < slot * 3 + dimensions; at++) positions[at] = toFloat32Range(nodes.position[at] || 0);
  }
  placeBesideNeighbours(graph, positions, unplaced, dimensions);
}
