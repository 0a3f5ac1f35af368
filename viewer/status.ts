/** The line at the foot, and the notice that explains an empty view. */
import type { ClientFilter } from '../client/index.js';
import { titleOf } from './attributes.js';
import { textOf } from './condition/text-of.js';
import { byId, counted, formatCount, setText } from './dom.js';
import { setNotice, type Notice } from './notices.js';
import type { Page } from './page.js';
import type { ViewportSender } from './render/viewport-sender.js';

const STATE_WORDS = { open: 'Live', reconnecting: 'Reconnecting', closed: 'Disconnected' };

function formatRate(bytes: number): string {
  if (bytes < 1000) return `${Math.round(bytes)} B/s`;
  return bytes < 1e6 ? `${(bytes / 1000).toFixed(1)} kB/s` : `${(bytes / 1e6).toFixed(1)} MB/s`;
}

function rulesOf(filter: ClientFilter): string[] {
  const scores = [
    filter.filter_by_quality && `quality of at least ${filter.quality_threshold}`,
    filter.filter_by_authority && `authority of at least ${filter.authority_threshold}`,
  ];
  return [
    scores.filter(Boolean).join(` ${filter.filter_mode} `),
    textOf(filter.where).replace(/(?<=^.{200}).+/s, '…'),
    filter.hidden_node_types.length > 0 && 'a type that is not hidden',
    filter.hidden_namespaces.length > 0 && 'a namespace that is not hidden',
    filter.domains.length > 0 && 'one of the chosen domains',
    filter.max_age_days !== null && `a change within ${filter.max_age_days} days`,
    filter.min_degree > 0 && `at least ${filter.min_degree} edges`,
    (filter.selected_node_ids.length > 0 || filter.path) && 'a place near the selection',
    filter.max_nodes === 0 && 'room under a cap of 0',
  ].filter((rule): rule is string => Boolean(rule));
}

function noticeFor({ client: { counts, filter }, draft }: Page, inViewport: boolean): Notice | undefined {
  if (counts.total_nodes === 0) {
    const text =
      'Start the server with a file or --demo, or add nodes through PATCH /api/graph: they appear here at once.';
    return { title: 'The graph is empty.', text, central: true };
  }
  if (counts.visible_nodes > 0 || inViewport) return undefined;
  const text = `It asks for ${rulesOf(filter).join('; ')}.`;
  return {
    title: 'No node passes this filter.',
    text,
    action: ['Clear the filter', () => draft.reset()],
    central: true,
  };
}

function countsText({ client: { counts, filter }, schema }: Page, inViewport: boolean): string {
  const { visible_nodes, total_nodes, visible_edges, total_edges, matching_nodes = visible_nodes } = counts;
  const shown = formatCount(visible_nodes);
  if (matching_nodes > visible_nodes) {
    const ranking = filter.rank_by ? titleOf(filter.rank_by) : schema.hasScores ? 'quality × authority' : 'id';
    const order = filter.rank_order === 'asc' ? 'lowest ' : '';
    return `${shown} of ${formatCount(matching_nodes)}${inViewport ? ' in sight' : ''}, by ${order}${ranking}`;
  }
  if (inViewport) return `All ${shown} in sight, of ${counted(total_nodes, 'node')}`;
  return `${shown} of ${formatCount(total_nodes)} nodes, ${formatCount(visible_edges)} of ${formatCount(total_edges)} edges`;
}

export function mountStatus(page: Page, viewport: ViewportSender | undefined): void {
  const { client, draft, styling } = page;
  const raise = byId('raise-cap');
  const render = (): void => {
    const { visible_nodes, matching_nodes = visible_nodes } = client.counts;
    const raised = Math.min(Math.max(visible_nodes * 2, 1), matching_nodes);
    const inViewport = viewport?.active ?? false;
    setText(byId('counts'), countsText(page, inViewport));
    byId('capped').hidden = matching_nodes <= visible_nodes;
    setText(raise, `Raise the cap to ${formatCount(raised)}`);
    raise.onclick = () => draft.change({ max_nodes: raised });
    byId('working').classList.toggle('on', draft.pending || styling.pending);
    setText(byId('connection'), STATE_WORDS[client.state]);
    byId('connection').dataset.state = client.state;
    setNotice('view', noticeFor(page, inViewport));
  };
  client.on('state', render);
  for (const source of [draft, styling, viewport]) source?.onChange(render);
  render();

  let last = { bytes: client.bytesReceived, time: performance.now() };
  setInterval(() => {
    const now = { bytes: client.bytesReceived, time: performance.now() };
    setText(byId('traffic'), formatRate(((now.bytes - last.bytes) * 1000) / (now.time - last.time)));
    last = now;
  }, 1000);
}
