import { GraphError } from '../../graph/records.js';
import { CellSplitter, sampleRows } from './cells.js';
import { Row } from '../mapping/columns.js';
import { LineReader } from '../lines.js';
import type { Reading } from '../reader.js';
import { shown } from '../remarks.js';
import { filled, isComment, type Header } from './table-header.js';
import { layoutsOf, type Layout } from './table-layout.js';

/** A sheet of nodes or of edges, under a header. */
export class TableReader extends LineReader {
  readonly format: string;
  private readonly splitter: CellSplitter;
  /** Set when the header has been passed. */
  private layoutOf?: (cells: string[]) => Layout;
  /** Where the current row starts: a cell may span lines. */
  private rowLine = 0;
  private hasShortRows = false;
  /** Columns at the right that have no name need no cells. */
  private readonly namedWidth: number;

  constructor(
    private readonly reading: Reading,
    private readonly header: Header,
  ) {
    super();
    this.format = header.dialect;
    this.splitter = new CellSplitter(header.delimiter);
    this.namedWidth = header.names.findLastIndex((name) => name !== '') + 1;
  }

  override place(): string {
    return `line ${this.rowLine}`;
  }

  override end(): void {
    const { draft, mapper } = this.reading;
    super.end();
    if (this.splitter.isInQuotes)
      throw new GraphError('a quote is never closed: the file is cut short, or a quote is missing');
    if (draft.nodes.length + draft.edgeCount > 0) return;
    mapper.remarks.warnOfFile('there is a header, but no row below it; if its rows are in another file, join the two');
  }

  protected readLine(text: string, isCut: boolean): void {
    const { header, splitter } = this;
    const { remarks } = this.reading.mapper;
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
      if (cells.length !== header.names.length) this.checkWidth(cells, isCut);
      this.addRow(cells, this.layoutOf(cells));
    }
  }

  private skipTitle(text: string): void {
    const { delimiter, names, line } = this.header;
    const { remarks } = this.reading.mapper;
    const [cells] = sampleRows([text], delimiter, 1);
    if (cells === undefined || isComment(text)) return;
    const remark = `the header is on line ${line}; what stands above it is not read`;
    if (filled(cells) < filled(names)) remarks.note(remark);
    else remarks.warn(remark);
  }

  private checkWidth(cells: string[], isCut: boolean): void {
    const { names, delimiter } = this.header;
    const counts = `the row has ${cells.length} ${cells.length === 1 ? 'cell' : 'cells'} and the header ${names.length}`;
    if (cells.slice(names.length).some((cell) => cell !== '')) {
      throw new GraphError(`${counts}; a cell that holds ${shown(delimiter)} must be in quotes`);
    }
    if (cells.length >= this.namedWidth || this.hasShortRows) return;
    if (isCut) throw new GraphError(`${counts}: the file seems to be cut short`);
    this.hasShortRows = true;
    this.reading.mapper.remarks.warn(`${counts}; cells that rows lack are read as empty`);
  }

  private addRow(cells: string[], { isEdge, columns, readers, key, nodeType }: Layout): void {
    const { draft, mapper } = this.reading;
    const values = readers.map((read, at) => (cells[at] ? read(cells[at]) : undefined));
    const row = new Row(columns, values);
    if (isEdge) return draft.addEdge(mapper.edgeOf(row));
    if (values[key] === undefined) throw new GraphError(`the node's ${shown(columns[key].name)} is empty`, 'id');
    const node = mapper.nodeOf(row);
    if (nodeType !== undefined) node.node_type ??= nodeType;
    draft.addNode(node);
  }
}
