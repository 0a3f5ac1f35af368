import type { NamedFilter } from '../api.js';
import { el, fill } from '../dom.js';
import { reportFailure } from '../notices.js';
import type { Page } from '../page.js';
import type { Control } from './section.js';

export function presetsControl({ client, draft, api }: Page): Control {
  let presets: NamedFilter[] = [];
  const select = el('select', { ariaLabel: 'Preset', hidden: true });
  select.onchange = () => draft.replace(presets[select.selectedIndex - 1].filter);
  const loadPresets = async (): Promise<void> => {
    const loaded = await api.presets().catch(() => presets);
    if (JSON.stringify(loaded) === JSON.stringify(presets)) return;
    presets = loaded;
    select.hidden = presets.length === 0;
    const prompt = el('option', { disabled: true, selected: true }, 'Presets');
    fill(select, prompt, ...presets.map(({ name }) => el('option', {}, name)));
  };
  client.on('state', (state) => state === 'open' && void loadPresets());
  client.on('user', () => void loadPresets());
  addEventListener('focus', () => void loadPresets());
  void loadPresets();

  const name = el('input', { type: 'text', required: true, ariaLabel: 'Preset name', placeholder: 'Preset name' });
  const save = el('form', { className: 'row' }, name, el('button', {}, 'Save preset'));
  save.onsubmit = (event) => {
    event.preventDefault();
    api.savePreset({ name: name.value, filter: draft.value }).then(
      () => {
        save.reset();
        return loadPresets();
      },
      (error: unknown) => reportFailure('The preset was not saved.', error),
    );
  };

  const update = (): void => {
    save.hidden = !client.user?.isPowerUser;
    if (document.activeElement !== select || draft.pending) select.selectedIndex = 0;
  };
  return { element: el('div', { className: 'presets' }, select, save), update };
}
