import { isComment } from '../lines.js';
import { sampleRows } from './cells.js';
import { bestFor, holdsEdges, simplified } from '../mapping/columns.js';
import type { FieldMapper } from '../mapping/mapping.js';
import { isBlank, isNumber } from '../mapping/numbers.js';
import type { TextReading } from '../reader.js';
import { listed, NoGraphError } from '../remarks.js';

export interface Header {
  delimiter: string;
  /** Counted from 1. */
  line: number;
  names: string[];
  dialect: 'csv' | 'neo4j-admin-csv' | 'gremlin-csv' | 'apoc-csv';
  /** Whether each row starts with a name that has no header cell, as R writes it. `names` then starts with ''. */
  hasRowNames: boolean;
  /** The first rows below it. */
  rows: string[][];
}

export const DELIMITERS = ['\t', ',', ';', '|'];
export const SAMPLE_ROWS = 5000;
const MAX_TITLE_LINES = 50;

export const countFilled = (cells: string[]): number => cells.filter((cell) => cell !== '').length;

function dialectOf(names: string[]): Header['dialect'] {
  if (names.some((name) => /^[^,;\t|]*:(ID|START_ID|END_ID)(\([^,;\t|]*\))?(\{.*\})?$/i.test(name)))
    return 'neo4j-admin-csv';
  if (names.some((name) => /^~(id|from|to)$/i.test(name))) return 'gremlin-csv';
  return ['_id', '_start', '_end'].every((name) => names.includes(name)) ? 'apoc-csv' : 'csv';
}

/** The index of a node table's key column, or -1: an id, a name, or the unnamed first column of pandas and R. */
export function keyColumnOf(names: string[], rows: string[][], { nodeColumns }: FieldMapper): number {
  const columns = names.map((name) => nodeColumns.named(name));
  const id = [bestFor('id', columns), bestFor('metadata_id', columns)].find((at) => at !== -1);
  if (id !== undefined) return id;
  const simple = names.map(simplified);
  if (simple.some((name) => /^(source|target|weight)$/.test(name))) return -1;
  // person_id alone is a key; beside film_id it is an end of an edge.
  const [firstIsId, secondIsId] = names.slice(0, 2).map((name) => /[_ ](id|ID|Id)$|[a-z]I[dD]$/.test(name));
  if (firstIsId) return secondIsId ? -1 : 0;
  if (/^(index|node|name|label)$/.test(simple[0])) return 0;
  const name = simple.indexOf('name');
  if (names[0] !== '' || countFilled(names) < names.length - 1 || names.some(isNumber)) return name;
  const countsRows = rows.every((row, at) => Number(row[0]) - Number(rows[0][0]) === at);
  return name !== -1 && countsRows ? name : 0;
}

/** Whether the rows are one cell wider than the header, and their first cells are unique. */
export function startWithRowNames(headerLine: string, width: number, rows: string[][]): boolean {
  if (rows.length === 0 || !rows.every((row) => row.length === width + 1) || rows.every((row) => row[width] === ''))
    return false;
  if (headerLine.startsWith('"')) return new Set(rows.map(([name]) => name)).size === rows.length;
  return rows.length > 1 && rows.every(([name], at) => name === String(at + 1));
}

/** Detects generated column names (0, 1 or V1, V2) or a series such as gene_a, gene_b, perhaps after an index. */
export function isNumberedHeader([first = [], ...rows]: string[][]): boolean {
  const names = first[0] === '' ? first.slice(1) : first;
  if (names.length < 2) return false;
  if (names.every((name, at) => name === String(at))) {
    return first[0] === '' || (rows.length > 0 && rows.every((row) => !isNumber(row[0]) || !isNumber(row[1] ?? '')));
  }
  const stem = names[0].slice(0, -1);
  const isSeries = names.every(
    (name, at) => name === stem + String.fromCharCode(names[0].charCodeAt(stem.length) + at),
  );
  if (!isSeries || !/^(\p{L}[\p{L}_ .]*[01]|\p{L}{2,}([_ .]a|[_ .]?A))$/u.test(names[0])) return false;
  return (
    rows.length > 0 &&
    !rows.some((row) => row.some((cell) => cell.startsWith(stem) && /^(\d+|.)$/.test(cell.slice(stem.length))))
  );
}

