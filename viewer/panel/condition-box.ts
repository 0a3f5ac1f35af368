import { isCategory, isRange, NODE_FIELDS } from '../attributes.js';
import { completionsOf } from '../condition/completion.js';
import { nameText, operandText } from '../condition/tokens.js';
import { el, fill, div, span } from '../dom.js';
import { sentenceOf } from '../notices.js';
import type { Page } from '../page.js';
import { Suggestions } from '../suggestions.js';
import { conditionText, type ConditionField, type Control } from './section.js';

const AROUND_THE_FAULT = 24;
const LONGEST_EXAMPLE = 24;

/** An example condition that is valid for this graph. */
function exampleFor({ schema, client }: Page, field: ConditionField): string {
  const attributes = field === 'where' ? schema.reply.nodes : schema.reply.edges;
  const rows = field === 'where' ? schema.nodeCount : client.counts.total_edges;
  const number = attributes.find((one) => one.kind === 'number' && isRange(one) && !NODE_FIELDS.has(one.name));
  if (number)
    return `${nameText(number.name)} > ${Number((Number(number.min) * 0.8 + Number(number.max) * 0.2).toPrecision(1))}`;
  const category = attributes.find(
    (one) => isCategory(one, rows) && (one.name + one.values![0].value).length < LONGEST_EXAMPLE,
  );
  if (category) return `${nameText(category.name)} = ${operandText(category.values![0].value)}`;
  return field === 'where' ? 'degree() > 5' : 'weight > 1';
}

/** The text around the character that a refusal names, with that character marked. */
function excerpt(text: string, at: number): HTMLElement {
  const start = Math.max(at - AROUND_THE_FAULT, 0);
  const before = (start > 0 ? '…' : '') + text.slice(start, at);
  return el('code', {}, before, el('mark', {}, text[at] ?? ' '), text.slice(at + 1, at + AROUND_THE_FAULT));
}

export function conditionBox(page: Page, field: ConditionField): Control {
  const { draft, schema } = page;
  const ariaLabel = field === 'where' ? 'Condition on nodes' : 'Condition on edges';
  const box = el('textarea', { ariaLabel, rows: 2, spellcheck: false, autocapitalize: 'off', enterKeyHint: 'go' });
  const suggestions = new Suggestions(box, 'Completions');
  const problem = el('div', { id: `${field}-problem`, className: 'problem' });
  problem.ariaLive = 'polite';
  box.setAttribute('aria-describedby', problem.id);
  /** The condition in force, as the box last showed it. */
  let shown = '';

  const suggest = (): void => {
    const caret = box.selectionStart;
    const { nodes, edges, measures } = schema.reply;
    const completions = completionsOf(
      box.value.slice(0, caret),
      field === 'where' ? nodes : edges,
      field === 'where' ? measures : [],
    );
    const items = completions.map(({ text, hint, start }) => ({
      content: [span('name', text), span('count', hint)],
      pick: () => {
        box.setRangeText(text.endsWith('(') ? text : `${text} `, start, caret, 'end');
        suggest();
      },
    }));
    suggestions.show(items);
  };

  const apply = async (): Promise<void> => {
    const text = box.value.trimEnd();
    suggestions.show([]);
    const refusal = await draft.change({ [field]: text || null }, { quiet: true });
    if (box.value.trimEnd() !== text) return;
    box.ariaInvalid = String(refusal !== undefined);
    if (refusal === undefined)
      return fill(problem, ...draft.warnings.map((warning) => el('p', {}, sentenceOf(warning))));
    const message = sentenceOf(refusal).replace(/^(filter\.)?(edge_)?where:? /, '');
    const at = Number(/at character (\d+)/.exec(message)?.[1]) - 1;
    fill(problem, at >= 0 && excerpt(text, at), el('p', {}, sentenceOf(message)));
    if (at >= 0 && document.activeElement === box) box.setSelectionRange(at, at);
  };

  box.oninput = box.onclick = suggest;
  box.onblur = () => box.value.trimEnd() !== shown && void apply();
  box.addEventListener('keydown', (event) => {
    if (event.key !== 'Enter' || event.isComposing) return;
    event.preventDefault();
    void apply();
  });

  const update = (): void => {
    box.placeholder = `Condition, such as\n${exampleFor(page, field)}`;
    const text = conditionText(page, field);
    if (text === shown) return;
    shown = text;
    if (box.value.trimEnd() !== text) box.value = text;
    box.ariaInvalid = 'false';
    fill(problem);
  };
  return { element: div('condition', box, suggestions.element, problem), update };
}
