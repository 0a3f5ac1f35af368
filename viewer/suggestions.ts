import { el, fill, type Child } from './dom.js';

export interface Suggestion {
  content: Child[];
  pick(): void;
}

let lists = 0;

/** The list under a text box. The focus stays in the box, whose arrow keys and Enter work the list. */
export class Suggestions {
  readonly element: HTMLElement;
  private items: Suggestion[] = [];
  private active = -1;

  constructor(
    private readonly box: HTMLElement,
    ariaLabel: string,
  ) {
    this.element = el('ul', {
      id: `suggestions-${++lists}`,
      className: 'suggestions card',
      role: 'listbox',
      ariaLabel,
    });
    // Keeps the focus in the box, so that the list is still there when the click lands.
    this.element.onmousedown = (event) => event.preventDefault();
    box.setAttribute('aria-controls', this.element.id);
    box.ariaAutoComplete = 'list';
    box.addEventListener('blur', () => this.show([]));
    box.addEventListener('keydown', (event) => this.takeKey(event));
    this.show([]);
  }

  /** `active` is the one that Enter picks, or -1. `note` stands in for an empty list. */
  show(items: Suggestion[], active = -1, note?: string): void {
    const { element, box } = this;
    [this.items, this.active] = [items, active];
    const option = ({ content, pick }: Suggestion, at: number): HTMLElement =>
      el(
        'li',
        { id: `${element.id}-${at}`, role: 'option', ariaSelected: String(at === active), onclick: pick },
        ...content,
      );
    fill(element, ...items.map(option), items.length === 0 && note && el('li', { className: 'hint' }, note));
    element.hidden = element.children.length === 0;
    if (box.role === 'combobox') box.ariaExpanded = String(!element.hidden);
    box.setAttribute('aria-activedescendant', items[active] ? `${element.id}-${active}` : '');
  }

  private takeKey(event: KeyboardEvent): void {
    const { items, active } = this;
    if (this.element.hidden || event.isComposing) return;
    if (event.key === 'Escape') this.show([]);
    else if (event.key === 'ArrowDown') this.show(items, (active + 1) % items.length);
    else if (event.key === 'ArrowUp') this.show(items, (active > 0 ? active : items.length) - 1);
    else if (event.key === 'Enter' && items[active]) items[active].pick();
    else return;
    event.preventDefault();
    event.stopImmediatePropagation();
  }
}
