/** Keeps the address in step with the page, and the page with the browser's Back and Forward. */
import { addressOf, readLink, withoutDefaults, type AddressState } from './address.js';
import type { NodeCard } from './details/node-card.js';
import type { Page } from './page.js';
import type { Renderer } from './render/renderer.js';

/** Browsers refuse more than a few changes of the address a second. */
const DEBOUNCE_MS = 250;

/** Returns a function that gives a link to what the page shows now. */
export function mountHistory(
  page: Page,
  card: NodeCard,
  renderer: Renderer | undefined,
  link: AddressState,
): () => string {
  const { client, draft, styling } = page;
  const filterText = (): string => JSON.stringify(withoutDefaults(client.filter));
  /** The filter that the address gives with no fragment. It is not written to the address. */
  const defaultFilterText = link.filter || client.user ? undefined : filterText();
  let recorded = filterText();
  let lastSource: object | undefined;
  let restoring = false;
  let timer: ReturnType<typeof setTimeout> | undefined;

  const stateNow = (): AddressState => ({
    filter: withoutDefaults(client.filter),
    ...styling.chosen,
    node: card.key,
    camera: renderer?.pose,
  });
  const write = (method: 'pushState' | 'replaceState'): void => {
    clearTimeout(timer);
    if (restoring || (method === 'replaceState' && draft.pending)) return;
    const address = addressOf({ ...stateNow(), ...(filterText() === defaultFilterText && { filter: undefined }) });
    if (address !== location.href) history[method](null, '', address);
  };
  const writeSoon = (): void => {
    clearTimeout(timer);
    timer = setTimeout(() => write('replaceState'), DEBOUNCE_MS);
  };

  draft.onChange(() => {
    if (draft.pending) return;
    const { source } = draft.lastChange;
    if (filterText() !== recorded && (!source || source !== lastSource)) write('pushState');
    else writeSoon();
    [recorded, lastSource] = [filterText(), source];
  });
  styling.onChoice(() => write('pushState'));
  card.onChange(writeSoon);
  renderer?.onCameraMove(writeSoon);

  const restore = async ({ filter, colour, size, camera, node }: AddressState): Promise<void> => {
    restoring = true;
    styling.choose({ colour, size });
    card.openKey(node);
    await (filter || defaultFilterText ? draft.replace(filter ?? JSON.parse(defaultFilterText!)) : draft.reset());
    renderer?.setPose(camera);
    restoring = false;
  };
  addEventListener('popstate', () => void restore(readLink()));
  if (link.camera) renderer?.setPose(link.camera);
  card.openKey(link.node);
  writeSoon();
  return () => addressOf(stateNow());
}
