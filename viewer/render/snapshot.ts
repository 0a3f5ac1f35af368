import { byId } from '../dom.js';
import type { Renderer } from './renderer.js';

/** The canvas as a PNG, with the labels and the legend, which are elements, painted onto it. */
export async function snapshot(renderer: Renderer): Promise<Blob> {
  const { canvas } = renderer;
  const copy = new OffscreenCanvas(canvas.width, canvas.height);
  const context = copy.getContext('2d')!;
  renderer.drawNow();
  context.drawImage(canvas, 0, 0);
  const whole = canvas.getBoundingClientRect();
  context.scale(canvas.width / whole.width, canvas.height / whole.height);
  context.translate(-whole.x, -whole.y);
  Object.assign(context, { textBaseline: 'middle', lineJoin: 'round', lineWidth: 3, strokeStyle: '#0b0e16' });

  const legend = byId('legend');
  for (const element of [...byId('labels').querySelectorAll('span'), legend, ...legend.querySelectorAll('*')]) {
    const { x, y, width, height } = element.getBoundingClientRect();
    const style = getComputedStyle(element);
    if (width === 0 || (legend.contains(element) && y > legend.getBoundingClientRect().bottom - 10)) continue;
    const stops = style.backgroundImage.match(/rgb\(.*?\)/g) ?? [];
    const ramp = context.createLinearGradient(x, 0, x + width, 0);
    stops.forEach((colour, at) => ramp.addColorStop(at / (stops.length - 1), colour));
    context.fillStyle = stops.length > 0 ? ramp : style.backgroundColor;
    context.beginPath();
    context.roundRect(x, y, width, height, parseFloat(style.borderRadius));
    context.fill();
    if (element.children.length > 0) continue;
    const padding = parseFloat(style.paddingLeft);
    const text = [element.textContent, x + padding, y + height / 2, width + 1] as const;
    Object.assign(context, {
      font: `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`,
      fillStyle: style.color,
    });
    if (!element.matches('.prominent')) context.strokeText(...text);
    context.fillText(...text);
  }
  return copy.convertToBlob();
}
