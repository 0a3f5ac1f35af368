import { titleOf } from '../attributes.js';
import { el } from '../dom.js';
import type { Page } from '../page.js';
import { sectionOf, selectRow, type Control } from './section.js';

/** Emptying the box sets the field to `whenEmpty`. */
function numberControl(
  { draft }: Page,
  field: 'max_nodes' | 'min_degree' | 'max_age_days',
  title: string,
  placeholder: string,
  whenEmpty: 0 | null,
  applies: () => boolean,
): Control {
  let typing = false;
  const update = (): void => {
    element.hidden = !applies() && draft.value[field] === whenEmpty;
    if (!typing) input.value = draft.value[field] === whenEmpty ? '' : String(draft.value[field]);
  };
  const input: HTMLInputElement = el('input', {
    type: 'number',
    min: '0',
    step: field === 'max_age_days' ? 'any' : '1',
    placeholder,
    oninput: () => (typing = true),
    onchange: () => {
      if (!input.reportValidity()) return;
      typing = false;
      void draft.change({ [field]: input.value === '' ? whenEmpty : input.valueAsNumber });
    },
    onblur: () => {
      typing = false;
      update();
    },
  });
  const element = el('label', { className: 'row field' }, title, input);
  return { element, update };
}

/** Which nodes a cap keeps. It shows only where the graph is larger than the cap. */
function rankControl({ client, draft, schema, styling }: Page): Control {
  const choices = (): [string, string][] => {
    const names = new Set([...styling.sizeChoices, draft.value.rank_by ?? '']);
    if (schema.hasScores) names.add('');
    return [...names].map((name) => [
      name,
      name ? titleOf(name) : schema.hasScores ? 'Quality × authority' : 'Automatic',
    ]);
  };
  const row = selectRow(
    'Keep the best by',
    choices,
    () => draft.value.rank_by ?? '',
    (name) => draft.change({ rank_by: name || null }),
  );
  const update = (): void => {
    row.element.hidden = client.counts.total_nodes <= (draft.value.max_nodes ?? Infinity);
    row.update();
  };
  return { element: row.element, update };
}

export function boundsSection(page: Page): Control {
  const { client, schema } = page;
  return sectionOf('Bounds', [
    numberControl(page, 'max_nodes', 'Node cap', 'none', null, () => true),
    rankControl(page),
    numberControl(page, 'min_degree', 'Minimum degree', 'any', 0, () => client.counts.total_edges > 0),
    numberControl(page, 'max_age_days', 'Modified within days', 'any', null, () => Boolean(schema.node('modified_at'))),
  ]);
}
