import { withoutDefaults } from '../address.js';
import type { NamedFilter } from '../api.js';
import { titleOf } from '../attributes.js';
import { button, byId, el, fill, div } from '../dom.js';
import { reportFailure } from '../notices.js';
import type { Page } from '../page.js';
import { attributeList } from './attribute-list.js';
import { boundsSection } from './bounds.js';
import { conditionBox } from './condition-box.js';
import { scoresSection } from './scores.js';
import { conditionText, sectionOf, selectRow, type Control } from './section.js';
import { selectionSection } from './selection.js';

function presetsControl({ client, draft, api }: Page): Control {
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
  return { element: div('presets', select, save), update };
}

/** Fields that hide no node unless another field is set. */
const PASSIVE_FIELDS = /threshold$|^(filter_mode|selection_d|rank_)/;

function header({ draft }: Page): Control {
  const enabled = el('input', {
    type: 'checkbox',
    role: 'switch',
    ariaLabel: 'Apply the filter',
    title: 'Apply the filter',
  });
  enabled.onchange = () => draft.change({ enabled: enabled.checked });
  const actions = div(
    'links',
    button('Reset', () => draft.reset()),
    enabled,
  );
  const update = (): void => {
    const filters = Object.entries(withoutDefaults(draft.value)).some(
      ([field, value]) =>
        !PASSIVE_FIELDS.test(field) && (field === 'enabled' || field === 'max_nodes' || Boolean(value)),
    );
    enabled.checked = draft.value.enabled;
    actions.classList.toggle('unseen', !filters);
  };
  return { element: div('row heading', el('h2', {}, 'Filter'), actions), update };
}

function styleSection({ styling }: Page): Control {
  const row = (title: string, part: 'colour' | 'size', choices: () => string[]): Control =>
    selectRow(
      title,
      () => choices().map((name) => [name, titleOf(name)]),
      () => styling.wanted[part],
      (name) => styling.choose({ [part]: name }),
    );
  return sectionOf('Style', [
    row('Colour by', 'colour', () => styling.colourChoices),
    row('Size by', 'size', () => styling.sizeChoices),
  ]);
}

function edgesPart(page: Page): Control {
  const [box, list] = [conditionBox(page, 'edge_where'), attributeList(page, 'edge_where')];
  const element = el(
    'div',
    { role: 'group', ariaLabel: 'Edges' },
    div('row heading', el('h2', {}, 'Edges')),
    box.element,
    list.element,
  );
  const update = (): void => {
    box.update();
    list.update();
    const hasAttributes = page.schema.reply.edges.some(({ name }) => name !== 'weight' && name !== 'edge_type');
    element.hidden = !hasAttributes && list.element.children.length === 0 && !conditionText(page, 'edge_where');
  };
  return { element, update };
}

export function mountPanel(page: Page): void {
  const { client, draft, styling } = page;
  const controls = [
    header(page),
    conditionBox(page, 'where'),
    presetsControl(page),
    selectionSection(page),
    styleSection(page),
    scoresSection(page),
    attributeList(page, 'where'),
    boundsSection(page),
    edgesPart(page),
  ];
  const panel = byId('panel');
  fill(panel, ...controls.map(({ element }) => element));
  const update = (): void => {
    panel.classList.toggle('off', !draft.value.enabled);
    for (const control of controls) control.update();
  };
  draft.onChange(update);
  styling.onChange(update);
  client.on('user', update);
  update();
}
