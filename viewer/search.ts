import type { ViewNode } from '../client/index.js';
import { byId, swatch, span } from './dom.js';
import { sentenceOf } from './notices.js';
import type { Page } from './page.js';
import { Suggestions, type Suggestion } from './suggestions.js';

const RESULTS = 10;
const TYPING_PAUSE_MS = 100;

/** Searches the whole graph on the server, so it finds nodes that the filter hides too. */
export function mountSearch({ api, styling }: Page, choose: (node: ViewNode) => void): void {
  const input = byId<HTMLInputElement>('search-text');
  const suggestions = new Suggestions(input, 'Matching nodes');
  input.after(suggestions.element);
  let latestQuery = 0;

  const suggestionOf = (node: ViewNode): Suggestion => ({
    content: [
      swatch(styling.colourOf(node)),
      span('name', node.label),
      span('count', node.namespace ?? node.node_type),
    ],
    pick: () => {
      suggestions.show([]);
      input.value = '';
      choose(node);
    },
  });
  const search = async (query: number): Promise<void> => {
    if (query !== latestQuery) return;
    const answer = await api.search(input.value.trim(), RESULTS).catch(sentenceOf);
    if (query !== latestQuery) return;
    if (typeof answer === 'string') suggestions.show([], -1, answer);
    else suggestions.show(answer.map(suggestionOf), 0, 'No label or key matches.');
  };

  input.oninput = () => {
    latestQuery++;
    if (input.value.trim() === '') suggestions.show([]);
    else setTimeout(search, TYPING_PAUSE_MS, latestQuery);
  };
  input.onblur = () => latestQuery++;
  document.addEventListener('keydown', (event) => {
    if (event.key !== '/' || (event.target as Element).matches('textarea, [type=text], [type=search]')) return;
    event.preventDefault();
    input.focus();
  });
}
