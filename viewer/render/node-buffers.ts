/** The view's nodes in flat arrays, indexed like the client's `ids`, followed by the nodes that are fading out. */
import type { Client } from '../../client/index.js';
import type { Styling } from '../styling/styling.js';

export const FAINT = -1;
export const PLAIN = 0;
export const STRONG = 1;
const FADE_MS = 350;

export class NodeBuffers {
  /** The `ids` that the buffers stand for. The client's may be newer. */
  ids: Uint32Array = new Uint32Array(0);
  /** Includes the nodes that are fading out. */
  count = 0;
  positions = new Float32Array(0);
  /** Four floats for each node: its colour, its emphasis, its opacity from 0 to 1, and its degree in the view. */
  looks = new Float32Array(0);
  /** Each node's radius relative to the usual radius. */
  sizes = new Float32Array(0);
  /** 1 for a node that is shown or fading in. */
  shown: Uint8Array = new Uint8Array(0);
  /** The nodes that are shown, in the order in which they get labels. */
  ranking = new Uint32Array(0);
  private labelPriority = new Float32Array(0);
  private fadeTime?: number;
  private readonly reducedMotion = matchMedia('(prefers-reduced-motion: reduce)');

  constructor(private readonly client: Client) {}

  indexOf(id: number | undefined): number {
    return id === undefined ? -1 : this.ids.indexOf(id);
  }

  emphasisOf(node: number): number {
    return this.looks[node * 4 + 1];
  }

  readView(styling: Styling): void {
    const { client } = this;
    if (client.ids !== this.ids) this.carryOver();
    this.labelPriority = new Float32Array(this.ids.length);
    this.ids.forEach((id, index) => {
      const node = client.nodes.get(id)!;
      this.looks[index * 4] = styling.colourOf(node);
      this.sizes[index] = styling.sizeOf(node);
      const { quality_score = 0.5, authority_score = 0.5 } = node;
      this.labelPriority[index] = this.sizes[index] * Math.sqrt(quality_score * authority_score + 0.1);
    });
  }

  /** `mask` has a 1 for each of `ids` that is to be seen. */
  show(mask: Uint8Array): void {
    const { labelPriority } = this;
    this.shown = new Uint8Array(this.count);
    this.shown.set(mask);
    this.ranking = Uint32Array.from(mask.keys())
      .filter((node) => mask[node])
      .sort((a, b) => labelPriority[b] - labelPriority[a] || a - b);
  }

  /** Emphasises the nodes of one colour if it is given, or else the `strong` nodes. */
  emphasise(strong: number[], colour: number | undefined): void {
    const { looks } = this;
    for (let node = 0; node < this.count; node++) {
      const isFaint = colour === undefined ? strong.length > 0 : looks[node * 4] !== colour;
      looks[node * 4 + 1] = isFaint ? FAINT : PLAIN;
    }
    if (colour === undefined) for (const node of strong) looks[node * 4 + 1] = STRONG;
  }

  /** Advances each node's fade in or out. Returns whether any is still fading. */
  fade(now: number): boolean {
    const { looks, shown } = this;
    const step = this.reducedMotion.matches ? 1 : (now - (this.fadeTime ?? now - 16)) / FADE_MS;
    let fading = false;
    for (let node = 0; node < this.count; node++) {
      const presence = looks[node * 4 + 2];
      looks[node * 4 + 2] = shown[node] ? Math.min(presence + step, 1) : Math.max(presence - step, 0);
      fading ||= looks[node * 4 + 2] !== shown[node];
    }
    this.fadeTime = fading ? now : undefined;
    return fading;
  }

  private carryOver(): void {
    const { client, ids, positions, looks, sizes } = this;
    const moves: [from: number, to: number][] = [];
    let count = client.ids.length;
    for (let from = 0; from < this.count; from++) {
      const stays = from < ids.length ? client.indexOf(ids[from]) : -1;
      if (stays >= 0 || looks[from * 4 + 2] > 0) moves.push([from, stays >= 0 ? stays : count++]);
    }
    this.ids = client.ids;
    this.count = count;
    this.positions = new Float32Array(count * 3);
    this.looks = new Float32Array(count * 4);
    this.sizes = new Float32Array(count);
    for (const [from, to] of moves) {
      for (let axis = 0; axis < 3; axis++) this.positions[to * 3 + axis] = positions[from * 3 + axis];
      this.looks[to * 4] = looks[from * 4];
      this.looks[to * 4 + 2] = looks[from * 4 + 2];
      this.sizes[to] = sizes[from];
    }
  }
}
