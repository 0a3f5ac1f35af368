import { setImmediate as nextTurn } from 'node:timers/promises';
import { GraphBuilder, type BuiltGraph } from '../graph/builder.js';
import { GraphError } from '../graph/records.js';
import type { Source } from './bytes.js';
import { FORMAT_NAMES } from './detection.js';
import { Assembly, type AssemblyReport } from './mapping/assembly.js';
import { FieldMapper, type MappingReport } from './mapping/mapping.js';
import { checkChoice, type ReadOptions } from './options.js';
import { oneLine } from './remarks.js';
import { pathOf, SourceReader, type FileReport } from './source-reader.js';

export type { ReadOptions, ReadProgress } from './options.js';

export interface ReadResult extends BuiltGraph, MappingReport {
  /** Such as `gexf`. Files of different formats give `csv+edge-list`. */
  format: string;
  files: FileReport[];
  /** How the files were understood. */
  notes: string[];
  /** Guesses and losses, to be logged. */
  warnings: string[];
}

/** A function of its own, so that the drafts can be freed before the graph is built. */
async function readInto(
  builder: GraphBuilder,
  inputs: (string | Source)[],
  mapper: FieldMapper,
  options: ReadOptions,
): Promise<AssemblyReport & { files: FileReport[] }> {
  const sources = new SourceReader(mapper, options);
  await sources.readAll(inputs);
  const work = new Assembly(sources.drafts, mapper, builder, options).run();
  for (;;) {
    const step = work.next();
    if (step.done) return { ...step.value, files: sources.files };
    await nextTurn();
  }
}

/** Reads files and folders of any known format, in any order, as one graph. Throws a GraphError of one line. */
export async function readGraphFiles(inputs: (string | Source)[], options: ReadOptions = {}): Promise<ReadResult> {
  checkChoice('--format', options.format, FORMAT_NAMES);
  const mapper = new FieldMapper(options);
  const builder = new GraphBuilder();
  try {
    const { describedEnds, ...report } = await readInto(builder, inputs, mapper, options);
    const format = [...new Set(report.files.map((file) => file.format))].sort().join('+');
    const built = builder.build();
    const { notes, warnings } = mapper.remarks;
    warnings.push(...built.warnings.map(oneLine));
    return { ...built, ...report, impliedNodes: built.impliedNodes + describedEnds, format, notes, warnings };
  } catch (error) {
    if (error instanceof GraphError) throw new GraphError(oneLine(error.message), error.field);
    // V8's own limits: the entries of a Map, the length of an array or a string.
    if (!(error instanceof RangeError)) throw error;
    throw new GraphError(oneLine(`${inputs.map(pathOf).join(', ')}: too large to read: ${error.message}`));
  }
}
