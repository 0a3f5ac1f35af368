import type { Client, ViewNode } from '../client/index.js';
import { button, byId, closeButton, el, fill, formatCount, swatch } from './dom.js';
import type { FilterDraft } from './filter-draft.js';
import type { Overview } from './overview.js';

const NEIGHBOURS_LISTED = 40;

function factsOf(node: ViewNode): HTMLElement {
  const facts: [string, unknown][] = [
    ['Key', node.metadata_id === node.label ? undefined : node.metadata_id],
    ['Type', node.node_type],
    ['Namespace', node.namespace],
    ['Domain', node.domain],
    ['Quality', node.quality_score],
    ['Authority', node.authority_score],
    ['Modified', node.modified_at?.replace('T', ' ').replace(/:\d\d(\.\d+)?Z$/, ' UTC')],
    ...Object.entries(node.metadata ?? {}),
  ];
  const row = ([name, value]: [string, unknown]): HTMLElement[] =>
    value === undefined
      ? []
      : [el('dt', {}, name), el('dd', {}, typeof value === 'string' ? value : JSON.stringify(value))];
  return el('dl', {}, ...facts.flatMap(row));
}

/** The card for the node that was clicked or found. Looking at a node changes no filter; its button does. */
export class Details {
  /** Told which node to mark on the canvas, and whether to bring it into sight. */
  onInspect: (id: number | undefined, reveal: boolean) => void = () => {};
  private node?: ViewNode;
  private readonly card = byId('details');
  private readonly heading = el('h2', { tabIndex: -1 });
  private readonly facts = el('div');
  private readonly toggle = button('', () => this.toggleSelection(), 'primary');
  private readonly neighbours = el('div');

  constructor(
    private readonly client: Client,
    private readonly draft: FilterDraft,
    private readonly overview: Overview,
  ) {
    const close = closeButton('Close details', () => this.inspect(undefined));
    fill(this.card, this.heading, this.facts, this.toggle, this.neighbours, close);
    client.on('view', () => this.render());
    overview.onChange(() => this.render());
    draft.onChange(() => this.renderToggle());
    byId('picture').addEventListener('keydown', (event) => event.key === 'Escape' && this.inspect(undefined));
  }

  inspect(node: ViewNode | undefined): void {
    if (!node && this.card.contains(document.activeElement)) byId('canvas').focus();
    this.show(node, false);
  }

  /** For a node that was chosen by name: the camera and the keyboard's focus go to it. */
  visit(node: ViewNode): void {
    this.show(node, true);
    this.heading.focus();
  }

  private show(node: ViewNode | undefined, reveal: boolean): void {
    this.node = node;
    this.card.hidden = !node;
    this.card.scrollTop = 0;
    this.render();
    this.onInspect(node?.id, reveal);
  }

  private otherSelected({ id, metadata_id }: ViewNode): (number | string)[] {
    return this.draft.value.selected_node_ids.filter((entry) => entry !== id && entry !== metadata_id);
  }

  private toggleSelection(): void {
    const others = this.otherSelected(this.node!);
    const wasSelected = others.length < this.draft.value.selected_node_ids.length;
    this.draft.change({ selected_node_ids: wasSelected ? others : [...others, this.node!.metadata_id] });
  }

  private renderToggle(): void {
    if (!this.node) return;
    const selected = this.draft.value.selected_node_ids.length;
    if (this.otherSelected(this.node).length < selected) this.toggle.textContent = 'Remove from the selection';
    else this.toggle.textContent = selected > 0 ? 'Add to the selection' : 'Show only its neighbourhood';
  }

  private render(): void {
    if (!this.node) return;
    const visible = this.client.nodes.get(this.node.id);
    const node = (this.node = visible ?? this.node);
    fill(this.heading, swatch(this.overview.palette.colourOf(node)), node.label);
    fill(this.facts, factsOf(node));
    this.renderToggle();
    if (visible) this.renderNeighbours(node.id);
    else
      fill(this.neighbours, el('p', { className: 'hint' }, 'This node is not in the view. Selecting it brings it in.'));
  }

  private renderNeighbours(id: number): void {
    const items: HTMLElement[] = [];
    let count = 0;
    for (const { source, target, edge_type } of this.client.edges.values()) {
      if ((source !== id && target !== id) || ++count > NEIGHBOURS_LISTED) continue;
      const other = this.client.nodes.get(source === id ? target : source)!;
      const link = el(
        'button',
        { className: 'line', onclick: () => this.visit(other) },
        swatch(this.overview.palette.colourOf(other)),
        el('span', { className: 'name' }, other.label),
        el('span', { className: 'count' }, `${edge_type ?? ''} ${source === id ? '→' : '←'}`),
      );
      items.push(el('li', {}, link));
    }
    fill(
      this.neighbours,
      el('h3', {}, `${formatCount(count)} ${count === 1 ? 'edge' : 'edges'} in view`),
      el('ul', {}, ...items),
      count > items.length && el('p', { className: 'hint' }, `and ${formatCount(count - items.length)} more`),
    );
  }
}
