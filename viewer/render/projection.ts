/** Where each node stands in the scene and on the screen. Drawing, labels and picking all read it, so they agree. */
import { Vector3 } from 'three';
import type { Camera } from './camera.js';
import type { EdgeBuffers } from './edge-buffers.js';
import { FAINT, STRONG, type NodeBuffers } from './node-buffers.js';

const EDGE_SAMPLE = 1000;
const SMALLEST_RADIUS = 1;
/** Below this typical radius, colours and sizes can no longer be told apart. */
const SPECK_RADIUS = 1.7;
const LARGEST_USUAL_RADIUS = 9;
/** A node's radius relative to the typical distance between nodes on the screen. */
const RADIUS_BY_SPACING = 0.27;
/** A node's radius relative to the typical edge length, so that edges stay visible between their ends. */
const RADIUS_BY_EDGE = 0.2;
const CURVE_STEPS = 8;

function median(values: Float32Array): number | undefined {
  return values.sort()[values.length >> 1];
}

export class ScreenProjection {
  width = 1;
  height = 1;
  /** x, y, z in scene space, and the radius in pixels, which is 0 for a node that is not drawn. */
  places = new Float32Array(0);
  /** x and y in pixels, and the depth. */
  screen = new Float32Array(0);
  /** An edge's median length, in the scene and on the screen. */
  usualLength = 1;
  usualPixels = 1;
  /** Roughly how many times over the edges cover the part of the screen where the nodes are. */
  coverage = 0;

  constructor(
    private readonly nodes: NodeBuffers,
    private readonly edges: EdgeBuffers,
  ) {}

  update(camera: Camera): void {
    const { count, sizes, looks } = this.nodes;
    this.project(camera);
    const { places, screen } = this;
    const { spacing, area, onScreen } = this.crowding();
    this.measureEdges(area);
    // Sizes follow the free space, so nodes in a dense core stay small and separate, and grow on zooming in.
    const byCount = (Math.sqrt(this.width * this.height) / 30) * Math.max(onScreen, 1) ** -0.3;
    const byRoom = Math.min(
      Math.max(spacing * RADIUS_BY_SPACING, SPECK_RADIUS),
      byCount,
      LARGEST_USUAL_RADIUS,
      this.width / 55,
    );
    const smallest = Math.max(Math.min(byCount * 0.45, byRoom, 2), SMALLEST_RADIUS);
    const usualRadius = Math.min(Math.max((this.usualPixels || Infinity) * RADIUS_BY_EDGE, byRoom * 0.6), byRoom);
    const { distance, lens } = camera;
    for (let node = 0; node < count; node++) {
      const depth = screen[node * 3 + 2];
      const radius = sizes[node] * usualRadius * Math.min(Math.sqrt(distance / depth), 1.6);
      const isDrawn = depth > lens.near && looks[node * 4 + 2] > 0;
      places[node * 4 + 3] = isDrawn ? Math.max(radius, looks[node * 4 + 1] === STRONG ? 3 : smallest) : 0;
    }
  }

  radiusOf(node: number): number {
    return this.nodes.shown[node] ? this.places[node * 4 + 3] : 0;
  }

  placeOf(node: number): Vector3 {
    return new Vector3().fromArray(this.places, node * 4);
  }

  isOnScreen(node: number): boolean {
    const { screen } = this;
    const [x, y] = [screen[node * 3], screen[node * 3 + 1]];
    return screen[node * 3 + 2] > 0 && x >= 0 && y >= 0 && x < this.width && y < this.height;
  }

  /** The front node under a pixel, or else the nearest within `reach` of its rim, or -1. */
  pick(x: number, y: number, reach: number): number {
    const { screen, nodes } = this;
    let best = -1;
    let bestCost = Infinity;
    for (let node = 0; node < nodes.ids.length; node++) {
      const radius = this.radiusOf(node);
      const dx = screen[node * 3] - x;
      const dy = screen[node * 3 + 1] - y;
      const gap = Math.sqrt(dx * dx + dy * dy) - radius;
      if (radius === 0 || !(gap <= reach)) continue;
      const cost = gap > 0 ? gap : -2 - nodes.emphasisOf(node) - 1 / (1 + screen[node * 3 + 2] + radius * 1e-4);
      if (cost < bestCost) [best, bestCost] = [node, cost];
    }
    return best;
  }

