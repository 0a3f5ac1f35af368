import { setImmediate as nextTurn } from 'node:timers/promises';
import { GraphError } from '../../graph/records.js';
import { holdsEdges, Row } from '../mapping/columns.js';
import { addEdgeRow, tooLarge, type BinaryFormat, type Reading, type Sources } from '../reader.js';
import { ItemError, listed, NoGraphError, shown } from '../remarks.js';
import { keyColumnOf } from './table-header.js';

/** For the file, and for each group of rows once it is unpacked. */
const MAX_BYTES = 2 ** 29;
const MAX_CELLS_PER_GROUP = 2 ** 26;

/** Converts a Parquet value to a JSON value. */
function plain(value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : null;
  if (typeof value !== 'object' || value === null) return value ?? null;
  if ('toISOString' in value) return (value as Date).toJSON();
  if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, plain);
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, plain(inner)]));
}

/** Adds a row of a table of edges, or of one of nodes. */
function rowReader(names: string[], reading: Reading): (values: unknown[]) => void {
  const { draft, mapper } = reading;
  const isEdge = holdsEdges(names, mapper);
  const family = isEdge ? mapper.edgeColumns : mapper.nodeColumns;
  const columns = names.map((name) => family.named(name));
  if (isEdge) return (values) => addEdgeRow(reading, new Row(columns, values));
  // pandas stores a named index under its name, and an unnamed one as `__index_level_0__`.
  const key = [keyColumnOf(names, [], mapper), names.indexOf('__index_level_0__')].find((at) => at !== -1);
  if (key === undefined) {
    throw new NoGraphError(
      `the columns ${listed(names)} name no source and target, and no id; name them with --map source=NAME,target=NAME or --map id=NAME`,
    );
  }
  columns[key] = family.fixed(names[key], 'id');
  return (values) => {
    if (values[key] === null || values[key] === '')
      throw new ItemError(`the node's ${shown(names[key])} is empty`, 'id');
    draft.addNode(mapper.nodeOf(new Row(columns, values)));
  };
}

async function readTable(bytes: Buffer, reading: Reading, sources: Sources): Promise<void> {
  const [{ parquetMetadata, parquetRead, parquetSchema }, { compressors }] = await Promise.all([
    import('hyparquet'),
    import('hyparquet-compressors'),
  ]);
  const { remarks } = reading;
  const callLibrary = async <Result>(call: () => Result | Promise<Result>): Promise<Result> => {
    try {
      return await call();
    } catch (error) {
      throw new GraphError(`the Parquet file is cut short or damaged: ${(error as Error).message}`);
    }
  };
  const file = new Uint8Array(bytes).buffer;
  const metadata = await callLibrary(() => parquetMetadata(file));
  const names = await callLibrary(() => parquetSchema(metadata).children.map(({ element }) => element.name));
  const addRow = rowReader(names, reading);
  const budget = sources.budget();
  let done = 0;
  for (const group of metadata.row_groups) {
    const sizes = group.columns.map(({ meta_data }) =>
      [meta_data?.total_uncompressed_size, meta_data?.num_values].map(Number),
    );
    const [size, cells] = [0, 1].map((at) => sizes.reduce((sum, pair) => sum + (pair[at] || 0), 0));
    budget.spend(size);
    if (size > MAX_BYTES || cells > MAX_CELLS_PER_GROUP)
      throw tooLarge('a group of rows', MAX_BYTES, 'write smaller groups');
    let rows: unknown[][] = [];
    const range = { rowStart: done, rowEnd: done + Number(group.num_rows) };
    await callLibrary(() =>
      parquetRead({ file, metadata, compressors, ...range, onComplete: (read) => (rows = read) }),
    );
    remarks.place = () => `row ${done}`;
    for (const row of rows) {
      if (++done % 2048 === 0) await nextTurn();
      try {
        addRow(names.map((_, at) => plain(row[at])));
      } catch (error) {
        remarks.skipItem(error);
      }
    }
  }
}

/** A table of nodes or of edges, such as GraphRAG's entities and relationships. */
export const parquet: BinaryFormat = {
  name: 'parquet',
  magic: /^50415231/,
  maxBytes: MAX_BYTES,
  read: (file, path, sources) => sources.withDraft(path, 'parquet', (reading) => readTable(file, reading, sources)),
};
