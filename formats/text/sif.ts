import { LineReader } from '../lines.js';
import { detached } from '../mapping/values.js';
import { addEdge, type TextFormat } from '../reader.js';
import { ItemError, shown } from '../remarks.js';

/** Cytoscape's simple interaction format: a source, a type and any number of targets, or a node alone. */
class SifReader extends LineReader {
  /** With a tab anywhere, names may hold spaces. */
  private readonly gap = this.reading.head.includes('\t') ? / *\t\s*/ : /\s+/;

  protected readLine(text: string): void {
    const [source, type, ...targets] = text.trim().split(this.gap);
    if (source === '') return;
    if (type === undefined) return this.reading.draft.mention(source);
    if (targets.length === 0) throw new ItemError(`${shown(text)} has a type, but no target`);
    for (const target of targets) addEdge(this.reading, [source, target], { edge_type: detached(type) });
  }
}

export const sif: TextFormat = {
  name: 'sif',
  recognises: ({ extension }) => extension === 'sif',
  open: (reading) => new SifReader(reading),
};
