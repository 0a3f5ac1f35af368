import { byId, el, setText } from '../dom.js';
import { FAINT, type ViewBuffers } from './view-buffers.js';
import type { Projection } from './projection.js';

const PIXELS_A_LABEL = 34_000;
const LONGEST_TEXT = 34;
const HEIGHT = 18;
const PADDING = 5;
const BREATHING_ROOM = 10;
/** Beyond this many tries, the crowded parts are full and the rest is not worth a label. */
const CANDIDATES = 400;

type Box = [left: number, top: number, right: number, bottom: number];

function overlaps(a: Box, b: Box): boolean {
  const gap = BREATHING_ROOM;
  return a[0] < b[2] + gap && b[0] < a[2] + gap && a[1] < b[3] + gap && b[1] < a[3] + gap;
}

/** Names the highest ranked nodes on screen, as many as fit without touching. */
export class Labels {
  private readonly layer = byId('labels');
  private readonly rings = [el('i'), el('i')];
  private readonly pool: HTMLElement[] = [];
  private covered: Box[] = [];
  private readonly ruler = document.createElement('canvas').getContext('2d')!;

  constructor(
    private readonly buffers: ViewBuffers,
    private readonly projection: Projection,
    private readonly labelOf: (node: number) => string,
  ) {
    const { fontWeight, fontSize, fontFamily } = getComputedStyle(this.layer);
    this.ruler.font = `${fontWeight} ${fontSize} ${fontFamily}`;
    this.layer.append(...this.rings);
  }

  /** The marked and the hovered node (-1 for none) are always named. */
  draw(marked: number, hovered: number): void {
    const { width, height, screen } = this.projection;
    const { ranking, colours } = this.picture;
    const boxes: Box[] = [];
    this.covered = this.coveredParts();
    const wanted = Math.max(12, (width * height) / PIXELS_A_LABEL);
    this.ring(this.rings[0], marked);
    this.ring(this.rings[1], hovered);
    if (this.projection.radiusOf(marked) > 0) this.put(marked, boxes, true);
    for (let rank = 0, tries = 0; rank < ranking.length && boxes.length < wanted && tries < CANDIDATES; rank++) {
      const node = ranking[rank];
      const [x, y] = [screen[node * 3], screen[node * 3 + 1]];
      if (node === marked || colours[node * 4 + 3] === FAINT || this.projection.radiusOf(node) === 0) continue;
      if (x < 0 || y < 0 || x > width || y > height) continue;
      tries++;
      this.put(node, boxes, false);
    }
    // Last, so that it lies on top and moves none of the others.
    if (hovered !== marked && this.projection.radiusOf(hovered) > 0) this.put(hovered, boxes, true);
    for (const spare of this.pool.splice(boxes.length)) spare.remove();
  }

  private coveredParts(): Box[] {
    const { x, y } = this.layer.getBoundingClientRect();
    return Array.from(document.querySelectorAll('#search-text, #picture > .card:not([hidden])'), (cover) => {
      const { left, top, right, bottom } = cover.getBoundingClientRect();
      return [left - x, top - y, right - x, bottom - y];
    });
  }

  private ring(ring: HTMLElement, node: number): void {
    const { screen } = this.projection;
    const radius = this.projection.radiusOf(node) + 3;
    ring.hidden = !(radius > 3);
    if (ring.hidden) return;
    ring.style.width = ring.style.height = `${radius * 2}px`;
    ring.style.transform = `translate(${screen[node * 3] - radius}px, ${screen[node * 3 + 1] - radius}px)`;
  }

  private put(node: number, boxes: Box[], prominent: boolean): void {
    const { screen, width: canvasWidth } = this.projection;
    const label = this.labelOf(node);
    const longest = prominent ? LONGEST_TEXT * 2 : LONGEST_TEXT;
    const text = label.length > longest ? `${label.slice(0, longest - 1)}…` : label;
    const width = this.ruler.measureText(text).width + PADDING * 2;
    const left = Math.round(Math.max(2, Math.min(screen[node * 3] - width / 2, canvasWidth - width - 2)));
    const clearance = this.projection.radiusOf(node) + (prominent ? 5 : 2);
    const isFree = (box: Box): boolean =>
      [boxes, this.covered].every((list) => !list.some((other) => overlaps(box, other)));
    const box = [clearance, -clearance - HEIGHT]
      .map((offset) => Math.round(screen[node * 3 + 1] + offset))
      .map((top): Box => [left, top, left + width, top + HEIGHT])
      .find((box) => prominent || isFree(box));
    if (!box) return;

    const element = (this.pool[boxes.length] ??= this.layer.appendChild(el('span')));
    boxes.push(box);
    setText(element, text);
    element.classList.toggle('prominent', prominent);
    element.style.transform = `translate(${left}px, ${box[1]}px)`;
  }
}
