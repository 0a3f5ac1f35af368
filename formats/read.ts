import { setImmediate as nextTurn } from 'node:timers/promises';
import { GraphBuilder, type BuiltGraph } from '../graph/builder.js';
import { GraphError } from '../graph/records.js';
import { Assembly, type AssemblyReport } from './mapping/assembly.js';
import { bytesOf } from './bytes.js';
import { Decoder, TextError } from './decoding.js';
import { readerFor } from './detection.js';
import { Draft } from './mapping/draft.js';
import { FieldMapper, type MappingReport } from './mapping/mapping.js';
import type { ReadOptions } from './options.js';
import type { Reader } from './reader.js';
import { oneLine } from './remarks.js';

export type { ReadOptions, ReadProgress } from './options.js';

export interface FileReport {
  path: string;
  format: string;
  encoding: string;
  /** As the file lists them, before any are merged or implied. */
  nodes: number;
  edges: number;
}

export interface ReadResult extends BuiltGraph, MappingReport {
  /** Such as `gexf`. Files of different formats give `csv+edge-list`. */
  format: string;
  files: FileReport[];
  /** How the files were understood. */
  notes: string[];
  /** Guesses and losses, to be logged. */
  warnings: string[];
}

/** How much text a format and its dialect are judged by. */
const HEAD_LENGTH = 2 ** 18;

async function readFile(draft: Draft, mapper: FieldMapper, options: ReadOptions): Promise<FileReport> {
  const { path } = draft;
  const { remarks } = mapper;
  const decoder = new Decoder(options.encoding, remarks);
  let reader: Reader | undefined;
  let head = '';
  const take = (text: string, isLast: boolean): void => {
    if (reader) return reader.write(text);
    head += text;
    if (head.length < HEAD_LENGTH && !isLast) return;
    reader = readerFor({ draft, mapper, options, head, isWhole: isLast });
    reader.write(head);
  };
  remarks.path = path;
  remarks.place = () => reader?.place() ?? '';
  try {
    for await (const bytes of bytesOf(path, options)) {
      take(decoder.write(bytes), false);
      await nextTurn();
    }
    take(decoder.write(Buffer.alloc(0), true), true);
    reader!.end();
  } catch (error) {
    if (!(error instanceof GraphError)) throw error;
    const place = error instanceof TextError ? `line ${error.line}` : undefined;
    throw new GraphError(remarks.prefix(place) + error.message, error.field);
  }
  remarks.place = () => '';
  mapper.settleDates(draft.nodes);
  remarks.path = '';
  return {
    path,
    format: reader!.format,
    encoding: decoder.encoding,
    nodes: draft.nodes.length,
    edges: draft.edgeCount,
  };
}

/** A function of its own, so that the drafts can be freed before the graph is built. */
async function readInto(
  builder: GraphBuilder,
  paths: string[],
  mapper: FieldMapper,
  options: ReadOptions,
): Promise<AssemblyReport & { files: FileReport[] }> {
  const drafts = paths.map((path) => new Draft(path));
  const files: FileReport[] = [];
  for (const draft of drafts) files.push(await readFile(draft, mapper, options));
  const work = new Assembly(drafts, mapper, builder).run();
  for (;;) {
    const step = work.next();
    if (step.done) return { ...step.value, files };
    await nextTurn();
  }
}

/** Reads files of any known format, in any order, as one graph. Throws a GraphError of one line. */
export async function readGraphFiles(paths: string[], options: ReadOptions = {}): Promise<ReadResult> {
  const mapper = new FieldMapper(options);
  const builder = new GraphBuilder();
  try {
    const { describedEnds, ...report } = await readInto(builder, paths, mapper, options);
    const format = [...new Set(report.files.map((file) => file.format))].sort().join('+');
    const { notes, warnings } = mapper.remarks;
    const built = builder.build();
    return { ...built, ...report, impliedNodes: built.impliedNodes + describedEnds, format, notes, warnings };
  } catch (error) {
    if (error instanceof GraphError) throw new GraphError(oneLine(error.message), error.field);
    // V8's own limits: the entries of a Map, the length of an array or a string.
    if (!(error instanceof RangeError)) throw error;
    throw new GraphError(oneLine(`${paths.join(', ')}: too large to read: ${error.message}`));
  }
}
