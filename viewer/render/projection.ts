/** Where each node stands on the canvas and on the screen. Drawing, labels and picking all read it, so they agree. */
import { Vector3 } from 'three';
import type { Camera } from './camera.js';
import { STRONG, type ViewBuffers } from './view-buffers.js';

const EDGE_SAMPLE = 1000;
const SHORTEST_USUAL_LENGTH = 0.01;

function median(values: Float32Array): number | undefined {
  return values.sort()[values.length >> 1];
}

export class Projection {
  width = 1;
  height = 1;
  /** x, y, z in scene space, and the radius in pixels, which is 0 for a node that is not drawn. */
  places = new Float32Array(0);
  /** x and y in pixels, and the depth. */
  screen = new Float32Array(0);
  /** An edge's median length on the canvas. */
  usualLength = 1;
  private zoom = 1;

  constructor(private readonly buffers: ViewBuffers) {}

  update(positions: Float32Array, camera: Camera): void {
    const { count, sizes, colours } = this.picture;
    if (this.places.length !== count * 4) {
      this.places = new Float32Array(count * 4);
      this.screen = new Float32Array(count * 3);
    }
    const { places, screen, width, height } = this;
    const { fitDistance } = camera;
    this.place(positions, camera);
    const m = camera.matrix().elements;
    const usualRadius = this.usualRadius();
    this.zoom = fitDistance / camera.distance;
    for (let node = 0; node < count; node++) {
      const x = places[node * 4];
      const y = places[node * 4 + 1];
      const z = places[node * 4 + 2];
      const depth = (screen[node * 3 + 2] = m[3] * x + m[7] * y + m[11] * z + m[15]);
      screen[node * 3] = ((1 + (m[0] * x + m[4] * y + m[8] * z + m[12]) / depth) * width) / 2;
      screen[node * 3 + 1] = ((1 - (m[1] * x + m[5] * y + m[9] * z + m[13]) / depth) * height) / 2;
      // Nodes grow more slowly than the gaps between them, so that zooming in clears a crowd.
      const radius =
        depth > camera.lens.near ? sizes[node] * usualRadius * Math.min(Math.sqrt(fitDistance / depth), 3) : 0;
      places[node * 4 + 3] = radius > 0 ? Math.max(radius, colours[node * 4 + 3] === STRONG ? 3 : 1) : 0;
    }
  }

  radiusOf(node: number): number {
    return this.places[node * 4 + 3];
  }

  placeOf(node: number): Vector3 {
    return new Vector3().fromArray(this.places, node * 4);
  }

  /** The front node under a pixel, or else the nearest within `reach` of its rim, or -1. */
  pick(x: number, y: number, reach: number): number {
    const { screen, places } = this;
    const { colours } = this.picture;
    let best = -1;
    let bestCost = Infinity;
    for (let node = 0; node * 4 < places.length; node++) {
      const radius = places[node * 4 + 3];
      const dx = screen[node * 3] - x;
      const dy = screen[node * 3 + 1] - y;
      const gap = Math.sqrt(dx * dx + dy * dy) - radius;
      if (radius === 0 || !(gap <= reach)) continue;
      const cost = gap > 0 ? gap : -colours[node * 4 + 3] - 1 / (1 + screen[node * 3 + 2]);
      if (cost < bestCost) [best, bestCost] = [node, cost];
    }
    return best;
  }

  /** The median length of a node's edges on the canvas, or 0. */
  reachOf(node: number): number {
    const { ends } = this.picture;
    const own: number[] = [];
    for (let at = 0; at < ends.length; at += 2) if (ends[at] === node || ends[at + 1] === node) own.push(at / 2);
    return median(Float32Array.from(own, (edge) => this.lengthOf(edge))) ?? 0;
  }

  /** Roughly how many times over this many edges cover the part of the screen that the graph takes. */
  layersOf(edgeCount: number): number {
    return (edgeCount * this.usualLength) / (Math.min(this.width, this.height) * this.zoom);
  }

  private lengthOf(edge: number): number {
    const { places } = this;
    const from = this.buffers.ends[edge * 2] * 4;
    const to = this.buffers.ends[edge * 2 + 1] * 4;
    return Math.hypot(places[from] - places[to], places[from + 1] - places[to + 1], places[from + 2] - places[to + 2]);
  }

  private place(positions: Float32Array, { origin, scale }: Camera): void {
    const { places } = this;
    const { count, ends } = this.picture;
    for (let node = 0; node < count; node++) {
      places[node * 4] = (positions[node * 3] - origin.x) * scale;
      places[node * 4 + 1] = (positions[node * 3 + 1] - origin.y) * scale;
      places[node * 4 + 2] = (positions[node * 3 + 2] - origin.z) * scale;
    }
    const lengths = new Float32Array(Math.min(ends.length / 2, EDGE_SAMPLE)).map((_, edge) => this.lengthOf(edge));
    this.usualLength = Math.max(median(lengths) ?? 1, SHORTEST_USUAL_LENGTH);
  }

  /** Smaller where there are many nodes, or where short edges pack them into tight clusters. */
  private usualRadius(): number {
    const side = Math.min(this.width, this.height);
    const byCount = (0.19 * side) / Math.sqrt(this.buffers.ranking.length);
    const bySpacing = (0.3 * this.usualLength * side) / 2;
    return Math.min(Math.max(Math.min(byCount, Math.max(bySpacing, byCount * 0.6)), 1.2), 6.5);
  }
}
