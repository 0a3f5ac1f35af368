import type { FilterInput, ViewNode } from '../../client/index.js';
import { Listeners } from '../../runtime/listeners.js';
import { formatNumber, NODE_FIELDS, titleOf, valueOf } from '../attributes.js';
import { arrange, button, byId, closeButton, el, fill, swatch, div, hint } from '../dom.js';
import { deselectNode, expandNode, hideNode, isSelected, pathsBetween, type Direction } from '../explore.js';
import { setNotice } from '../notices.js';
import type { Page } from '../page.js';
import { edgeList } from './edge-list.js';
import { factList } from './facts.js';

/** The card for the node that was clicked or found. Looking at a node changes no filter; its buttons do. */
export class NodeCard {
  /** Called with the node to mark in the picture, and whether to move the camera to it. */
  onInspect: (node: ViewNode | undefined, approach: boolean) => void = () => {};
  /** Called when the view that an exploring action asked for has arrived. */
  onExplore: () => unknown = () => {};
  private node?: ViewNode;
  private pathStart?: ViewNode;
  private latestRequest = 0;
  private renderedFacts = '';
  private readonly card = byId('details');
  private readonly heading = el('h2', { tabIndex: -1 });
  private readonly facts = el('div');
  private readonly edges = el('div');
  private readonly absent = hint('This node is not in the view. Showing its neighbours brings it in.');
  private readonly neighbours = div('actions');
  private readonly expanders = {
    both: this.expander('both', 'Neighbours', 'Show its neighbours', 'primary'),
    in: this.expander('in', 'In', 'Show what points at it'),
    out: this.expander('out', 'Out', 'Show what it points at'),
  };
  private readonly hide = button('Hide', () => this.step(hideNode(this.page.draft.value, this.node!), 'close'));
  private readonly deselect = button('Deselect', () =>
    this.step(deselectNode(this.page.draft.value, this.node!), 'close'),
  );
  private readonly changed = new Listeners();
  readonly onChange = this.changed.on;

  constructor(private readonly page: Page) {
    const { client, draft, styling } = page;
    const others = div(
      'actions',
      button('Paths from here', () => this.startPath()),
      this.hide,
      this.deselect,
    );
    const close = closeButton('Close details', () => this.inspect(undefined));
    fill(this.card, this.heading, this.neighbours, others, this.absent, this.facts, this.edges, close);
    styling.onChange(() => this.render());
    draft.onChange(() => this.render());
    client.on('nodesChange', (nodes) => nodes.some(({ id }) => id === this.node?.id) && void this.reload());
    // Close the card when the user changes, since the new user may not be allowed to see this node.
    client.on('user', () => this.inspect(undefined));
    byId('picture').addEventListener('keydown', (event) => {
      if (event.key !== 'Escape') return;
      this.endPath();
      this.inspect(undefined);
    });
  }

  get key(): string | undefined {
    return this.node?.metadata_id;
  }

  inspect(node: ViewNode | undefined): void {
    if (!node && this.card.contains(document.activeElement)) byId('canvas').focus();
    this.show(node, false);
  }

  /** For a node that was chosen by name: the camera and the keyboard's focus go to it. */
  visit(node: ViewNode): void {
    this.show(node, true);
    (this.node ? this.heading : byId('canvas')).focus();
  }

  openKey(key: string | undefined): void {
    if (key === this.key) return;
    this.inspect(undefined);
    if (key === undefined) return;
    const request = this.latestRequest;
    this.page.api.lookUp([key]).then(
      ({ nodes }) => request === this.latestRequest && this.inspect(nodes[0]),
      () => {},
    );
  }

  private show(node: ViewNode | undefined, approach: boolean): void {
    const from = this.pathStart;
    if (from && node && node.id !== from.id) {
      this.endPath();
      return void this.step(pathsBetween(from, node), 'close', 'fit');
    }
    this.latestRequest++;
    // In the view, `metadata` holds only the attributes selected for styling. `reload` fetches the real one.
    this.node = node && { ...node, metadata: undefined };
    this.card.hidden = !node;
    this.card.scrollTop = 0;
    fill(this.edges, node && edgeList(this.page, node, (other) => this.visit(other)));
    this.render();
    if (node) void this.reload(approach && !this.page.client.nodes.has(node.id));
    this.onInspect(node, approach);
    this.changed.emit();
  }

  /** `approach` moves the camera to a node outside the view, whose position only the server knows. */
  private async reload(approach = false): Promise<void> {
    const request = ++this.latestRequest;
    const found = await this.page.api.lookUp([this.key!]).catch(() => undefined);
    if (request !== this.latestRequest || !found) return;
    if (found.nodes.length === 0) return this.inspect(undefined);
    this.node = found.nodes[0];
    this.render();
    if (approach) this.onInspect(this.node, true);
  }

  private async step(change: FilterInput, ...then: ('close' | 'fit')[]): Promise<void> {
    if (then.includes('close')) this.inspect(undefined);
    const refusal = await this.page.draft.change(change);
    if (!refusal && then.includes('fit')) this.onExplore();
  }

  private expander(direction: Direction, text: string, title: string, className = ''): HTMLElement {
    const expand = (): unknown => this.step(expandNode(this.page.draft.value, this.node!, direction), 'fit');
    return Object.assign(button(text, expand, className), { title });
  }

  private startPath(): void {
    this.pathStart = this.node;
    const text = 'Click the other end, or search for it.';
    setNotice('path', {
      title: `Paths from ${this.node!.label}.`,
      text,
      action: ['Cancel', () => this.endPath()],
      modal: true,
    });
    this.inspect(undefined);
  }

  private endPath(): void {
    this.pathStart = undefined;
    setNotice('path', undefined);
  }

  private render(): void {
    const { node, expanders } = this;
    if (!node) return;
    const { client, draft, schema, styling } = this.page;
    const visible = client.nodes.get(node.id);
    fill(this.heading, swatch(styling.colourOf(node)), node.label);
    arrange(this.neighbours, schema.reply.directed ? Object.values(expanders) : [expanders.both]);
    this.absent.hidden = visible !== undefined;
    this.deselect.hidden = !isSelected(draft.value, node);
    // The nodes of a path bypass the filter, so they cannot be hidden.
    this.hide.hidden = !visible || (Boolean(draft.value.path) && draft.value.selection_depth === 0);

    const own = [...NODE_FIELDS.keys()].filter(
      (name) => name !== 'label' && (name !== 'metadata_id' || node.metadata_id !== node.label),
    );
    const measures = [...new Set([styling.sizeBy, styling.colourBy])].filter((name) => name.endsWith('()'));
    const measured = (name: string): unknown => {
      const value = visible && valueOf(visible, name);
      return typeof value === 'number' ? formatNumber(value) : undefined;
    };
    const facts: [string, unknown][] = [
      ...own.map((name): [string, unknown] => [titleOf(name), valueOf(node, name)]),
      ...measures.map((name): [string, unknown] => [titleOf(name), measured(name)]),
      ...Object.entries(node.metadata ?? {}),
    ];
    // Unchanged facts are not rendered again, so that an expanded text stays expanded.
    if (JSON.stringify(facts) !== this.renderedFacts) fill(this.facts, factList(facts, true));
    this.renderedFacts = JSON.stringify(facts);
  }
}
