/** The view's edges as the shader reads them. */
import type { Client, ViewEdge } from '../../client/index.js';
import type { Styling } from '../styling/styling.js';

const ENDS_COLOUR = -1;
/** A curve costs ten times what a line does, and in a larger view parallel edges cannot be told apart anyway. */
const MAX_CURVED_EDGES = 3000;
/** A bend of 200 would put the curve's control point as far from the line as the edge is long. */
const BEND_STEP = 28;
const WIDEST_FAN = 90;
const BEND_FACTOR = 100;

export class EdgeBuffers {
  /** Shuffled, so that any prefix is a fair sample. */
  edges: ViewEdge[] = [];
  /** Four floats for each edge: the indexes of its ends, its colour, and its width + 100 × its bend. */
  rows = new Float32Array(0);
  /** The same, for the edges of the marked node. */
  highlightedRows = new Float32Array(0);
  /** Whether some edges are parallel or loops, and are drawn apart. */
  curved = false;
  directed = true;
  /** The geometric mean, over the edges, of the lower degree of their two ends. */
  usualDegree = 1;

  constructor(private readonly client: Client) {}

  get count(): number {
    return this.edges.length;
  }

  /** How far the curve's control point lies to the left of the line, as a share of its length. */
  bendOf(edge: number): number {
    return Math.floor(this.rows[edge * 4 + 3] / BEND_FACTOR) / 200;
  }

  readView(styling: Styling, hiddenTypes: Set<string | undefined>): void {
    const { client } = this;
    const edges: ViewEdge[] = (this.edges = []);
    for (const edge of client.edges.values()) {
      if (hiddenTypes.has(edge.edge_type)) continue;
      const swap = Math.floor((((edges.length + 1) * 0.6180339887) % 1) * (edges.length + 1));
      edges.push(edges[swap]);
      edges[swap] = edge;
    }
    const colours = styling.coloursEdgesByType ? styling.edgeColours : undefined;
    const rows = (this.rows = new Float32Array(edges.length * 4));
    edges.forEach((edge, at) => {
      rows[at * 4] = client.indexOf(edge.source);
      rows[at * 4 + 1] = client.indexOf(edge.target);
      rows[at * 4 + 2] = colours?.colourOf(edge.edge_type) ?? ENDS_COLOUR;
      rows[at * 4 + 3] = styling.widthOf(edge);
    });
    this.curved = false;
    if (edges.length <= MAX_CURVED_EDGES) this.fanOut();
  }

  /** Writes each node's degree into its row of `looks`. */
  countDegrees(looks: Float32Array): void {
    const { rows } = this;
    for (let at = 3; at < looks.length; at += 4) looks[at] = 0;
    for (let at = 0; at < rows.length; at += 4) {
      looks[rows[at] * 4 + 3]++;
      looks[rows[at + 1] * 4 + 3]++;
    }
    let logSum = 0;
    for (let at = 0; at < rows.length; at += 4)
      logSum += Math.log(Math.min(looks[rows[at] * 4 + 3], looks[rows[at + 1] * 4 + 3]));
    this.usualDegree = Math.exp(logSum / this.count) || 1;
  }

  /** Highlights a node's edges (-1 for no node), and returns the node and its neighbours. */
  highlight(node: number): number[] {
    const { rows } = this;
    const own: number[] = [];
    const ends = node < 0 ? [] : [node];
    for (let at = 0; node >= 0 && at < rows.length; at += 4) {
      if (rows[at] !== node && rows[at + 1] !== node) continue;
      own.push(rows[at], rows[at + 1], rows[at + 2], rows[at + 3]);
      ends.push(rows[at] === node ? rows[at + 1] : rows[at]);
    }
    this.highlightedRows = Float32Array.from(own);
    return ends;
  }

  private fanOut(): void {
    const { edges, rows } = this;
    const bundles = new Map<string, number[]>();
    edges.forEach(({ source, target }, at) => {
      const pair = source < target ? `${source} ${target}` : `${target} ${source}`;
      bundles.set(pair, [...(bundles.get(pair) ?? []), at]);
    });
    for (const bundle of bundles.values()) {
      const step = Math.min(BEND_STEP, WIDEST_FAN / (bundle.length - 1));
      bundle.sort((a, b) => edges[a].id - edges[b].id);
      bundle.forEach((at, rank) => {
        const { source, target } = edges[at];
        const bend = source === target ? rank * 3 : (rank - (bundle.length - 1) / 2) * (source < target ? step : -step);
        rows[at * 4 + 3] += BEND_FACTOR * Math.round(bend);
        this.curved ||= bundle.length > 1 || source === target;
      });
    }
  }
}
