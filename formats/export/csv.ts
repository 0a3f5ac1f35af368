import { defused } from '../table/formulas.js';
import { asText, FlatAttributes, type ExportedGraph, type FlatAttribute } from './exported-graph.js';

function cellOf(value: unknown): string {
  if (typeof value === 'number') return String(value);
  const text = defused(asText(value)).replaceAll('\0', '␀');
  return /[",;|\t\r\n]|^[\s#%/]|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One table: a row with an `id` for each node, then a row with a `source` and a `target` for each edge. */
export function* writeCsv({ directed, nodes, edges }: ExportedGraph): Generator<string> {
  const [ofNodes, ofEdges] = [new FlatAttributes('node'), new FlatAttributes('edge')];
  yield* ofNodes.collect(nodes());
  yield* ofEdges.collect(edges());
  const namesOf = ({ list }: FlatAttributes): string[] => list.map(({ name }) => name);
  const names = [
    ...new Set(['id', ...namesOf(ofNodes), 'source', 'target', ...(directed ? [] : ['directed']), ...namesOf(ofEdges)]),
  ];
  const places = new Map(names.map((name, at) => [name, at]));
  const rowOf = (own: Record<string, string>, values: [FlatAttribute, unknown][]): string => {
    const cells = new Array<string>(names.length).fill('');
    for (const name in own) cells[places.get(name)!] = cellOf(own[name]);
    for (const [{ name }, value] of values) cells[places.get(name)!] = cellOf(value);
    return `${cells.join(',')}\n`;
  };

  yield `${names.map(cellOf).join(',')}\n`;
  for (const node of nodes()) yield rowOf({ id: node.metadata_id }, ofNodes.valuesOf(node));
  for (const edge of edges()) {
    const { source, target } = edge;
    yield rowOf(directed ? { source, target } : { source, target, directed: 'false' }, ofEdges.valuesOf(edge));
  }
}
