/** Sharing the view as a link, a picture or a file. */
import type { FilterInput } from '../client/index.js';
import { button, byId, el, fill, div } from './dom.js';
import { reportFailure } from './notices.js';
import type { Page } from './page.js';
import type { Renderer } from './render/renderer.js';

/** The canvas as a PNG, with the labels and the legend, which are elements, painted onto it. */
async function snapshot(renderer: Renderer): Promise<Blob> {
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

const FORMATS = { json: 'JSON', graphml: 'GraphML', gexf: 'GEXF', csv: 'CSV', dot: 'DOT' };

function download(blob: Blob, extension: string): void {
  const link = el('a', { href: URL.createObjectURL(blob), download: `graph.${extension}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** The query route takes no viewport, so a view that is cut to one is asked for by its nodes. */
function filterOfView({ client }: Page, renderer: Renderer | undefined): FilterInput {
  if (!renderer?.viewport.active || client.ids.length === 0) return client.filter;
  return { ...client.filter, path: null, selected_node_ids: [...client.ids], selection_depth: 0 };
}

export function mountShare(page: Page, renderer: Renderer | undefined, linkNow: () => string): void {
  const menu = byId('share');
  const save = (text: string, extension: string, make: () => Promise<Blob>): HTMLElement =>
    button(text, async () => {
      menu.hidePopover();
      await make().then(
        (blob) => download(blob, extension),
        (error: unknown) => reportFailure('The view was not saved.', error),
      );
    });
  // A page served over plain HTTP has no clipboard, so the link is shown as well.
  const link = el('input', { type: 'text', readOnly: true, ariaLabel: 'Link to this view' });
  const copy = button(
    'Copy link',
    () => {
      link.value = linkNow();
      link.select();
      navigator.clipboard?.writeText(link.value).then(
        () => (copy.textContent = 'Copied'),
        () => link.focus(),
      );
    },
    'primary',
  );
  menu.addEventListener('beforetoggle', () => {
    const { right, bottom } = byId('share-toggle').getBoundingClientRect();
    Object.assign(menu.style, { top: `${bottom + 8}px`, right: `${innerWidth - right}px` });
    link.value = linkNow();
    copy.textContent = 'Copy link';
  });
  const files = Object.entries(FORMATS).map(([format, text]) =>
    save(text, format, () => page.api.export(filterOfView(page, renderer), format)),
  );
  fill(
    menu,
    div('row', link, copy),
    el('h2', {}, 'Save the view as'),
    div('formats', renderer && save('Picture', 'png', () => snapshot(renderer)), ...files),
  );
}
