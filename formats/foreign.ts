/** Formats that are not supported. They are detected so that the error can name them, and none is misread as edges. */
import { dataLines } from './lines.js';
import type { TextReading } from './reader.js';
import { NoGraphError } from './remarks.js';

const CONTAINERS: [magic: RegExp, advice: string][] = [
  [/^d0cf11e0/, 'an .xls workbook, or one with a password; save it as .xlsx'],
  [/^28b52ffd/, 'compressed with zstd; unpack it, or use gzip'],
  [/^fd377a58/, 'compressed with xz; unpack it, or use gzip'],
  [/^425a683[1-9]314159/, 'compressed with bzip2; unpack it, or use gzip'],
  [/^377abcaf/, 'a 7z archive; unpack it, or use zip'],
  [/^52617221/, 'a RAR archive; unpack it, or use zip'],
  [/^.{514}7573746172/, 'a tar archive; unpack it, or use zip'],
  [/^53514c69746520666f/, 'an SQLite database; save its tables as CSV'],
  [/^4152524f5731/, 'an Arrow or Feather file; save it as Parquet or CSV'],
  [/^934e554d5059/, 'a NumPy array; write it with numpy.savetxt'],
  [/^89484446/, 'HDF5; save the graph as GraphML or CSV'],
  [/^4d41544c4142/, 'a MATLAB file; write the matrix as Matrix Market'],
  [/^800[2-5]/, 'a Python pickle; save the graph as GraphML or JSON'],
  [/^e29bbe206774/, "graph-tool's binary format; save the graph as GraphML"],
  [/^255044462d/, 'a PDF document'],
  [/^(89504e47|ffd8ff|474946383[79]61)/, 'a picture'],
];

/** A text has a format if more than this share of its lines match. */
const MATCHING_SHARE = 0.6;

