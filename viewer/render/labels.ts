import { byId, el, setText } from '../dom.js';
import { FAINT, type NodeBuffers } from './node-buffers.js';
import type { ScreenProjection } from './projection.js';

/** The share of the canvas that labels may cover, and the least that a small canvas gets, in pixels of text. */
const LABELLED_SHARE = 0.04;
const MIN_TEXT_WIDTH = 800;
/** A view of up to this many nodes has all the labels that fit. */
const FEW_NODES = 60;
const LONGEST_TEXT = 30;
const HEIGHT = 16;
const PADDING = 4;
/** Only this many nodes are tried. By then the crowded areas are full. */
const CANDIDATES = 400;

type Box = [left: number, top: number, right: number, bottom: number];

function overlaps(a: Box, b: Box, gap: number): boolean {
  return a[0] < b[2] + gap && b[0] < a[2] + gap && a[1] < b[3] + gap && b[1] < a[3] + gap;
}

/** Names the highest ranked nodes on screen, as many as fit without touching. */
export class Labels {
  private readonly layer = byId('labels');
  private readonly rings = [el('i'), el('i')];
  private readonly pool: HTMLElement[] = [];
  private boxes: Box[] = [];
  /** Areas that labels must not cover: the cards, and the highest ranked nodes. */
  private covered: Box[] = [];
  private gap = 0;
  private readonly ruler = document.createElement('canvas').getContext('2d')!;

  constructor(
    private readonly nodes: NodeBuffers,
    private readonly projection: ScreenProjection,
    private readonly labelOf: (node: number) => string,
  ) {
    const { fontWeight, fontSize, fontFamily } = getComputedStyle(this.layer);
    this.ruler.font = `${fontWeight} ${fontSize} ${fontFamily}`;
    this.layer.append(...this.rings);
  }

  /** The marked and the hovered node (-1 for none) are always named, and the `favoured` come before the rest. */
  draw(marked: number, hovered: number, favoured: number[]): void {
    const { nodes, projection } = this;
    const candidates = new Set<number>();
    for (const list of [favoured, nodes.ranking]) {
      for (let rank = 0; rank < list.length && candidates.size < CANDIDATES; rank++) {
        const node = list[rank];
        const isClear = nodes.emphasisOf(node) !== FAINT && projection.radiusOf(node) > 0;
        if (node !== marked && isClear && projection.isOnScreen(node)) candidates.add(node);
      }
    }
    const few = candidates.size <= FEW_NODES;
    let room = few
      ? Infinity
      : Math.max(MIN_TEXT_WIDTH, (projection.width * projection.height * LABELLED_SHARE) / HEIGHT);
    this.gap = few ? 1 : 9;
    this.boxes = [];
    this.covered = [...this.cards(), ...[...candidates].slice(0, few ? 30 : 8).map((node) => this.boxOf(node))];
    this.ring(this.rings[0], marked);
    this.ring(this.rings[1], hovered);
    if (projection.radiusOf(marked) > 0 && projection.isOnScreen(marked)) this.put(marked, true);
    for (const node of candidates) if (room > 0) room -= this.put(node, false);
    // Last, so that it lies on top and moves none of the others.
    if (hovered !== marked && projection.radiusOf(hovered) > 0) this.put(hovered, true);
    for (const spare of this.pool.splice(this.boxes.length)) spare.remove();
  }

  private cards(): Box[] {
    const { x, y } = this.layer.getBoundingClientRect();
    return Array.from(document.querySelectorAll('#search-text, #picture > .card:not([hidden], #edge-tip)'), (cover) => {
      const { left, top, right, bottom } = cover.getBoundingClientRect();
      return [left - x, top - y, right - x, bottom - y];
    });
  }

  private boxOf(node: number): Box {
    const [x, y] = this.projection.screen.subarray(node * 3);
    const half = this.projection.radiusOf(node) * 0.6;
    return [x - half, y - half, x + half, y + half];
  }

  private ring(ring: HTMLElement, node: number): void {
    const { screen } = this.projection;
    const radius = this.projection.radiusOf(node) + 3;
    ring.hidden = !(radius > 3);
    if (ring.hidden) return;
    ring.style.width = ring.style.height = `${radius * 2}px`;
    ring.style.transform = `translate(${screen[node * 3] - radius}px, ${screen[node * 3 + 1] - radius}px)`;
  }

  /** Returns the width used. A short label counts as 60 pixels, or a graph of numbers would be covered in labels. */
  private put(node: number, prominent: boolean): number {
    const { boxes, covered, projection } = this;
    const label = this.labelOf(node).split('\n', 1)[0];
    const longest = prominent && projection.width > 600 ? LONGEST_TEXT * 2 : LONGEST_TEXT;
    const text = label.length > longest ? `${label.slice(0, longest - 1)}…` : label;
    const width = this.ruler.measureText(text).width + PADDING * 2;
    const [x, y] = projection.screen.subarray(node * 3);
    const clearance = projection.radiusOf(node) + (prominent ? 5 : 1);
    const centred = Math.max(2, Math.min(x - width / 2, projection.width - width - 2));
    const isFree = (box: Box): boolean =>
      box[0] >= 0 &&
      box[2] <= projection.width &&
      !boxes.some((other) => overlaps(box, other, this.gap)) &&
      !covered.some((other) => overlaps(box, other, 0));
    const corners = [
      [centred, y + clearance],
      [centred, y - clearance - HEIGHT],
      [x + clearance, y - HEIGHT / 2],
      [x - clearance - width, y - HEIGHT / 2],
    ];
    const box = corners
      .map((corner) => corner.map(Math.round))
      .map(([left, top]): Box => [left, top, left + width, top + HEIGHT])
      .find((box) => prominent || isFree(box));
    if (!box) return 0;

    const element = (this.pool[boxes.length] ??= this.layer.appendChild(el('span')));
    boxes.push(box);
    setText(element, text);
    element.classList.toggle('prominent', prominent);
    element.style.transform = `translate(${box[0]}px, ${box[1]}px)`;
    return Math.max(width, 60);
  }
}
