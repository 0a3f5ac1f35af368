import { GraphError } from '../../graph/records.js';
import { isComment, LineReader } from '../lines.js';
import { Row } from '../mapping/columns.js';
import { addEdgeRow, reportTruncation, type TextFormat, type TextReading } from '../reader.js';
import { ItemError, shown } from '../remarks.js';
import { CellSplitter, sampleRows } from './cells.js';
import { countFilled, findHeader, unknownHeaderError, type Header } from './table-header.js';
import { layoutsOf, type TableLayout } from './table-layout.js';

/** A sheet of nodes or of edges, under a header. */
class TableReader extends LineReader {
  readonly format: string;
  private readonly splitter: CellSplitter;
  /** Set when the header has been passed. */
  private layoutOf?: (cells: string[]) => TableLayout;
  /** Where the current row starts: a cell may span lines. */
  private rowLine = 0;
  private hasShortRows = false;
  /** The number of columns up to the last named one. A row may omit the cells after that. */
  private readonly namedWidth: number;

  constructor(
    reading: TextReading,
    private readonly header: Header,
  ) {
    super(reading);
    if (header.hasRowNames) {
      const remark =
        "each row has one cell more than the header, so its first is read as the row's name, as R writes it";
      if (reading.lines[header.line - 1].startsWith('"')) reading.remarks.note(remark);
      else reading.remarks.warnAboutFile(`${remark}; otherwise, add the missing name to the header`);
    }
    this.format = header.dialect;
    this.splitter = new CellSplitter(header.delimiter);
    this.namedWidth = header.names.findLastIndex((name) => name !== '') + 1;
  }

  override place(): string {
    return `line ${this.rowLine}`;
  }

  protected override finish(): void {
    const { draft, remarks } = this.reading;
    if (this.splitter.isInQuotes)
      throw new GraphError('a quote is never closed: the file is cut short, or a quote is missing');
    if (draft.nodes.length + draft.edgeCount > 0) return;
    remarks.reportFaults(0, 0);
    reportTruncation(
      this.reading,
      'there is a header, but no row below it; if its rows are in another file, join the two',
    );
  }

  protected readLine(text: string, lacksLineEnd: boolean): void {
    const { header, splitter } = this;
    const { remarks } = this.reading;
    if (!splitter.isInQuotes) this.rowLine = this.line;
    if (this.line < header.line) return this.skipTitle(text);
    const cells = splitter.split(text);
    if (cells === undefined || cells.every((cell) => cell === '')) return;
    if (this.layoutOf === undefined) {
      this.layoutOf = layoutsOf(header, this.reading);
    } else if (cells.length === 1 && this.namedWidth > 1 && isComment(cells[0])) {
      remarks.note('comment lines are not read');
    } else if (cells[0] === header.names[0] && header.names.every((name, at) => name === cells[at])) {
      remarks.warn('the header comes again; such rows are skipped');
    } else {
      if (cells.length !== header.names.length) this.checkWidth(cells, lacksLineEnd);
      this.addRow(cells, this.layoutOf(cells));
    }
  }

  private skipTitle(text: string): void {
    const { delimiter, names, line } = this.header;
    const { remarks } = this.reading;
    const [cells] = sampleRows([text], delimiter, 1);
    if (cells === undefined || isComment(text)) return;
    const remark = `the header is on line ${line}; what stands above it is not read`;
    if (countFilled(cells) < countFilled(names)) remarks.note(remark);
    else remarks.warn(remark);
  }

  private checkWidth(cells: string[], lacksLineEnd: boolean): void {
    const { names, delimiter } = this.header;
    const counts = `the row has ${cells.length} ${cells.length === 1 ? 'cell' : 'cells'} and the header ${names.length}`;
    if (cells.slice(names.length).some((cell) => cell !== '')) {
      throw new ItemError(`${counts}; a cell that holds ${shown(delimiter)} must be in quotes`);
    }
    if (cells.length >= this.namedWidth || this.hasShortRows) return;
    if (lacksLineEnd) throw new GraphError(`${counts}: the file seems to be cut short`);
    this.hasShortRows = true;
    this.reading.remarks.warn(`${counts}; cells that rows lack are read as empty`);
  }

  private addRow(cells: string[], { isEdge, columns, readers, key, nodeType, directionOf }: TableLayout): void {
    const { draft, mapper } = this.reading;
    const values = readers.map((read, at) => (cells[at] ? read(cells[at]) : undefined));
    const row = new Row(columns, values);
    if (isEdge) return addEdgeRow(this.reading, row, directionOf?.(cells));
    if (values[key] === undefined) throw new ItemError(`the node's ${shown(columns[key].name)} is empty`, 'id');
    const node = mapper.nodeOf(row);
    if (nodeType !== undefined) node.node_type ??= nodeType;
    draft.addNode(node);
  }
}

export const csv: TextFormat = {
  name: 'csv',
  recognises: (reading) => findHeader(reading) !== undefined,
  open(reading) {
    const header = findHeader(reading);
    if (header) return new TableReader(reading, header);
    throw unknownHeaderError(sampleRows(reading.lines, reading.options.delimiter ?? ',', 1)[0] ?? []);
  },
};
