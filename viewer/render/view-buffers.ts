/** The view in flat arrays, by index into the client's `ids`: what is drawn, how large, and in which colour. */
import type { Client, ClientFilter } from '../../client/index.js';
import type { Palette } from '../palette.js';

export const FAINT = 0;
export const PLAIN = 128;
export const STRONG = 255;

export class ViewBuffers {
  count = 0;
  /** Red, green, blue and emphasis for each node. */
  colours = new Uint8Array(0);
  /** Each node's radius against the usual one. A hidden node's is 0. */
  sizes = new Float32Array(0);
  /** The nodes that are shown, the best connected and scored first. */
  ranking = new Uint32Array(0);
  /** The two ends of each edge that is shown. The order is shuffled, so that any first part is a fair sample. */
  ends = new Uint32Array(0);
  /** The same, for the edges of the marked node. */
  markedEnds = new Uint32Array(0);
  /** Quality × authority, as the server ranks. */
  private merits = new Float32Array(0);
  private allEnds = new Uint32Array(0);
  private edgeTypes: (string | undefined)[] = [];
  private colourNames: string[] = [];

  constructor(private readonly client: Client) {}

  readView(palette: Palette): void {
    const { client } = this;
    const { ids, nodes, edges } = client;
    this.count = ids.length;
    this.colourNames = Array.from(ids, (id) => palette.colourOf(nodes.get(id)!));
    this.merits = Float32Array.from(ids, (id) => {
      const { quality_score = 0.5, authority_score = 0.5 } = nodes.get(id)!;
      return quality_score * authority_score;
    });
    this.colours = new Uint8Array(ids.length * 4);
    const colours = new DataView(this.colours.buffer);
    this.colourNames.forEach((name, node) => colours.setUint32(node * 4, parseInt(name.slice(1), 16) << 8));

    const ends = (this.allEnds = new Uint32Array(edges.size * 2));
    const types: (string | undefined)[] = (this.edgeTypes = new Array(edges.size));
    let placed = 0;
    for (const { source, target, edge_type } of edges.values()) {
      const swap = Math.floor((((placed + 1) * 0.6180339887) % 1) * (placed + 1));
      ends[placed * 2] = ends[swap * 2];
      ends[placed * 2 + 1] = ends[swap * 2 + 1];
      types[placed++] = types[swap];
      ends[swap * 2] = client.indexOf(source);
      ends[swap * 2 + 1] = client.indexOf(target);
      types[swap] = edge_type;
    }
  }

  /** Hides at once what a filter that is still on its way to the server will take away. */
  narrow(ahead: ClientFilter | undefined): void {
    const { allEnds, edgeTypes, count } = this;
    const shown = ahead ? this.client.mask(ahead) : new Uint8Array(count).fill(1);
    const hiddenTypes = new Set<string | undefined>(ahead?.enabled ? ahead.hidden_edge_types : []);
    const degrees = new Uint32Array(count);
    const ends = new Uint32Array(allEnds.length);
    let length = 0;
    for (let edge = 0; edge < edgeTypes.length; edge++) {
      const source = allEnds[edge * 2];
      const target = allEnds[edge * 2 + 1];
      if (!shown[source] || !shown[target] || hiddenTypes.has(edgeTypes[edge])) continue;
      degrees[(ends[length++] = source)]++;
      degrees[(ends[length++] = target)]++;
    }
    this.ends = ends.subarray(0, length);
    const standing = this.merits.map((merit, node) => (merit + 0.1) * Math.sqrt(degrees[node] + 1));
    this.ranking = Uint32Array.from(shown.keys())
      .filter((node) => shown[node])
      .sort((a, b) => standing[b] - standing[a] || a - b);
    const meanDegree = length / this.ranking.length;
    this.sizes = Float32Array.from(degrees, (degree, node) =>
      shown[node] ? Math.min(0.4 + 0.65 * Math.sqrt((degree + 1) / (meanDegree + 1)), 3.6) : 0,
    );
  }

  /** Brings out one colour, or else the marked node (-1 for none) with its neighbours. */
  emphasise(marked: number, colour: string | undefined): void {
    const { colours, colourNames, ends } = this;
    const byNode = colour === undefined && this.sizes[marked] > 0;
    for (let node = 0; node < this.count; node++) {
      colours[node * 4 + 3] = byNode || (colour !== undefined && colourNames[node] !== colour) ? FAINT : PLAIN;
    }
    const markedEnds: number[] = [];
    for (let at = 0; byNode && at < ends.length; at += 2) {
      if (ends[at] === marked || ends[at + 1] === marked) markedEnds.push(ends[at], ends[at + 1]);
    }
    for (const node of byNode ? [marked, ...markedEnds] : []) colours[node * 4 + 3] = STRONG;
    this.markedEnds = Uint32Array.from(markedEnds);
  }
}
