/** What exploring has put in the filter: the selected nodes, the path, and the nodes that were hidden one by one. */
import type { FilterInput, ViewNode } from '../../client/index.js';
import { closeButton, counted, el, fill, setText, div, span, hint } from '../dom.js';
import { hiddenKeys, setHiddenKeys } from '../explore.js';
import type { Page } from '../page.js';
import { section, segments, type Control } from './section.js';

const USUAL_DEPTHS = 6;
const CHIPS = 30;

type SelectionEntry = number | string;
type Chip = [text: string, verb: string, change: FilterInput];

export function selectionSection({ client, draft, schema }: Page): Control {
  const chips = el('ul', { className: 'chips' });
  const pathNote = hint();
  const reading = span('reading');
  const slider = el('input', {
    type: 'range',
    min: '0',
    max: String(USUAL_DEPTHS),
    ariaLabel: 'Depth from the selection',
  });
  slider.oninput = () => draft.change({ selection_depth: slider.valueAsNumber }, { source: slider });
  const direction = segments(
    'Direction of the hops',
    { in: 'In', out: 'Out', both: 'Both' },
    () => draft.value.selection_direction ?? 'both',
    (selection_direction) => draft.change({ selection_direction }),
  );
  const depth = div('in-use', div('row', el('span', {}, 'Depth ', reading), direction.element), slider);
  const element = section('Selection', chips, pathNote, depth);

  /** A hidden node is no longer in the view to give its label, so labels are kept while they are listed. */
  let labels = new Map<SelectionEntry, string>();
  const learn = (nodes: Iterable<ViewNode>): void => {
    for (const node of labels.size > 0 ? nodes : [])
      for (const name of [node.id, node.metadata_id]) if (labels.has(name)) labels.set(name, node.label);
  };

  const chipsNow = (): Chip[] => {
    const filter = draft.value;
    const { selected_node_ids: selected, path } = filter;
    const hidden = hiddenKeys(filter);
    const listed = [...selected.slice(0, CHIPS), ...hidden.slice(0, CHIPS), ...(path ? [path.from, path.to] : [])];
    labels = new Map(listed.map((entry) => [entry, labels.get(entry) ?? String(entry)]));
    learn(client.nodes.values());
    const chipsOf = <Key extends SelectionEntry>(
      entries: Key[],
      verb: string,
      keep: (rest: Key[]) => FilterInput,
    ): Chip[] => [
      ...entries
        .slice(0, CHIPS)
        .map((entry): Chip => [labels.get(entry)!, verb, keep(entries.filter((other) => other !== entry))]),
      ...(entries.length > CHIPS
        ? [[`${entries.length - CHIPS} more`, verb, keep(entries.slice(0, CHIPS))] as Chip]
        : []),
    ];
    return [
      ...(path
        ? [[`${labels.get(path.from)} → ${labels.get(path.to)}`, 'Drop the paths', { path: null }] as Chip]
        : []),
      ...chipsOf(selected, 'Deselect', (selected_node_ids) => ({ selected_node_ids })),
      ...chipsOf(hidden, 'Show', (keys) => setHiddenKeys(filter, keys)),
    ];
  };
  const chip = ([text, verb, change]: Chip): HTMLElement => {
    const remove = closeButton(`${verb} ${text}`, () => {
      void draft.change(change);
      (depth.hidden ? document.querySelector<HTMLElement>('#panel textarea')! : slider).focus();
    });
    return el('li', { className: verb === 'Show' ? 'hidden-node' : '' }, span('name', text), remove);
  };

  let rendered = '';
  const update = (): void => {
    const { selected_node_ids, selection_depth, path } = draft.value;
    const current = chipsNow();
    if (JSON.stringify(current) !== rendered) fill(chips, ...current.map(chip));
    rendered = JSON.stringify(current);
    element.hidden = current.length === 0;
    depth.hidden = selected_node_ids.length === 0 && !path;
    direction.element.hidden = !schema.reply.directed;
    direction.update();
    slider.max = String(Math.max(Number(slider.max), selection_depth));
    slider.value = String(selection_depth);
    setText(reading, counted(selection_depth, 'hop'));
    const hops = client.counts.path_length;
    pathNote.hidden = !path || hops === undefined;
    setText(
      pathNote,
      typeof hops === 'number' ? `The shortest paths take ${counted(hops, 'hop')}.` : 'No path joins them.',
    );
  };
  return { element, update };
}
