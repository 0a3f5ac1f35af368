import { stat } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { GraphError, AXES } from '../graph/records.js';
import { ByteBudget, fileSource, toUserError, unpacked, readWhole, type Bytes, type Source } from './bytes.js';
import { Decoder } from './decoding.js';
import { FORMATS, textFormatOf } from './detection.js';
import { filesIn, isNote } from './folder/members.js';
import { readLooseNotes } from './folder/notes.js';
import { refuseUnsupportedBytes } from './foreign.js';
import { Draft } from './mapping/draft.js';
import type { FieldMapper } from './mapping/mapping.js';
import type { ReadOptions } from './options.js';
import { tooLarge, type Reader, type Reading, type TextReading, type Sources } from './reader.js';
import { NoGraphError, PlacedError, type Remarks } from './remarks.js';

export interface FileReport {
  path: string;
  format: string;
  encoding: string;
  /** As the file lists them, before any are merged or implied. */
  nodes: number;
  edges: number;
}

/** How many characters are used to detect a format and its dialect. */
const HEAD_LENGTH = 2 ** 18;
/** Allows a workbook inside an archive, and nothing deeper. */
const DEEPEST_CONTAINER = 2;
const LEADING_COMMENTS = /^(\s+|(#|\/\/|%).*|\/\*[^]*?\*\/)/;

export const pathOf = (input: string | Source): string => (typeof input === 'string' ? input : input.path);

function textReadingOf(reading: Reading, head: string, isWhole: boolean): TextReading {
  const lines = head.split('\n');
  if (!isWhole && lines.length > 1) lines.pop();
  let start = head;
  for (let comment; (comment = LEADING_COMMENTS.exec(start));) start = start.slice(comment[0].length);
  const extension = /\.(\w+)(\.gz)?$/i.exec(reading.draft.path)?.[1].toLowerCase() ?? '';
  return { ...reading, head, isWhole, lines, start: start.slice(0, 2000), extension };
}

/** Programs that have no layout write zeros. */
function dropZeroPositions({ nodes }: Draft, remarks: Remarks): void {
  if (nodes.length < 3 || !nodes.every(({ x, y, z }) => x === 0 && y === 0 && !z)) return;
  for (const node of nodes) for (const axis of AXES) delete node[axis];
  remarks.note('every node stands at 0, 0, which is read as having no position');
}

/** Reads files, folders and archives into drafts, one for each file. */
export class SourceReader implements Sources {
  readonly drafts: Draft[] = [];
  readonly files: FileReport[] = [];
  /** Errors that already name their file. */
  private readonly prefixed = new WeakSet<object>();
  private depth = 0;
  /** Shared by all the entries of the outermost archive. */
  private archiveBudget?: ByteBudget;

  constructor(
    readonly mapper: FieldMapper,
    readonly options: ReadOptions,
  ) {}

  async readAll(inputs: (string | Source)[]): Promise<void> {
    const notes: Source[] = [];
    const take = async (source: Source): Promise<void> => {
      if (isNote(source.path) && this.options.format === undefined) notes.push(source);
      else await this.readFile(source);
    };
    for (const input of inputs) {
      await this.withPathInErrors(pathOf(input), async () => {
        if (typeof input !== 'string') return take(input);
        const stats = await stat(input);
        if (!stats.isDirectory())
          return take({ ...fileSource(input, basename(input), this.options), size: stats.size });
        return this.readFolder(input, await filesIn(input, this.options, this.remarks));
      });
    }
    if (notes.length > 0)
      await readLooseNotes(notes.length === 1 ? notes[0].path : dirname(notes[0].path), notes, this);
  }

  get remarks(): Remarks {
    return this.mapper.remarks;
  }

  budget(): ByteBudget {
    return this.archiveBudget ?? new ByteBudget(this.options.maxFileBytes);
  }

  readFolder(path: string, members: Source[]): Promise<void> {
    const format = FORMATS.folder.find(({ claims }) => claims(members));
    if (format === undefined) throw new NoGraphError('there is no graph file and no note in it');
    return format.read(path, members, this);
  }

  readFile(source: Source): Promise<void> {
    return this.withPathInErrors(source.path, async () => {
      const bytes = await unpacked(source, this.budget());
      try {
        const format = FORMATS.binary.find(({ magic }) => magic.test(bytes.head.toString('hex', 0, 4)));
        if (format === undefined) return await this.readText(source, bytes, this.options);
        const refusal = tooLarge(format.name, format.maxBytes, 'unpack it, or save it as CSV');
        if ((source.size ?? 0) > format.maxBytes) throw refusal;
        const file = await readWhole(bytes.all, format.maxBytes, refusal);
        await this.insideContainer(() => format.read(file, source.path, this));
      } finally {
        await bytes.close();
      }
    });
  }

  async readSheet(source: Source, format: string, only?: readonly string[]): Promise<void> {
    const options = { ...this.options, delimiter: ',', decimalMark: this.options.decimalMark ?? 'point' } as const;
    await this.readText(source, await unpacked(source, new ByteBudget()), options, only);
    this.files[this.files.length - 1].format = format;
  }

  async withDraft(
    path: string,
    format: string,
    fill: (reading: Reading, report: FileReport) => Promise<void>,
  ): Promise<void> {
    const { mapper, remarks, options } = this;
    const draft = new Draft(path, remarks, this.drafts.length);
    const report = { path, format, encoding: 'utf-8', nodes: 0, edges: 0 };
    remarks.path = path;
    try {
      await fill({ draft, mapper, remarks, options }, report);
      remarks.place = () => '';
      remarks.reportFaults(draft.nodes.length, draft.edgeCount);
      mapper.settleDates(draft.nodes);
      // Node-link JSON is the export format, so it must be read back unchanged.
      if (report.format !== 'node-link') dropZeroPositions(draft, remarks);
    } catch (error) {
      throw this.withPrefix(error, remarks.prefix(error instanceof PlacedError ? error.place : undefined));
    } finally {
      remarks.leaveFile();
    }
    this.drafts.push(draft);
    this.files.push({ ...report, nodes: draft.nodes.length, edges: draft.edgeCount });
  }

  private async insideContainer(read: () => Promise<void>): Promise<void> {
    if (this.depth === DEEPEST_CONTAINER) throw new GraphError('archives are nested too deeply; unpack them');
    if (this.depth++ === 0) this.archiveBudget = this.budget();
    try {
      await read();
    } finally {
      if (--this.depth === 0) this.archiveBudget = undefined;
    }
  }

  private readText(source: Source, bytes: Bytes, options: ReadOptions, only?: readonly string[]): Promise<void> {
    refuseUnsupportedBytes(bytes.head);
    return this.withDraft(source.path, '', async (reading, report) => {
      const decoder = new Decoder(this.options.encoding, this.remarks);
      let reader: Reader | undefined;
      let head = '';
      const take = async (text: string, isLast: boolean): Promise<void> => {
        if (reader) return reader.write(text);
        head += text;
        if (head.length < HEAD_LENGTH && !isLast) return;
        const textReading = textReadingOf({ ...reading, options }, head, isLast);
        const format = textFormatOf(textReading);
        if (only?.includes(format.name) === false) throw new NoGraphError('it has no header that is known');
        report.format = format.name;
        await (reader = await format.open(textReading)).write(head);
      };
      reading.remarks.place = () => reader?.place() ?? '';
      for await (const chunk of bytes.all) {
        await take(decoder.write(chunk), false);
        source.report?.();
        await nextTurn();
      }
      await take(decoder.write(Buffer.alloc(0), true), true);
      await reader!.end();
      report.format = reader!.format ?? report.format;
      report.encoding = decoder.encoding;
    });
  }

  private async withPathInErrors(path: string, read: () => Promise<void>): Promise<void> {
    try {
      await read();
    } catch (error) {
      throw this.withPrefix(error, `${path}: `);
    }
  }

  private withPrefix(given: unknown, prefix: string): unknown {
    const error = toUserError(given);
    if (!(error instanceof GraphError) || this.prefixed.has(error)) return error;
    const prefixed = new (error instanceof NoGraphError ? NoGraphError : GraphError)(
      prefix + error.message,
      error.field,
    );
    this.prefixed.add(prefixed);
    return prefixed;
  }
}