/** Each format is detected by the start of the text, by most of its lines, or by its file extension. */
const TEXTS: { name: string; start?: RegExp; lines?: RegExp; endings?: string }[] = [
  { name: 'JSON with a comment above it', start: /^(\{\s*"|\[\s*\{)/ },
  { name: 'JavaScript', start: /^(var|let|const|export (default|const))\s+\w*\s*=?\s*[[{]/, endings: 'js mjs ts' },
  { name: 'GDF', start: /^nodedef>/i, endings: 'gdf' },
  { name: 'UCINET DL', start: /^dl[\s,]+n[rcm]?\s*=?\s*\d/i, endings: 'dl' },
  { name: 'VNA', start: /^\*(node|tie) (data|properties)/i, endings: 'vna' },
  { name: 'Tulip', start: /^\(tlp\b/, endings: 'tlp' },
  { name: 'LEDA', start: /^LEDA\.GRAPH/, endings: 'gw leda' },
  { name: 'DIMACS', start: /^(c( .*)?\n+)*p\s+\w+\s+\d+\s+\d+/, endings: 'gr col clq dimacs' },
  { name: 'METIS', endings: 'metis' },
  { name: 'graph6', start: /^>>(di)?(graph|sparse)6<</, endings: 'g6 s6 d6' },
  { name: 'OBO', start: /^(format-version:|\[Term\]\n)/, endings: 'obo' },
  { name: 'OWL in functional or Manchester syntax', start: /^(Prefix|Ontology)[(:]/, endings: 'ofn omn' },
  { name: 'GEDCOM', start: /^0 HEAD\n/, endings: 'ged' },
  { name: 'Newick', start: /^\(.*,.*\)[^\s,()]*;\s*$/, endings: 'nwk newick' },
  { name: 'Mermaid', start: /^((graph|flowchart) (T[DB]|BT|LR|RL)\b|\w+Diagram(-v2)?\n|mindmap\n)/, endings: 'mmd' },
  { name: 'PlantUML', start: /^@start[a-z]+/, endings: 'puml' },
  { name: 'SQL', start: /^(--.*\n\s*)*(create table|insert into|drop table|select .* from)\s/i, endings: 'sql' },
  {
    name: 'Cypher',
    start: /^(:begin\b|(create|merge|match)\s*\(|create (constraint|index)\b|unwind\s)/i,
    endings: 'cypher cql',
  },
  {
    name: "Neo4j Browser's table of results, without the nodes' ids",
    start: /^([\w,"]+\n"?(\(:\w|\{"?"?\w+"?"?:)|╒═)/,
  },
  { name: 'a Git LFS pointer, and not the file itself', start: /^version https:\/\/git-lfs/ },
  { name: 'Markdown', start: /^```/, lines: /^\s*(([-*+]|\d+\.) [^:]*$|> |\|.*\|$)/, endings: 'md markdown' },
  { name: 'YAML', start: /^---\s*\n/, lines: /^\s*(- |(- )?["']?[a-z_][\w -]*["']?:( |$))/i, endings: 'yaml yml' },
  { name: 'a settings file', lines: /^(\[[\w. "-]+\]$|[\w.-]+ ?=)/, endings: 'toml ini cfg conf env properties' },
  { name: 'a log', lines: /^\[?\d{4}-\d\d-\d\d[T ]\d\d:\d\d\S* +\[?(INFO|WARN|ERROR|DEBUG)/i, endings: 'log' },
  { name: 'program code', start: /^(import \w|from [\w.]+ import )/, endings: 'py r sh rb java c h cpp go rs css' },
  { name: 'a document', start: /^(\{\\rtf|\\documentclass)/, endings: 'rst org tex rtf adoc' },
];

const refusal = (name: string): NoGraphError =>
  new NoGraphError(`this is ${name}, which is not read; save the graph as plain JSON, GraphML or CSV`);

export function refuseUnsupportedBytes(head: Buffer): void {
  const start = head.toString('hex', 0, 262);
  const container = CONTAINERS.find(([magic]) => magic.test(start));
  if (container) throw new NoGraphError(`this is ${container[1]}`);
}

export function refuseUnsupportedText(reading: TextReading): void {
  const unsupported = TEXTS.find(({ start }) => start?.test(reading.start));
  if (unsupported) throw refusal(unsupported.name);
  if (!/^\s*<([?!]|[\w:.-]+(\s|\/?>|$))/.test(reading.head)) return;
  const root = rootElementOf(reading.head);
  if (root === 'RDF') throw new NoGraphError('this is RDF/XML, which is not read; save it as Turtle or N-Triples');
  throw new NoGraphError(
    root ? `this XML is neither GEXF nor GraphML: its root element is <${root}>` : 'this XML has no root element',
  );
}

/** Refuses by file extension. Used for a text without a table header. */
export function refuseUnsupportedExtension({ extension }: TextReading): void {
  const unsupported = TEXTS.find(({ endings }) => endings?.split(' ').includes(extension));
  if (unsupported) throw refusal(unsupported.name);
}

/** Refuses by the shape of the lines. Used for a text that could otherwise only be an edge list. */
export function refuseUnsupportedLines(reading: TextReading): void {
  const sample = dataLines(reading, 200).map((line) => line.slice(0, 200));
  const fitsMost = (pattern: RegExp): boolean =>
    sample.filter((line) => pattern.test(line)).length > sample.length * MATCHING_SHARE;
  const unsupported = TEXTS.find(({ lines }) => lines && fitsMost(lines));
  if (unsupported) throw refusal(unsupported.name);
}

/** The local name of the first element, if the text starts as XML does. */
export function rootElementOf(head: string): string | undefined {
  if (!/^\s*</.test(head)) return undefined;
  const bare = head.replace(/<!--.*?(-->|$)|<!DOCTYPE[^[>]*\[.*?(\]\s*>|$)/gs, '');
  return /<(?![?!])(?:[\w.-]+:)?([\w.-]+)/.exec(bare)?.[1];
}
