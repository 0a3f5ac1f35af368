/** The view's nodes as rows, sorted by any column. */
import type { ViewNode } from '../client/index.js';
import { formatNumber, formatValue, isRange, titleOf, valueOf } from './attributes.js';
import { arrange, button, byId, el, fill, formatCount, setText, swatch, div, span } from './dom.js';
import type { Page } from './page.js';

const PAGE_ROWS = 100;
const MAX_COLUMNS = 10;
const LONGEST_CELL = 200;
const LEFT_OUT = ['metadata_id', 'color', 'y_down'];

const collator = new Intl.Collator(undefined, { numeric: true });

function compare(a: unknown, b: unknown): number {
  return typeof a === 'number' && typeof b === 'number' ? a - b : collator.compare(formatValue(a), formatValue(b));
}

export class Table {
  private open = false;
  private sort?: { name: string; descending: boolean };
  private firstRow = 0;
  private rendered = '';
  private readonly headers = new Map<string, HTMLElement>();
  private readonly head = el('tr');
  private readonly body = el('tbody');
  private readonly scroller = div(
    'scroller',
    el('table', { ariaLabel: 'Nodes in the view' }, el('thead', {}, this.head), this.body),
  );
  private readonly range = span('name');
  private readonly previous = button('Previous', () => this.turnTo(this.firstRow - PAGE_ROWS));
  private readonly next = button('Next', () => this.turnTo(this.firstRow + PAGE_ROWS));

  constructor(
    private readonly page: Page,
    private readonly choose: (node: ViewNode) => void,
  ) {
    fill(byId('table'), this.scroller, div('row pager', this.range, this.previous, this.next));
    page.styling.onChange(() => this.render());
    page.schema.onChange(() => this.setOpen(this.open));
  }

  /** The view holds the columns' attributes only while the table is open. */
  setOpen(open: boolean): void {
    this.open = open;
    this.page.styling.setColumns(open ? this.attributeColumns() : []);
  }

  private attributeColumns(): string[] {
    const { schema } = this.page;
    const differing = schema.reply.nodes.filter(
      (one) => isRange(one) || one.distinct! > 1 || one.count < schema.nodeCount,
    );
    return differing
      .map(({ name }) => name)
      .filter((name) => !LEFT_OUT.includes(name))
      .slice(0, MAX_COLUMNS);
  }

  private turnTo(row: number): void {
    this.firstRow = row;
    this.scroller.scrollTop = 0;
    this.render();
  }

  private header(name: string): HTMLElement {
    const isNumber = name.endsWith('()') || this.page.schema.node(name)?.kind === 'number';
    const sortBy = (): void => {
      const { name: sorted, descending } = this.order;
      this.sort = { name, descending: sorted === name ? !descending : isNumber };
      this.turnTo(0);
    };
    return el('th', { scope: 'col', className: isNumber ? 'number' : '' }, button(titleOf(name), sortBy));
  }

  private get order(): { name: string; descending: boolean } {
    return this.sort ?? { name: this.page.styling.sizeBy, descending: true };
  }

  private render(): void {
    const { client, styling } = this.page;
    if (!this.open || styling.pending) return;
    const columns = [...new Set(['label', styling.sizeBy, styling.colourBy, ...this.attributeColumns()])].filter(
      (name) => !LEFT_OUT.includes(name),
    );
    if (this.sort && !columns.includes(this.sort.name)) this.sort = undefined;
    const { name: sorted, descending } = this.order;
    const headers = columns.map((name) => {
      const header = this.headers.get(name) ?? this.headers.set(name, this.header(name)).get(name)!;
      header.ariaSort = name !== sorted ? null : descending ? 'descending' : 'ascending';
      return header;
    });
    arrange(this.head, headers);

    // A missing value comes last either way.
    const rows = Array.from(client.nodes.values(), (node) => ({ node, key: valueOf(node, sorted) })).sort(
      (a, b) =>
        Number(a.key === undefined) - Number(b.key === undefined) ||
        compare(a.key, b.key) * (descending ? -1 : 1) ||
        a.node.id - b.node.id,
    );
    if (this.firstRow >= rows.length) this.firstRow = 0;
    const nodes = rows.slice(this.firstRow, this.firstRow + PAGE_ROWS).map(({ node }) => node);
    const last = this.firstRow + nodes.length;
    setText(
      this.range,
      `${formatCount(Math.min(this.firstRow + 1, last))} to ${formatCount(last)} of ${formatCount(rows.length)}`,
    );
    this.previous.disabled = this.firstRow === 0;
    this.next.disabled = last === rows.length;
    this.previous.hidden = this.next.hidden = rows.length <= PAGE_ROWS;
    // Unchanged rows are not rendered again, so that they keep the focus.
    const contents = JSON.stringify([columns, nodes]);
    if (contents !== this.rendered) fill(this.body, ...nodes.map((node) => this.row(node, columns.slice(1))));
    this.rendered = contents;
  }

  private row(node: ViewNode, columns: string[]): HTMLElement {
    const cell = (name: string): HTMLElement => {
      const value = valueOf(node, name);
      if (typeof value === 'number')
        return el('td', { className: 'number', title: String(value) }, formatNumber(value));
      const text = formatValue(value).slice(0, LONGEST_CELL);
      return el('td', { title: text }, text);
    };
    const link = el(
      'button',
      { className: 'line', title: node.label },
      swatch(this.page.styling.colourOf(node)),
      span('name', node.label),
    );
    return el('tr', { onclick: () => this.choose(node) }, el('th', { scope: 'row' }, link), ...columns.map(cell));
  }
}
