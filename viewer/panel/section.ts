import { textOf } from '../condition/text-of.js';
import { el, type Child } from '../dom.js';
import type { Page } from '../page.js';

/** Elements are created once and changed by `update`, so that the focus and a slider drag are not lost. */
export interface Control {
  element: HTMLElement;
  update(): void;
}

/** Which of the filter's two conditions a control works on. */
export type ConditionField = 'where' | 'edge_where';

export function conditionText({ draft }: Page, field: ConditionField): string {
  return textOf(draft.value[field]);
}

export function section(title: string, ...children: Child[]): HTMLDetailsElement {
  const summary = el('summary', {}, el('h2', { title }, title));
  return el('details', { open: true, role: 'group', ariaLabel: title }, summary, ...children);
}

/** It is hidden when all of its controls are. */
export function sectionOf(title: string, controls: Control[]): Control {
  const element = section(title, ...controls.map((control) => control.element));
  const update = (): void => {
    for (const control of controls) control.update();
    element.hidden = controls.every((control) => control.element.hidden);
  };
  return { element, update };
}

export function segments<Value extends string>(
  ariaLabel: string,
  texts: Record<Value, string>,
  current: () => Value,
  choose: (value: Value) => unknown,
): Control {
  const radios = (Object.keys(texts) as Value[]).map((value) =>
    el('input', { type: 'radio', name: ariaLabel, value, onchange: () => choose(value) }),
  );
  const labels = radios.map((radio) => el('label', {}, radio, texts[radio.value as Value]));
  return {
    element: el('div', { className: 'segments', role: 'radiogroup', ariaLabel }, ...labels),
    update: () => radios.forEach((radio) => (radio.checked = radio.value === current())),
  };
}

export function selectRow(
  title: string,
  choices: () => [value: string, text: string][],
  current: () => string,
  choose: (value: string) => unknown,
): Control {
  const select = el('select', { ariaLabel: title, onchange: () => choose(select.value) });
  let listed = '';
  const update = (): void => {
    const now = choices();
    if (JSON.stringify(now) !== listed)
      select.replaceChildren(...now.map(([value, text]) => el('option', { value }, text)));
    listed = JSON.stringify(now);
    select.value = current();
  };
  return { element: el('label', { className: 'row field' }, title, select), update };
}

/** Bars over a slider. Those between `from` and `to`, which run from 0 to 1, are highlighted. */
export function histogram(): { element: HTMLElement; show(bins: number[], from: number, to: number): void } {
  const element = el('div', { className: 'histogram', ariaHidden: 'true' });
  const show = (bins: number[], from: number, to: number): void => {
    if (element.children.length !== bins.length) element.replaceChildren(...bins.map(() => el('span')));
    // By the square root, since one tall bar would flatten all the others.
    const tallest = Math.sqrt(Math.max(...bins));
    bins.forEach((count, bin) => {
      (element.children[bin] as HTMLElement).style.height =
        count > 0 ? `max(2px, ${(100 * Math.sqrt(count)) / tallest}%)` : '0';
    });
    element.style.setProperty('--from', String(from));
    element.style.setProperty('--to', String(to));
  };
  return { element, show };
}
