import { button, byId, closeButton, el } from './dom.js';

export interface Notice {
  title: string;
  text?: string;
  /** A button that resolves the problem. */
  action?: [label: string, run: () => unknown];
  /** In the middle of the picture, for when there is nothing else to see. */
  central?: boolean;
  /** The notice shows a mode of the page, so it cannot be dismissed except by its action. */
  modal?: boolean;
}

const shown = new Map<string, { words: string; element: HTMLElement }>();

/** Turns a server message into a sentence. One that starts with a field's name is not capitalised. */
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

/** Unlike `setNotice`, this shows again each time, even if the user dismissed the same message. */
export function reportFailure(title: string, error: unknown, action?: Notice['action']): void {
  setNotice('failure', undefined);
  setNotice('failure', { title, text: sentenceOf(error), action });
}
