import type { ViewEdge } from '../../client/index.js';
import { byId, el, fill } from '../dom.js';
import type { Page } from '../page.js';
import { factList } from './facts.js';

const MAX_FACTS = 10;
const GAP = 14;

/** Returns a function that shows an edge's tooltip at a pixel, or hides it if there is no edge. */
export function edgeTip({ client, api, schema }: Page): (edge: ViewEdge | undefined, x: number, y: number) => void {
  const tip = byId('edge-tip');
  let current: ViewEdge | undefined;

  const show = (edge: ViewEdge, title: string, x: number, y: number, metadata: object = {}): void => {
    const { edge_type, edge_key, weight } = edge;
    const facts: [string, unknown][] = [
      ['Type', edge_type],
      ['Key', edge_key],
      ['Weight', weight],
      ...Object.entries(metadata),
    ];
    fill(tip, el('strong', {}, title), factList(facts.slice(0, MAX_FACTS + 3), false));
    tip.hidden = false;
    const { clientWidth, clientHeight } = tip.parentElement!;
    const beside = (at: number, size: number, room: number): string =>
      `${Math.max(at + GAP + size < room ? at + GAP : at - GAP - size, 4)}px`;
    tip.style.translate = `${beside(x, tip.offsetWidth, clientWidth)} ${beside(y, tip.offsetHeight, clientHeight)}`;
  };

  return (edge, x, y) => {
    current = edge;
    tip.hidden = true;
    const [source, target] = [edge?.source, edge?.target].map((id) => client.nodes.get(id!));
    if (!edge || !source || !target) return;
    const title = `${source.label} ${schema.reply.directed ? '→' : '–'} ${target.label}`;
    show(edge, title, x, y);
    // The view has no edge attributes, since they would double its size, so they are looked up if there are any.
    if (schema.reply.edges.every(({ name }) => name === 'weight' || name === 'edge_type')) return;
    api.lookUp([source.metadata_id, target.metadata_id]).then(
      ({ edges }) => {
        const whole = edges.find((one) =>
          (['source', 'target', 'edge_type', 'edge_key'] as const).every((part) => one[part] === edge[part]),
        );
        if (current === edge) show(edge, title, x, y, whole?.metadata);
      },
      () => {},
    );
  };
}
