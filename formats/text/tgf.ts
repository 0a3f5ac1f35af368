import { GraphError } from '../../graph/records.js';
import { LineReader } from '../lines.js';
import { isNumber } from '../mapping/numbers.js';
import { detached } from '../mapping/values.js';
import { addEdge, addNode, reportTruncation, type TextFormat, type TextReading } from '../reader.js';
import { ItemError, shown } from '../remarks.js';

/** Trivial Graph Format: an id and a label a line, then a line with `#`, then two ids and a label a line. */
class TgfReader extends LineReader {
  private isAtEdges = false;

  protected readLine(given: string): void {
    const text = detached(given.trim());
    if (text === '#') this.isAtEdges = true;
    if (text === '#' || text === '') return;
    const [, first, second, label] = (this.isAtEdges ? /^(\S+)\s+(\S+)\s*(.*)$/s : /^(\S+)\s*(.*)$/s).exec(text) ?? [];
    if (first === undefined) throw new ItemError(`${shown(text)} is no edge: a line needs a source and a target`);
    if (this.isAtEdges) addEdge(this.reading, [first, second], { label: label || undefined });
    else addNode(this.reading, first, { label: second || undefined });
  }

  protected override finish(): void {
    const { extension, options } = this.reading;
    if (this.isAtEdges) return;
    if (extension === 'tgf' || options.format)
      return reportTruncation(this.reading, 'there is no "#" line, so every line is read as a node');
    throw new GraphError('this looks like TGF, but has no "#" line; if its lines are edges, use --format edge-list');
  }
}

function recognises({ lines, extension, isWhole }: TextReading): boolean {
  if (extension === 'tgf') return true;
  const mark = lines.findIndex((line) => line.trim() === '#');
  const rowsOf = (some: string[]): string[][] =>
    some.filter((line) => line.trim()).map((line) => line.trim().split(/\s+/, 2));
  if (mark === -1) {
    // The node list may be longer than the head, so that the "#" line is not in it.
    const rows = isWhole ? [] : rowsOf(lines.slice(0, 1000));
    return rows.length > 1 && rows.every(([id, label = '0'], at) => id === String(at + 1) && !isNumber(label));
  }
  const nodes = rowsOf(lines.slice(0, mark)).map(([id]) => id);
  const edges = rowsOf(lines.slice(mark + 1, mark + 1000));
  const ids = new Set(nodes);
  const known = edges.filter((ends) => ends.length === 2 && ends.every((end) => ids.has(end))).length;
  return ids.size > nodes.length * 0.9 && !nodes.some((id) => /^[#%]/.test(id)) && known * 2 > edges.length;
}

export const tgf: TextFormat = { name: 'tgf', recognises, open: (reading) => new TgfReader(reading) };