  /** The nearest edge within `reach` of a pixel, or -1. Faint edges are skipped. */
  pickEdge(x: number, y: number, reach: number): number {
    const { nodes, edges } = this;
    const steps = edges.curved ? CURVE_STEPS : 1;
    const isClear = (node: number): boolean => this.radiusOf(node) > 0 && nodes.emphasisOf(node) !== FAINT;
    let best = -1;
    for (let edge = 0; edge < edges.count; edge++) {
      if (!isClear(edges.rows[edge * 4]) || !isClear(edges.rows[edge * 4 + 1])) continue;
      for (let step = 0; step < steps; step++) {
        const [fromX, fromY] = this.pointOn(edge, step / steps);
        const [toX, toY] = this.pointOn(edge, (step + 1) / steps);
        const [dx, dy] = [toX - fromX, toY - fromY];
        const share = Math.min(Math.max(((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy), 0), 1);
        const gap = Math.hypot(fromX + share * dx - x, fromY + share * dy - y);
        if (gap < reach) [best, reach] = [edge, gap];
      }
    }
    return best;
  }

  /** The pixel that lies this share of the way along an edge, on the curve that the shader draws. */
  pointOn(edge: number, share: number): [x: number, y: number] {
    const { screen, edges } = this;
    const [from, to] = [edges.rows[edge * 4] * 3, edges.rows[edge * 4 + 1] * 3];
    const [dx, dy] = [screen[to] - screen[from], screen[to + 1] - screen[from + 1]];
    const aside = 2 * share * (1 - share) * edges.bendOf(edge);
    return [screen[from] + share * dx + aside * dy, screen[from + 1] + share * dy - aside * dx];
  }

  /** The median length of a node's edges in the scene, or 0. */
  reachOf(node: number): number {
    const { rows } = this.edges;
    const own: number[] = [];
    for (let at = 0; at < rows.length; at += 4) if (rows[at] === node || rows[at + 1] === node) own.push(at / 4);
    return median(Float32Array.from(own, (edge) => this.lengthOf(edge))) ?? 0;
  }

  private lengthOf(edge: number): number {
    const { rows } = this.edges;
    return this.placeOf(rows[edge * 4]).distanceTo(this.placeOf(rows[edge * 4 + 1]));
  }

  private project(camera: Camera): void {
    const { count, positions } = this.nodes;
    if (this.places.length !== count * 4) {
      this.places = new Float32Array(count * 4);
      this.screen = new Float32Array(count * 3);
    }
    const { places, screen, width, height } = this;
    const { origin, scale } = camera.space;
    const m = camera.matrix().elements;
    for (let node = 0; node < count; node++) {
      const x = (places[node * 4] = (positions[node * 3] - origin.x) * scale.x);
      const y = (places[node * 4 + 1] = (positions[node * 3 + 1] - origin.y) * scale.y);
      const z = (places[node * 4 + 2] = (positions[node * 3 + 2] - origin.z) * scale.z);
      const depth = (screen[node * 3 + 2] = m[3] * x + m[7] * y + m[11] * z + m[15]);
      screen[node * 3] = ((1 + (m[0] * x + m[4] * y + m[8] * z + m[12]) / depth) * width) / 2;
      screen[node * 3 + 1] = ((1 - (m[1] * x + m[5] * y + m[9] * z + m[13]) / depth) * height) / 2;
    }
  }

  /** Estimates, with a grid, the typical spacing of nodes in pixels and the area that they cover. */
  private crowding(): { spacing: number; area: number; onScreen: number } {
    const { screen, width, height } = this;
    const { sizes } = this.nodes;
    const visible = this.nodes.ranking.filter((node) => this.isOnScreen(node));
    const side = Math.min(Math.sqrt((width * height * 3) / Math.max(visible.length, 1)), Math.min(width, height) / 4);
    const columns = Math.ceil(width / side);
    const cells = new Float32Array(columns * Math.ceil(height / side));
    let total = 0;
    for (const node of visible) {
      cells[Math.floor(screen[node * 3 + 1] / side) * columns + Math.floor(screen[node * 3] / side)] +=
        sizes[node] ** 2;
      total += sizes[node] ** 2;
    }
    // A geometric mean changes smoothly as the camera moves, and no single cluster dominates it.
    const usualLoad = Math.exp(cells.reduce((sum, load) => sum + load * Math.log(load || 1), 0) / total) || 1;
    return {
      spacing: side / Math.sqrt(usualLoad),
      area: (Math.max(total, 1) / usualLoad) * side ** 2,
      onScreen: visible.length,
    };
  }

  private measureEdges(area: number): void {
    const { screen, edges } = this;
    const { shown } = this.nodes;
    const isAhead = (node: number): boolean => shown[node] > 0 && screen[node * 3 + 2] > 0;
    const sampled = Math.min(edges.count, EDGE_SAMPLE);
    const pixels: number[] = [];
    let ink = 0;
    for (let edge = 0; edge < sampled; edge++) {
      const [from, to] = [edges.rows[edge * 4], edges.rows[edge * 4 + 1]];
      if (!isAhead(from) || !isAhead(to) || !(this.isOnScreen(from) || this.isOnScreen(to))) continue;
      pixels.push(Math.hypot(screen[from * 3] - screen[to * 3], screen[from * 3 + 1] - screen[to * 3 + 1]));
      ink += Math.min(pixels.at(-1)!, Math.sqrt(area) / 2);
    }
    this.usualLength = median(new Float32Array(sampled).map((_, edge) => this.lengthOf(edge))) || 1;
    this.usualPixels = median(Float32Array.from(pixels)) ?? 0;
    this.coverage = (ink * edges.count) / Math.max(sampled, 1) / area;
  }
}
