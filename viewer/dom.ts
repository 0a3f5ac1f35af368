import { cssOf } from './styling/colours.js';

export type Child = Node | string | false | undefined;

/** Strings become text nodes, so nothing from the graph is ever parsed as markup. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  fill(element, ...children);
  return element;
}

export const div = (className: string, ...children: Child[]): HTMLElement => el('div', { className }, ...children);
export const span = (className: string, text?: string): HTMLElement => el('span', { className }, text);
export const hint = (text?: string): HTMLElement => el('p', { className: 'hint' }, text);

export function fill(element: Element, ...children: Child[]): void {
  element.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
}

export function byId<Kind extends HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

export function button(text: string, onclick: () => unknown, className = ''): HTMLButtonElement {
  return el('button', { type: 'button', onclick, className }, text);
}

export function closeButton(ariaLabel: string, onclick: () => unknown): HTMLButtonElement {
  return el('button', { type: 'button', className: 'close', ariaLabel, onclick }, '×');
}

export function swatch(colour: number): HTMLElement {
  const dot = span('swatch');
  dot.style.background = cssOf(colour);
  return dot;
}

/** Leaves equal text alone, so that a screen reader does not read it out again. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

export const formatCount = new Intl.NumberFormat('en').format;

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Like `fill`, for children that may have the focus: moving an element would drop it. */
export function arrange(parent: Element, children: Element[]): void {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  children.forEach(
    (child, at) => parent.children[at] === child || parent.insertBefore(child, parent.children[at] ?? null),
  );
}
