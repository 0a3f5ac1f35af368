/** A list of an attribute's commonest values, each with its count and a box that shows or hides it. */
import type { FilterInput } from '../../client/index.js';
import type { AttributeValue, SchemaAttribute } from '../api.js';
import { titleOf } from '../attributes.js';
import { operandsIn, withClause } from '../condition/clauses.js';
import { arrange, button, el, fill, formatCount, setText, swatch, div, span, hint } from '../dom.js';
import type { Page } from '../page.js';
import { conditionText, section, type ConditionField, type Control } from './section.js';

const FIRST_ROWS = 6;

/** These have a filter field of their own, which the page can apply before the server answers. */
export const LIST_FIELDS = new Map([
  ['node_type', 'hidden_node_types'],
  ['namespace', 'hidden_namespaces'],
  ['domain', 'domains'],
  ['edge_type', 'hidden_edge_types'],
] as const) as Map<string, 'hidden_node_types' | 'hidden_namespaces' | 'domains' | 'hidden_edge_types'>;

/** If `only` is set, no other value is shown. So "hide all" does not need to list 50,000 values. */
interface Choice {
  only?: AttributeValue[];
  hidden: AttributeValue[];
}

function liesUnder(namespace: string, listed: AttributeValue[]): boolean {
  return [...namespace.matchAll(/[./:]/g)].some(({ index }) => listed.includes(namespace.slice(0, index)));
}

export function categoryControl(
  page: Page,
  field: ConditionField,
  name: string,
  attribute: () => SchemaAttribute | undefined,
): Control {
  const { draft, styling } = page;
  const listField = (field === 'edge_where') === (name === 'edge_type') ? LIST_FIELDS.get(name) : undefined;

  const read = (): Choice => {
    const text = conditionText(page, field);
    const listed: AttributeValue[] = listField ? draft.value[listField] : [];
    const [only, hidden = []] = [operandsIn(text, name, 'in'), operandsIn(text, name, 'not in')];
    if (listField !== 'domains') return { only, hidden: [...listed, ...hidden] };
    return { only: listed.length > 0 ? listed : only, hidden };
  };
  const write = ({ only, hidden }: Choice): void => {
    const fields: FilterInput = {};
    if (listField === 'domains') [fields.domains, only] = [(only ?? []).map(String), only?.length ? undefined : only];
    else if (listField) [fields[listField], hidden] = [hidden.map(String), []];
    const text = conditionText(page, field);
    const changed = withClause(withClause(text, name, 'in', only), name, 'not in', hidden);
    void draft.change(changed === text ? fields : { ...fields, [field]: changed || null });
  };
  const toggle = (value: AttributeValue, shown: boolean): void => {
    const { only, hidden } = read();
    const without = (list: AttributeValue[]): AttributeValue[] => list.filter((other) => other !== value);
    if (only) write({ only: shown ? [...without(only), value] : without(only), hidden: without(hidden) });
    else write({ hidden: shown ? without(hidden) : [...hidden, value] });
  };

  const makeRow = (value: AttributeValue): { item: HTMLElement; box: HTMLInputElement; facts: HTMLElement } => {
    const text = String(value) || '(empty)';
    const box = el('input', { type: 'checkbox', ariaLabel: text, onchange: () => toggle(value, box.checked) });
    const facts = span('facts');
    const label = el('label', { className: 'line', title: text }, box, span('name', text), facts);
    const only = Object.assign(
      button('only', () => write({ only: [value], hidden: [] }), 'only'),
      { ariaLabel: `Only ${text}` },
    );
    return { item: el('li', {}, label, only), box, facts };
  };
  const rows = new Map<AttributeValue, ReturnType<typeof makeRow>>();
  const list = el('ul', { className: 'facet' });
  const unlisted = hint();
  let expanded = false;
  const more = button('', () => {
    expanded = !expanded;
    update();
  });
  const hideAll = button('Hide all', () => write({ only: [], hidden: [] }));
  const showAll = button('Show all', () => write({ hidden: [] }));
  const element = section(titleOf(name), list, unlisted, div('links', more, hideAll, showAll));

  const update = (): void => {
    const { only, hidden } = read();
    const { values = [], distinct = 0 } = attribute() ?? {};
    const counts = new Map<AttributeValue, number | undefined>(values.map(({ value, count }) => [value, count]));
    // A value that only the filter has still needs its row, or it could never be changed.
    for (const value of [...(only ?? []), ...hidden].slice(0, 200))
      if (!counts.has(value)) counts.set(value, undefined);
    for (const value of rows.keys()) if (!counts.has(value)) rows.delete(value);
    const isShort = counts.size <= FIRST_ROWS + 1;
    const colours =
      field === 'where'
        ? styling.colourBy === name && styling.colours
        : name === 'edge_type' && styling.coloursEdgesByType && styling.edgeColours;
    const items = [...counts].slice(0, expanded || isShort ? undefined : FIRST_ROWS).map(([value, count]) => {
      const { item, box, facts } = rows.get(value) ?? rows.set(value, makeRow(value)).get(value)!;
      box.disabled = listField === 'hidden_namespaces' && liesUnder(String(value), hidden);
      box.checked = !box.disabled && !hidden.includes(value) && (only?.includes(value) ?? true);
      fill(
        facts,
        colours && swatch(colours.colourOf(value)),
        span('count', count === undefined ? '' : formatCount(count)),
      );
      return item;
    });
    arrange(list, items);
    more.hidden = isShort;
    setText(more, expanded ? 'Fewer' : `${formatCount(Math.max(distinct, counts.size) - FIRST_ROWS)} more`);
    unlisted.hidden = !expanded || distinct <= values.length;
    setText(unlisted, `A condition reaches the ${formatCount(distinct - values.length)} rarer ones.`);
    element.classList.toggle('in-use', only !== undefined || hidden.length > 0);
    hideAll.hidden = only?.length === 0;
    showAll.hidden = !only && hidden.length === 0;
  };
  return { element, update };
}