/** The names on a line, if with this delimiter it is a header. */
function namesAt(lines: string[], at: number, delimiter: string, mapper: FieldMapper): string[] | undefined {
  const isEmpty = (line: string): boolean => line.replaceAll(delimiter, '').trim() === '';
  if (isEmpty(lines[at])) return undefined;
  const [first = [], ...rows] = sampleRows(lines.slice(at, at + 100), delimiter, 20);
  const names = first.map((name, column) => (column === 0 ? name.replace(/^#\s*(?=\S)/, '') : name).trim());
  const hasRowNames = startWithRowNames(lines[at], names.length, rows);
  if (hasRowNames) names.unshift('');
  const isClearlyHeader = dialectOf(names) !== 'csv' || holdsEdges(names, mapper);
  if (
    !isClearlyHeader &&
    (keyColumnOf(names, rows, mapper) === -1 || (names.length < 5 && isNumberedHeader([names, ...rows])))
  )
    return undefined;

  const fitsAllRows = names.length > 1 && rows.every((row) => row.length === names.length);
  // A comment with column names separated by white space is left to the edge list reader.
  if (isComment(lines[at]) && (!fitsAllRows || /\s/.test(delimiter) || isComment(lines[at + 1] ?? '#')))
    return undefined;
  const usual = names.filter((name) => mapper.nodeColumns.named(name).roles.length > 0);
  if (delimiter === ' ' && !(fitsAllRows && (isClearlyHeader || hasRowNames || new Set(usual).size > 1)))
    return undefined;
  const hasOtherDelimiter = DELIMITERS.some(
    (other) => rows.length > 0 && rows.every((row) => row.join(delimiter).includes(other)),
  );
  if (names.length === 1 && hasOtherDelimiter) return undefined;

  // If rows of the same width come before it, this is data that happens to contain "key", or "from" and "to".
  const above = sampleRows(
    lines.slice(0, at).filter((line) => !isComment(line)),
    delimiter,
    MAX_TITLE_LINES,
  );
  const asWide = above.filter((row) => countFilled(row) >= countFilled(names)).length;
  const followsBlankLine = at > 0 && isEmpty(lines[at - 1]);
  return followsBlankLine || asWide <= (isClearlyHeader ? 2 : 0) ? names : undefined;
}

/** Finds the header among the first lines, below any title, and with it the delimiter. */
export function findHeader({ lines, mapper, options }: TextReading): Header | undefined {
  const end = Math.min(lines.length, lines.findIndex((line) => !isComment(line)) + MAX_TITLE_LINES);
  for (let at = 0; at < end; at++) {
    const usual = /^("?id"? [^\t,;|]+|"[^"]+"( "[^"]+")+)$/i.test(lines[at].trimEnd()) ? [' '] : DELIMITERS;
    const [best] = (options.delimiter === undefined ? usual : [options.delimiter])
      .map((delimiter) => ({ delimiter, names: namesAt(lines, at, delimiter, mapper) ?? [] }))
      .sort((a, b) => b.names.length - a.names.length);
    if (best.names.length === 0) continue;
    const [first = [], ...rows] = sampleRows(lines.slice(at), best.delimiter, SAMPLE_ROWS);
    return {
      ...best,
      line: at + 1,
      dialect: dialectOf(best.names),
      hasRowNames: best.names.length > first.length,
      rows,
    };
  }
  return undefined;
}

/** Whether the first row is a header of unknown names: it has a word above a column of numbers, or some usual name. */
export function isUnknownHeader(first: string[], rows: string[][], { edgeColumns }: FieldMapper): boolean {
  const headsNumbers = (name: string, at: number): boolean =>
    /^\p{L}/u.test(name) &&
    !isBlank(name) &&
    rows.length > (at < 2 ? 1 : 0) &&
    rows.every((row) => isNumber(row[at] ?? ''));
  const isUsual = (name: string): boolean => edgeColumns.named(name).roles.some(({ isGuess }) => !isGuess);
  return first.some(headsNumbers) || first.some(isUsual);
}

export function unknownHeaderError(names: string[]): NoGraphError {
  return new NoGraphError(
    `the first row, ${listed(names)}, names no source and target, and no id; name them with ` +
      '--map source=NAME,target=NAME or --map id=NAME, or use --format edge-list if the row is an edge',
  );
}
