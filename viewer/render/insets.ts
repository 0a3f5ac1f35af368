/** The parts of the canvas that other things lie over. */
import { byId } from '../dom.js';
import type { Insets } from './framing.js';

/** On a picture this narrow, layout.css puts the legend and the card along its foot. */
const NARROW_PIXELS = 640;
const MARGIN_PIXELS = 28;

export function insetsOf(canvas: HTMLElement): Insets {
  const whole = canvas.getBoundingClientRect();
  const pixels = {
    left: 0,
    right: whole.width > NARROW_PIXELS ? 30 : 0,
    top: byId('search').getBoundingClientRect().bottom - whole.top - 14,
    bottom: 4,
  };
  for (const cover of [byId('legend'), byId('details')]) {
    const { left, right, top, width } = cover.getBoundingClientRect();
    if (width === 0) continue;
    if (whole.width <= NARROW_PIXELS) pixels.bottom = Math.max(pixels.bottom, whole.bottom - top);
    else if (cover.id === 'details') pixels.right = whole.right - left;
    else pixels.left = right - whole.left;
  }
  const share = (inset: number, side: number): number =>
    Math.min((inset + Math.min(MARGIN_PIXELS, side / 20)) / side, 0.62);
  const [width, height] = [Math.max(whole.width, 1), Math.max(whole.height, 1)];
  const insets = {
    left: share(pixels.left, width),
    right: share(pixels.right, width),
    top: share(pixels.top, height),
    bottom: share(pixels.bottom, height),
  };
  // On a small canvas, let nodes go under the legend, so that some room is left.
  if (insets.left + insets.right > 0.75) insets.left = 0.03;
  if (insets.top + insets.bottom > 0.8) insets.top = 0.03;
  return insets;
}

/** Whether the node's card covers this pixel of the canvas, or may once it has loaded and grown. */
export function isUnderCard(canvas: HTMLElement, x: number, y: number): boolean {
  const corner = canvas.getBoundingClientRect();
  const { left, top, right } = byId('details').getBoundingClientRect();
  const [pageX, pageY] = [corner.x + x, corner.y + y];
  return Math.min(pageX - left, right - pageX, pageY - top) > -MARGIN_PIXELS;
}
