/** Taking the view away: as a link, a picture or a file. */
import type { FilterInput } from '../client/index.js';
import { button, byId, el, fill } from './dom.js';
import { reportFailure } from './notices.js';
import type { Page } from './page.js';
import type { Renderer } from './render/renderer.js';
import { snapshot } from './render/snapshot.js';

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
    el('div', { className: 'row' }, link, copy),
    el('h2', {}, 'Save the view as'),
    el('div', { className: 'formats' }, renderer && save('Picture', 'png', () => snapshot(renderer)), ...files),
  );
}
