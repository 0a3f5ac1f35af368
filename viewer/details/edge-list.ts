import type { ViewNode } from '../../client/index.js';
import type { ListedEdge } from '../api.js';
import { formatNumber, formatValue } from '../attributes.js';
import { button, el, fill, swatch, div, span, hint } from '../dom.js';
import { sentenceOf } from '../notices.js';
import type { Page } from '../page.js';

const PAGE_EDGES = 25;

/** All of a node's edges, in the view or not, a page at a time from the server. */
export function edgeList({ api, schema, styling }: Page, node: ViewNode, visit: (node: ViewNode) => void): HTMLElement {
  const list = el('ul');
  const foot = el('div');

  const item = ({ source, other, edge_type, weight = 1, metadata }: ListedEdge): HTMLElement => {
    const arrow = !schema.reply.directed ? '' : source === node.metadata_id ? '→' : '←';
    const facts = Object.entries({ weight, ...metadata }).map(([name, value]) => `${name}: ${formatValue(value)}`);
    const link = el(
      'button',
      { className: 'line', title: [other.label, ...facts].join('\n'), onclick: () => visit(other) },
      arrow && span('arrow', arrow),
      swatch(styling.colourOf(other)),
      span('name', other.label),
      span('count', edge_type ?? (weight === 1 ? '' : formatNumber(weight))),
    );
    return el('li', {}, link);
  };

  const load = async (cursor?: string): Promise<void> => {
    try {
      const { edges, next_cursor } = await api.edgesOf(node.metadata_id, PAGE_EDGES, cursor);
      const items = edges.map(item);
      list.append(...items);
      if (cursor) items[0]?.querySelector('button')!.focus();
      const more = button('More edges', () => {
        more.disabled = true;
        void load(next_cursor!);
      });
      fill(foot, next_cursor ? more : list.children.length === 0 && hint('It has no edges.'));
    } catch (error) {
      fill(
        foot,
        el('p', { className: 'problem' }, sentenceOf(error)),
        button('Try again', () => load(cursor)),
      );
    }
  };
  void load();
  return div('edge-list', el('h3', {}, 'Edges'), list, foot);
}
