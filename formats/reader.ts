import { GraphError, type Metadata } from '../graph/records.js';
import type { Source, ByteBudget } from './bytes.js';
import { Row } from './mapping/columns.js';
import type { Draft } from './mapping/draft.js';
import { MissingEndError, type FieldMapper } from './mapping/mapping.js';
import type { End } from './mapping/values.js';
import type { ReadOptions } from './options.js';
import type { Remarks } from './remarks.js';

/** Where a reader puts what it finds in one file. */
export interface Reading {
  draft: Draft;
  mapper: FieldMapper;
  remarks: Remarks;
  options: ReadOptions;
}

/** Adds the start of the text, for detecting its format and dialect. The reader is still given the whole text. */
export interface TextReading extends Reading {
  head: string;
  /** Whether the head is the whole file. */
  isWhole: boolean;
  /** The whole lines of the head. */
  lines: string[];
  /** The start of the head, after any leading comments. */
  start: string;
  /** In lower case, without the dot, and without `.gz`. */
  extension: string;
}

/** Takes a file's text in pieces that may end anywhere. Lines end in "\n". The caller adds the place to errors. */
export interface Reader {
  /** The dialect, where it has a name of its own. Final after `end`. */
  readonly format?: string;
  write(text: string): void | Promise<void>;
  end(): void | Promise<void>;
  /** The line or element being read. */
  place(): string;
}

export interface TextFormat {
  name: string;
  recognises(reading: TextReading): boolean;
  open(reading: TextReading): Reader | Promise<Reader>;
}

/** What the format of a folder or a binary file may ask of the read under way. */
export interface Sources {
  readonly options: ReadOptions;
  readonly remarks: Remarks;
  /** The limit that the next file's unpacked bytes count against. */
  budget(): ByteBudget;
  readFolder(path: string, members: Source[]): Promise<void>;
  readFile(source: Source): Promise<void>;
  /** Reads a sheet of a workbook in `format`, given as CSV. `only` names the readers that may take it. */
  readSheet(source: Source, format: string, only?: readonly string[]): Promise<void>;
  /** Opens a draft for `fill` to write to, and adds the path to any error. */
  withDraft(path: string, format: string, fill: (reading: Reading) => Promise<void>): Promise<void>;
}

/** A format with its index at the end of the file, so the whole file is held in memory. */
export interface BinaryFormat {
  name: string;
  /** Its first bytes, in hex. */
  magic: RegExp;
  maxBytes: number;
  read(file: Buffer, path: string, sources: Sources): Promise<void>;
}

/** A kind of folder, on disk or in an archive. */
export interface FolderFormat {
  name: string;
  claims(members: Source[]): boolean;
  read(path: string, members: Source[], sources: Sources): Promise<void>;
}

/** No single value, row or tag is longer. It keeps a missing quote from swallowing a huge file. */
export const LONGEST_ITEM = 2 ** 27;

export function tooLarge(format: string, maxBytes: number, advice: string): GraphError {
  return new GraphError(`${format} is read whole, up to ${maxBytes / 2 ** 20} MB, and this is larger; ${advice}`);
}

/** Reports a sign that the file may be truncated: an error on a reload, and otherwise a warning. */
export function reportTruncation({ remarks, options }: Reading, sign: string): void {
  if (options.isReload) throw new GraphError(`${sign}: the file may be half written`);
  remarks.warnAboutFile(sign);
}

/** `ownId` is an edge id that is not an attribute. A row with only one end, such as a tree's root, adds that node. */
export function addEdgeRow({ draft, mapper, remarks }: Reading, row: Row, isDirected?: boolean, ownId?: string): void {
  try {
    const edge = mapper.edgeOf(row);
    if (ownId !== undefined && !edge.keepKey) edge.edge_key = ownId;
    draft.addEdge(edge, isDirected);
  } catch (error) {
    if (!(error instanceof MissingEndError) || error.otherEnd === undefined) throw error;
    draft.mention(error.otherEnd);
    remarks.recover(error, 'only its other end is read, as a node', 'harmless');
  }
}

/** For formats with a fixed place for a node's id. Other fields are found among the attributes by name. */
export function addNode({ draft, mapper }: Reading, id: End, attributes: Metadata = {}): void {
  const columns = mapper.nodeColumns;
  draft.addNode(mapper.nodeOf(mapper.addAll(new Row([columns.fixed('id', 'id')], [id]), columns, attributes)));
}

export function addEdge(reading: Reading, ends: [End, End], attributes: Metadata = {}, isDirected?: boolean): void {
  const columns = reading.mapper.edgeColumns;
  const row = new Row([columns.fixed('source', 'source'), columns.fixed('target', 'target')], ends);
  addEdgeRow(reading, reading.mapper.addAll(row, columns, attributes), isDirected);
}

/** A header may declare at most this many nodes that the file never mentions, so a tiny file cannot fill memory. */
const MAX_UNSEEN_NODES = 1_000_000;

/** Adds those of the nodes `prefix` + 1 to `count` that the file has not listed. */
export function addCountedNodes({ draft }: Reading, count: number, prefix: string = ''): void {
  if (count > draft.names.list.length + MAX_UNSEEN_NODES) {
    throw new GraphError(`the header counts ${count} nodes, of which over ${MAX_UNSEEN_NODES} appear nowhere`);
  }
  for (let number = 1; number <= count; number++) {
    if (!draft.nodeCalled(prefix + number)) draft.addNode({ id: prefix + number });
  }
}
