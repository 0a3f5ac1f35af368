/** A range or a list control for each attribute of the schema that is suitable for one. */
import type { SchemaAttribute } from '../api.js';
import { isCategory, isRange } from '../attributes.js';
import { arrange, el } from '../dom.js';
import type { Page } from '../page.js';
import { categoryControl, LIST_FIELDS } from './category.js';
import { rangeControl } from './range.js';
import type { ConditionField, Control } from './section.js';

const OPEN_AT_FIRST = 5;
const MAX_CONTROLS = 60;
/** Scores have their own section, and the rest are about the drawing. */
const LEFT_OUT = ['quality_score', 'authority_score', 'color', 'size', 'y_down'];

export function attributeList(page: Page, field: ConditionField): Control {
  const { schema, draft, client } = page;
  const element = el('div');
  const controls = new Map<string, Control>();
  const named = (name: string): SchemaAttribute | undefined =>
    field === 'where' ? schema.node(name) : schema.edge(name);

  const wanted = (): string[] => {
    const [attributes, rows] =
      field === 'where' ? [schema.reply.nodes, schema.nodeCount] : [schema.reply.edges, client.counts.total_edges];
    const useful = attributes
      .filter((one) => !LEFT_OUT.includes(one.name) && (isRange(one) || isCategory(one, rows)))
      .map(({ name }) => name);
    const own = [...LIST_FIELDS]
      .filter(([name]) => (name === 'edge_type') === (field === 'edge_where'))
      .filter(([name, listField]) => useful.includes(name) || draft.value[listField].length > 0);
    return [...new Set([...own.map(([name]) => name), ...useful])].slice(0, MAX_CONTROLS);
  };

  const update = (): void => {
    const current = wanted().map((name, rank) => {
      const ranged = named(name) !== undefined && isRange(named(name)!);
      const key = `${ranged} ${name}`;
      if (!controls.has(key)) {
        const control = (ranged ? rangeControl : categoryControl)(page, field, name, () => named(name));
        control.element.toggleAttribute('open', rank < OPEN_AT_FIRST);
        controls.set(key, control);
      }
      return controls.get(key)!;
    });
    for (const [key, control] of controls) if (!current.includes(control)) controls.delete(key);
    for (const control of current) control.update();
    arrange(
      element,
      current.map((control) => control.element),
    );
  };
  return { element, update };
}
