import { formatNumber, GROUPINGS, titleOf } from './attributes.js';
import { byId, el, fill, swatch, div, type Child } from './dom.js';
import type { Page } from './page.js';
import { cssOf, RAMP } from './styling/colours.js';

/** `spotlight` is told the node colour under the pointer. */
export function mountLegend({ styling, schema, client }: Page, spotlight: (colour: number | undefined) => void): void {
  const legend = byId('legend');
  let rendered = '';

  const part = (className: string, title: string, ...children: Child[]): HTMLElement =>
    div(className, el('h2', { title }, title), ...children);
  const item = ([name, colour]: [string, number]): HTMLElement =>
    el('li', { title: name }, swatch(colour), el('span', {}, name));
  const scale = (name: string, [low, high]: number[], ...between: Child[]): HTMLElement => {
    const isTime = schema.node(name)?.kind === 'time';
    const end = (amount: number): HTMLElement =>
      el('span', {}, isTime ? new Date(amount).toISOString().slice(0, 10) : formatNumber(amount));
    return div('scale', end(low), ...between, end(high));
  };

  const colourPart = (): Child => {
    const { colourBy, colours } = styling;
    if (colours.ends) {
      const ramp = el('i', { className: 'ramp' });
      ramp.style.background = `linear-gradient(90deg, ${RAMP.map(cssOf).join()})`;
      return part('colours', titleOf(colourBy), scale(colourBy, colours.ends, ramp));
    }
    if (!colours.entries?.length) return undefined;
    const items = colours.entries.map((entry) =>
      Object.assign(item(entry), { onpointerenter: () => spotlight(entry[1]) }),
    );
    const className = GROUPINGS.includes(colourBy) || !schema.node(colourBy)?.values ? 'numbered' : '';
    return part(
      'colours',
      titleOf(colourBy),
      el('ul', { className, onpointerleave: () => spotlight(undefined) }, ...items),
    );
  };

  const render = (): void => {
    const { colourBy, colours, sizeBy, sizes, edgeColours, coloursEdgesByType } = styling;
    const edgeEntries = coloursEdgesByType && client.edges.size > 0 && edgeColours?.entries;
    const contents = JSON.stringify([
      colourBy,
      colours.entries,
      colours.ends,
      sizeBy,
      sizes.low,
      sizes.high,
      edgeEntries,
    ]);
    if (contents === rendered) return;
    rendered = contents;
    const dots = [el('i', { className: 'dot' }), el('i', { className: 'dot' }), el('i', { className: 'dot' })];
    fill(
      legend,
      colourPart(),
      edgeEntries && part('edges', titleOf('edge_type'), el('ul', {}, ...edgeEntries.map(item))),
      sizes.high > sizes.low && part('sizes', titleOf(sizeBy), scale(sizeBy, [sizes.low, sizes.high], ...dots)),
    );
    legend.hidden = legend.children.length === 0;
  };
  styling.onChange(render);
  render();
}
