import { graphFiles, graphRag, lightRag } from './folder/graph-files.js';
import { notes } from './folder/notes.js';
import { zip } from './folder/zip.js';
import { refuseUnsupportedLines, refuseUnsupportedExtension, refuseUnsupportedText } from './foreign.js';
import { json, jsonLines } from './json/json.js';
import { neo4jRecords } from './json/neo4j-records.js';
import { jsonLd } from './rdf/json-ld.js';
import { nTriples, turtle } from './rdf/turtle.js';
import type { BinaryFormat, FolderFormat, TextFormat, TextReading } from './reader.js';
import { NoGraphError } from './remarks.js';
import { matrix } from './table/matrix.js';
import { parquet } from './table/parquet.js';
import { csv } from './table/table.js';
import { xlsx } from './table/xlsx.js';
import { adjacencyList } from './text/adjacency-list.js';
import { dot } from './text/dot.js';
import { edgeList } from './text/edge-list.js';
import { gml } from './text/gml.js';
import { lgl } from './text/lgl.js';
import { matrixMarket } from './text/matrix-market.js';
import { pajek } from './text/pajek.js';
import { sif } from './text/sif.js';
import { tgf } from './text/tgf.js';
import { gexf } from './xml/gexf.js';
import { graphml } from './xml/graphml.js';

/** Every reader. Within each group, the first that recognises its input is taken. */
export const FORMATS: { binary: BinaryFormat[]; folder: FolderFormat[]; marked: TextFormat[]; plain: TextFormat[] } = {
  binary: [parquet, zip],
  folder: [xlsx, graphRag, lightRag, notes, graphFiles],
  /** Known by a keyword or by their syntax. */
  marked: [nTriples, turtle, gexf, graphml, jsonLd, neo4jRecords, jsonLines, json, dot, gml, pajek, matrixMarket],
  /** Recognised only by the shape of their lines, so they are tried after unsupported formats are ruled out. */
  plain: [sif, tgf, lgl, matrix, csv, adjacencyList, edgeList],
};

const TEXT_FORMATS = [...FORMATS.marked, ...FORMATS.plain];

/** What `--format` takes. */
export const FORMAT_NAMES = TEXT_FORMATS.map(({ name }) => name);

/** Chooses by content. An extension only breaks ties: .json, .xml, .csv and .txt each cover several formats. */
export function textFormatOf(reading: TextReading): TextFormat {
  const { head, isWhole, options } = reading;
  if (isWhole && head.trim() === '') throw new NoGraphError('the file is empty');
  const recognises = (format: TextFormat): boolean => format.recognises(reading);
  // `--format json` also accepts JSON lines.
  const jsonLinesFormat = options.format === 'json' ? [jsonLines].find(recognises) : undefined;
  const marked =
    jsonLinesFormat ?? TEXT_FORMATS.find(({ name }) => name === options.format) ?? FORMATS.marked.find(recognises);
  if (marked) return marked;
  refuseUnsupportedText(reading);
  const plain = FORMATS.plain.find(recognises);
  if (plain !== csv) refuseUnsupportedExtension(reading);
  if (plain === undefined || plain === edgeList) refuseUnsupportedLines(reading);
  if (plain) return plain;
  throw new NoGraphError(
    'this is in none of the formats that are read: it has no known header, and its lines are no pairs of names; ' +
      'if they are, use --format edge-list',
  );
}
