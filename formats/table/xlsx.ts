import { GraphError } from '../../graph/records.js';
import { bufferSource, readWhole, type Source } from '../bytes.js';
import { tooLarge, type FolderFormat, type Sources } from '../reader.js';
import { NoGraphError } from '../remarks.js';

/** The limit for the unpacked XML. */
const MAX_BYTES = 2 ** 27;
/** The library fills the whole rectangle that a sheet's cells span. */
const MAX_CELLS = 2 ** 25;
const PART = /^xl\/.*\.(xml|rels)$/;

function spannedCells(xml: string): number {
  let [rows, columns] = [0, 0];
  for (const [, letters, row] of xml.matchAll(/<(?:\w+:)?(?:c|row)\s[^<>]*?\br=["']([A-Z]*)(\d+)["'][^<>]*(?<!\/)>/g)) {
    rows = Math.max(rows, Number(row));
    columns = Math.max(
      columns,
      [...letters].reduce((number, letter) => number * 26 + letter.charCodeAt(0) - 64, 0),
    );
  }
  return rows * columns;
}

/** Excel stores 0.3 as 0.30000000000000004. Long whole numbers are ids, and keep their digits. */
const numberText = (stored: string): string =>
  /^-?\d+$/.test(stored) ? stored : String(Number(Number(stored).toPrecision(15)));

function cellText(value: unknown): string {
  if (value === null || value === undefined) return '';
  const text =
    typeof value === 'object' ? ((value as Date).toJSON() ?? '').replace(/(T00:00:00)?\.000Z$/, '') : String(value);
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The library gets a new archive of the parts checked here, because the original's index may lie about them. */
async function sheetsOf(members: Source[], sources: Sources): Promise<{ sheet: string; data: unknown[][] }[]> {
  const [{ default: readWorkbook }, { zipSync }] = await Promise.all([
    import('read-excel-file/node'),
    import('fflate'),
  ]);
  const refusal = tooLarge('a workbook', MAX_BYTES, 'save its sheets as CSV');
  const parts: Record<string, Uint8Array> = {};
  let left = MAX_BYTES;
  for (const member of members.filter(({ name }) => PART.test(name))) {
    const part = await readWhole(sources.budget().count(member.bytes()), left, refusal);
    if (spannedCells(part.toString('latin1')) > MAX_CELLS)
      throw new GraphError(`a sheet spans more than ${MAX_CELLS} cells; save it as CSV`);
    parts[member.name] = part;
    left -= part.length;
  }
  try {
    return await readWorkbook(Buffer.from(zipSync(parts, { level: 0 })), { parseNumber: numberText });
  } catch (error) {
    throw new GraphError(`the workbook is damaged: ${(error as Error).message.slice(0, 200)}`);
  }
}

/** Each sheet is read as the CSV file that it would be saved as. */
export const xlsx: FolderFormat = {
  name: 'xlsx',
  claims: (members) => members.some(({ name }) => name === 'xl/workbook.xml'),
  async read(path, members, sources) {
    const sheets = (await sheetsOf(members, sources)).filter(({ data }) => data.length > 0);
    const refusals: Error[] = [];
    for (const { sheet, data } of sheets) {
      const text = Buffer.from(`\ufeff${data.map((row) => `${row.map(cellText).join(',')}\n`).join('')}`);
      const source = bufferSource(`${path}, sheet ${JSON.stringify(sheet)}`, text);
      // In a workbook with several sheets, two columns of words are more likely comments than edges.
      const only = sheets.length > 1 && sources.options.format === undefined ? ['csv', 'matrix'] : undefined;
      await sources.readSheet(source, 'xlsx', only).catch((error: unknown) => {
        if (!(error instanceof NoGraphError)) throw error;
        refusals.push(error);
      });
    }
    if (refusals.length === sheets.length) throw refusals[0] ?? new NoGraphError('the workbook is empty');
    for (const { message } of refusals) sources.remarks.warn(`${message}; this sheet is skipped`);
  },
};
