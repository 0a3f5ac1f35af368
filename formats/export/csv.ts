import { defused } from '../table/formulas.js';
import { asText, FlatAttributes, type ExportedGraph, type FlatAttribute } from './exported-graph.js';

function cellOf(value: unknown): string {
  if (typeof value === 'number') return String(value);
  const text = defused(asText(value)).replaceAll('\0', '␀');
  return /[",;|\t\r\n]|^[\s#%/]|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One table: a row with an `id` for each node, then a row with a `source` and a `target` for each edge. */
export function* writeCsv({ directed, nodes, edges, reserve }: ExportedGraph): Generator<string> {
  const [ofNodes, ofEdges] = [new FlatAttributes('node'), new FlatAttributes('edge')];
  yield* ofNodes.collect(nodes(), reserve);
  yield* ofEdges.collect(edges(), reserve);
  const places = new Map<string, number>();
  const ends = directed ? ['source', 'target'] : ['source', 'target', 'directed'];
  for (const columns of [['id'], ofNodes.list, ends, ofEdges.list]) {
    for (const column of columns) {
      const name = typeof column === 'string' ? column : column.name;
      if (places.has(name)) continue;
      yield (places.size > 0 ? ',' : '') + cellOf(name);
      places.set(name, places.size);
    }
  }
  yield '\n';

  const commas = ','.repeat(places.size - 1);
  /** Fills the gaps with commas, so that a row costs its values and not the table's width. */
  const rowOf = (own: Record<string, string>, values: [FlatAttribute, unknown][]): string => {
    const cells: [place: number, value: unknown][] = [];
    for (const name in own) cells.push([places.get(name)!, own[name]]);
    for (const [{ name }, value] of values) cells.push([places.get(name)!, value]);
    if (cells.some((cell, at) => at > 0 && cell[0] < cells[at - 1][0])) cells.sort((one, other) => one[0] - other[0]);
    let row = '';
    let column = 0;
    for (const [place, value] of cells) {
      row += commas.slice(column, place) + cellOf(value);
      column = place;
    }
    return `${row}${commas.slice(column)}\n`;
  };

  for (const node of nodes()) yield rowOf({ id: node.metadata_id }, ofNodes.valuesOf(node));
  for (const edge of edges()) {
    const { source, target } = edge;
    yield rowOf(directed ? { source, target } : { source, target, directed: 'false' }, ofEdges.valuesOf(edge));
  }
}
