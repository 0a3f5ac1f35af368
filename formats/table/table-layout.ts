import { GraphError } from '../../graph/records.js';
import {
  bestFor,
  holdsEdges,
  isDirection,
  meansDirected,
  simplified,
  type SourceColumn,
  type Columns,
} from '../mapping/columns.js';
import { typedValue } from '../mapping/numbers.js';
import { apocLabels, detached } from '../mapping/values.js';
import type { Field } from '../options.js';
import type { Reading } from '../reader.js';
import { shown } from '../remarks.js';
import { CellValues, type CellReader } from './cell-values.js';
import { undefused } from './formulas.js';
import { keyColumnOf, type Header } from './table-header.js';

/** What the cells of a row mean. */
export interface TableLayout {
  isEdge: boolean;
  columns: SourceColumn[];
  readers: CellReader[];
  /** The index of the cell that holds a node's key. */
  key: number;
  /** A type that the header gives every node. */
  nodeType?: string;
  /** Reads a row's direction, if the table has a column for it. */
  directionOf?: (cells: string[]) => boolean | undefined;
}

/** A parsed header cell. */
interface Heading {
  name: string;
  /** In lower case: `int`, `start_id`, `~from`. */
  type?: string;
  isList?: boolean;
  space?: string;
  label?: string;
}

const TYPED = /^(.*?)(?<!\\):([a-z_]+)(\[\])?(?:\(([^)]*)\))?(\[\])?(?:\{(.*)\})?$/i;
const NUMBER_TYPE = /^(int|long|short|byte|float|double)$/;
const NODE_SYSTEM: Record<string, Field> = {
  id: 'id',
  '~id': 'id',
  _id: 'id',
  label: 'node_type',
  '~label': 'node_type',
  _labels: 'node_type',
};
const EDGE_SYSTEM: Record<string, Field> = {
  start_id: 'source',
  '~from': 'source',
  _start: 'source',
  end_id: 'target',
  '~to': 'target',
  _end: 'target',
  type: 'edge_type',
  '~label': 'edge_type',
  _type: 'edge_type',
};

