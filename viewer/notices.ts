import { button, byId, closeButton, el } from './dom.js';

export interface Notice {
  title: string;
  text?: string;
  /** The way out. */
  action?: [label: string, run: () => unknown];
  /** In the middle of the picture, for when there is nothing else to see. */
  central?: boolean;
  /** It tells of a mode that the page is in, so only its action ends it. */
  modal?: boolean;
}

const shown = new Map<string, { words: string; element: HTMLElement }>();

/** The server's messages are clauses. One that starts with a field's name keeps its case. */
export function sentenceOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return message.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()).replace(/(?<![.!?])$/, '.');
}

/** Each topic has at most one notice. A dismissed one stays away until it is cleared or its words change. */
export function setNotice(topic: string, notice: Notice | undefined): void {
  const words = JSON.stringify(notice);
  if (shown.get(topic)?.words === words) return;
  shown.get(topic)?.element.remove();
  shown.delete(topic);
  if (!notice) return;
  const { title, text, action, central, modal } = notice;
  const element: HTMLElement = el(
    'div',
    { className: central ? 'notice card central' : 'notice card' },
    el('p', {}, el('strong', {}, title), ' ', text),
    action && button(...action, 'primary'),
    !central && !modal && closeButton('Dismiss', () => element.remove()),
  );
  shown.set(topic, { words, element });
  byId('notices').append(element);
}

/** Unlike a standing notice, it shows again each time that it happens. */
export function reportFailure(title: string, error: unknown, action?: Notice['action']): void {
  setNotice('failure', undefined);
  setNotice('failure', { title, text: sentenceOf(error), action });
}
