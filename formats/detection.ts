import { GraphError } from '../graph/records.js';
import { sampleRows } from './table/cells.js';
import { EdgeListReader } from './text/edge-list.js';
import { GexfReader } from './xml/gexf.js';
import { GraphmlReader } from './xml/graphml.js';
import { JsonReader } from './json/json.js';
import { headLines } from './lines.js';
import type { Choice } from './options.js';
import type { Reader, Reading } from './reader.js';
import { findHeader, isComment, isMatrix, unknownHeaderError } from './table/table-header.js';
import { TableReader } from './table/table.js';

/** Formats that are not read, and would otherwise pass for an edge list. */
const FOREIGN: [RegExp, string][] = [
  [/^\s*((creator|version) .*\n\s*){0,2}graph\s*\[/i, 'GML'],
  [/^\s*(\/\/.*|\/\*.*\*\/|#.*)\n\s*(\{\s*"|\[\s*\{)/, 'JSON with a comment above it'],
  [/^\s*```/, 'Markdown'],
  [/^\s*(strict\s+)?(di)?graph\b[^\n{]*\s*\{(?!['}])/i, 'DOT'],
  [/^\*(vertices|network)\b/im, 'Pajek'],
  [/^\s*nodedef>/i, 'GDF'],
  [/^\s*dl[\s,]+n\s*=/i, 'UCINET DL'],
  [/^\s*@(prefix|base)\s/i, 'Turtle'],
  [/^%%MatrixMarket\s+matrix\s+array/i, 'a dense matrix'],
];

function markedFormat(head: string): Choice<'format'> | undefined {
  if (/^\s*(\{\s*(["'}]|\w+\s*:|$)|\[\s*([[{\]]|$))/.test(head)) return 'json';
  if (!/^\s*<([?!]|[\w:.-]+(\s|\/?>|$))/.test(head)) return undefined;
  const root = /<(?![?!])(?:[\w.-]+:)?([\w.-]+)/.exec(
    head.replace(/<!--.*?(-->|$)|<!DOCTYPE[^[>]*\[.*?(\]\s*>|$)/gs, ''),
  )?.[1];
  if (root === 'gexf' || root === 'graphml') return root;
  throw new GraphError(
    root ? `this XML is neither GEXF nor GraphML: its root element is <${root}>` : 'this XML has no root element',
  );
}

/** Chooses by the content. A file's name says too little: .json, .xml, .csv and .txt each cover several formats. */
export function readerFor(reading: Reading): Reader {
  const { head, isWhole, options } = reading;
  if (isWhole && head.trim() === '') throw new GraphError('the file is empty');
  const format = options.format ?? markedFormat(head);
  if (format === 'json') return new JsonReader(reading);
  if (format === 'gexf') return new GexfReader(reading);
  if (format === 'graphml') return new GraphmlReader(reading);
  const foreign = format === undefined && FOREIGN.find(([pattern]) => pattern.test(head.slice(0, 2000)));
  if (foreign)
    throw new GraphError(
      `this is ${foreign[1]}, which is not read; save the graph as plain JSON, GEXF, GraphML or CSV`,
    );
  const lines = headLines(head, isWhole);
  if (format === undefined && isMatrix(lines))
    throw new GraphError('this is an adjacency matrix, which is not read; save it as a list of edges');
  const header = format === 'edge-list' ? undefined : findHeader(lines, reading);
  if (header) return new TableReader(reading, header);
  if (format === 'csv') throw unknownHeaderError(sampleRows(lines, options.delimiter ?? ',', 1)[0] ?? []);
  const promised = /\.(jsonl?|gexf|graphml|xml)(\.gz)?$/i.exec(reading.draft.path)?.[1].toUpperCase();
  if (promised && format === undefined) {
    // Any two words make an edge, so one line of them is too little to go against the name.
    if (lines.filter((line) => line.trim() !== '' && !isComment(line)).length < 2)
      throw new GraphError(`this is not ${promised}`);
    reading.mapper.remarks.warnOfFile(`this is not ${promised}, and is read as an edge list`);
  }
  return new EdgeListReader(reading, lines);
}