function headingOf(text: string, at: number, { dialect }: Header): Heading {
  if (dialect === 'csv') return { name: text || `column ${at + 1}` };
  if (dialect === 'apoc-csv') return { name: text, type: text.startsWith('_') ? text : undefined };
  if (text.startsWith('~')) return { name: text.toLowerCase(), type: text.toLowerCase() };
  const [, name, type, list, space, listAfter, settings] = TYPED.exec(text) ?? [];
  if (type === undefined) return { name: text.replaceAll('\\:', ':') || `column ${at + 1}`, type: 'string' };
  return {
    name: name.replaceAll('\\:', ':') || `:${type.toUpperCase()}`,
    type: type.toLowerCase(),
    isList: (list ?? listAfter) !== undefined,
    space,
    label: /\blabel\s*:\s*["']?([^,"']+)/.exec(settings ?? '')?.[1].trim(),
  };
}

const listIn = (text: string): string[] =>
  detached(text)
    .split(/(?<!\\);/)
    .map((item) => item.replaceAll('\\;', ';'));

function declaredReader(
  { type, isList }: Heading,
  field: Field | undefined,
  values: CellValues,
  at: number,
): CellReader {
  if (type === 'ignore') return () => undefined;
  if (field === 'node_type') return type === '_labels' ? (text) => apocLabels(detached(text)) : listIn;
  if (isList) return (text) => listIn(text).map((item) => typedValue(item, type!) ?? null);
  if (type?.startsWith('bool')) return (text) => typedValue(detached(text), type);
  if (type !== undefined && NUMBER_TYPE.test(type)) return values.numberReader(at);
  return type === undefined || field !== undefined || values.isNumberFieldAt(at) ? values.readerAt(at) : detached;
}

/** Detects Gephi's Type column, which holds Directed or Undirected instead of an edge type. */
function isDirectionColumn(name: string, at: number, { rows }: Header): boolean {
  const cells = rows.map((row) => row[at]?.trim() ?? '').filter((cell) => cell !== '');
  return /^((edge)?type|direction)$/.test(simplified(name)) && cells.filter(isDirection).length * 2 > cells.length;
}

function layoutFor(isEdge: boolean, header: Header, reading: Reading): TableLayout {
  const { mapper, remarks, draft } = reading;
  const family: Columns = isEdge ? mapper.edgeColumns : mapper.nodeColumns;
  const system = isEdge ? EDGE_SYSTEM : NODE_SYSTEM;
  const headings = header.names.map((text, at) => headingOf(text, at, header));
  const fields = headings.map(({ type = '' }) => (Object.hasOwn(system, type) ? system[type] : undefined));
  const directionWordAt = isEdge ? headings.findIndex(({ name }, at) => isDirectionColumn(name, at, header)) : -1;
  const directedFlagAt = isEdge ? header.names.indexOf('directed') : -1;
  const directionOf = (cells: string[]): boolean | undefined => {
    if (/^(true|false)$/i.test(cells[directedFlagAt] ?? '')) return cells[directedFlagAt].length === 4;
    return cells[directionWordAt] ? meansDirected(cells[directionWordAt]) : undefined;
  };
  const columns = headings.map(({ name }, at) => {
    if (fields[at]) return family.fixed(name, fields[at]);
    if (at !== directionWordAt) return family.named(name);
    remarks.note(`${shown(name)} holds directions, not edge types`);
    return family.fixed(name);
  });
  for (const field of ['id', 'source', 'target'] as const) {
    const places = fields.flatMap((other, at) => (other === field ? [at] : []));
    if (places.length > 1) throw new GraphError(`several columns make up the ${field}; join them into one`);
    if (places.length === 1) draft.spaces[field] = headings[places[0]].space;
  }
  let key = bestFor('id', columns);
  if (!isEdge && key === -1) {
    key = keyColumnOf(header.names, header.rows, mapper);
    if (key === -1) throw new GraphError('the header names no id');
    if (header.names[key] === '' || header.rows.some((row) => header.names.includes(row[key]))) {
      draft.warningIfNoEdges =
        'its rows are read as nodes, so there is no edge; if they are edges, use --map source=NAME,target=NAME, and for a matrix --format matrix';
    }
    columns[key] = family.fixed(headings[key].name, 'id');
  }

  if (headings.some(({ type }) => type === 'ignore')) remarks.note('columns marked :IGNORE are not read');
  const values = new CellValues(reading, columns, header.rows, header.delimiter);
  const readers = headings.map((heading, at) => declaredReader(heading, fields[at], values, at));
  if (!isEdge) return { isEdge, columns, readers, key, nodeType: headings[key].label };
  return {
    isEdge,
    columns,
    readers,
    key,
    directionOf: directionWordAt === -1 && directedFlagAt === -1 ? undefined : directionOf,
  };
}

/** A table with both nodes and edges, as `export` writes it: a row with an id and without ends is a node. */
function mixedLayouts(header: Header, reading: Reading): ((cells: string[]) => TableLayout) | undefined {
  const [id, source, target] = ['id', 'source', 'target'].map((name) => header.names.indexOf(name));
  const isNode = (cells: string[]): boolean => !cells[source] && !cells[target];
  if (id === -1 || source === -1 || target === -1 || !header.rows.some((row) => row[id] && isNode(row)))
    return undefined;
  const [nodes, edges] = [false, true].map((isEdge) => {
    const rows = header.rows.filter((row) => isNode(row) !== isEdge);
    const layout = layoutFor(isEdge, { ...header, names: header.names.map(undefused), rows }, reading);
    const readers = layout.readers.map(
      (read): CellReader =>
        (text) =>
          text[0] === "'" ? detached(undefused(text)) : read(text),
    );
    if (layout.directionOf) readers[header.names.indexOf('directed')] = () => undefined;
    return { ...layout, readers };
  });
  return (cells) => (isNode(cells) ? nodes : edges);
}

/** Gives the layout of each row. It is the same for all, unless the table has both nodes and edges. */
export function layoutsOf(header: Header, reading: Reading): (cells: string[]) => TableLayout {
  const { names, dialect } = header;
  if (dialect === 'apoc-csv') {
    const [nodes, edges] = [layoutFor(false, header, reading), layoutFor(true, header, reading)];
    const start = names.indexOf('_start');
    return (cells) => (cells[start] ? edges : nodes);
  }
  const mixed = dialect === 'csv' ? mixedLayouts(header, reading) : undefined;
  if (mixed) return mixed;
  const isEdge =
    dialect === 'csv'
      ? holdsEdges(names, reading.mapper)
      : names.some((name) => /:(START|END)_ID|^~(from|to)$/i.test(name));
  const layout = layoutFor(isEdge, header, reading);
  return () => layout;
}
