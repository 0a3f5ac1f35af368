import { formatValue } from '../attributes.js';
import { button, el, type Child } from '../dom.js';

const LONGEST_TEXT = 280;

/** A long text is cut after a whole word, and a button shows the rest. */
function valueCell(value: unknown, expandable: boolean): HTMLElement {
  const text = formatValue(value);
  if (text.length <= LONGEST_TEXT) return el('dd', {}, text);
  const more = button('More', () => cell.replaceChildren(text), 'link');
  const cell = el('dd', {}, `${text.slice(0, LONGEST_TEXT).replace(/\s+\S{0,40}$/, '')}… `, expandable && more);
  return cell;
}

export function factList(facts: [name: string, value: unknown][], expandable: boolean): HTMLElement {
  const row = ([name, value]: [string, unknown]): Child[] => {
    if (value === undefined || value === null || name === 'y_down') return [];
    const cell = valueCell(value, expandable);
    cell.classList.toggle('long', cell.textContent.length > 60);
    return [el('dt', {}, name), cell];
  };
  return el('dl', {}, ...facts.flatMap(row));
}
