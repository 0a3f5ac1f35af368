import { GraphError, AXES, setKey, type Metadata } from '../../graph/records.js';
import { LineReader, wordsOf } from '../lines.js';
import { isNumber, numberOrText, parseNumber } from '../mapping/numbers.js';
import { detached, keep, smallInteger, Y_DOWN } from '../mapping/values.js';
import { addCountedNodes, addEdge, addNode, type TextFormat } from '../reader.js';
import { ItemError, shown } from '../remarks.js';

const SHAPE = /^(ellipse|box|diamond|triangle|cross|empty|house|man|woman)$/i;
const NAMES = new Map(Object.entries({ ic: 'color', c: 'color', l: 'label' }));

/** Pairs of a name and a value. A list of times, such as `[1-3]`, stands alone. */
function attributesIn(words: string[], attributes: Metadata): Metadata {
  for (let at = 0; at < words.length; at++) {
    const word = words[at];
    if (word.startsWith('[')) keep(attributes, 'time', word);
    else if (at + 1 === words.length) keep(attributes, 'rest', word);
    else keep(attributes, NAMES.get(word) ?? word, numberOrText(words[++at]));
  }
  return attributes;
}

/** Pajek networks. From a project file, it reads the first network and the partitions and vectors after it. */
class PajekReader extends LineReader {
  private section = '';
  private networks = 0;
  private count = 0;
  /** In a network of two modes, the number of vertices of the first. */
  private firstMode = 0;
  /** The name of the relation, partition or vector that the section holds. */
  private title?: string;
  private cells = 0;
  private readonly values: [name: string, values: unknown[]][] = [];

  protected readLine(text: string): void {
    if (/^\s*(%|#|$)/.test(text)) return;
    const words = wordsOf(detached(text));
    if (words[0].startsWith('*')) return this.begin(words);
    if (this.networks > 1) return;
    const { section } = this;
    if (section === 'vertices') this.addVertex(words);
    else if (section === 'arcs' || section === 'edges') this.addLine(words);
    else if (section === 'arcslist' || section === 'edgeslist')
      for (const end of words.slice(1)) this.addLine([words[0], end]);
    else if (section === 'matrix') for (const word of words) this.addCell(word);
    else if (section === 'values') for (const word of words) this.values.at(-1)![1].push(numberOrText(word));
    else if (section === '') throw new ItemError(`${shown(text)} stands before *Vertices`);
  }

  protected override finish(): void {
    const { draft } = this.reading;
    if (this.networks === 0) throw new GraphError('this Pajek file has no *Vertices');
    // Some programs count from 0.
    addCountedNodes(this.reading, draft.nodeCalled('0') ? this.count - 1 : this.count);
    for (const node of draft.nodes) {
      const number = Number(node.id);
      if (this.firstMode > 0) setKey((node.metadata ??= {}), 'mode', number <= this.firstMode ? 1 : 2);
      for (const [name, values] of this.values)
        if (number - 1 in values) keep((node.metadata ??= {}), name, values[number - 1]);
    }
  }

  private begin([keyword, ...rest]: string[]): void {
    const { remarks } = this.reading;
    const name = keyword.slice(1).toLowerCase();
    if (name === 'vertices' && (this.section === 'values' || this.section === 'unread')) return;
    this.section = name;
    this.cells = 0;
    this.title = rest[0]?.startsWith(':') ? (rest[1] ?? rest[0].slice(1)) : undefined;
    if (name === 'vertices') {
      if (++this.networks > 1) return remarks.warn('only the first network of the file is read');
      [this.count, this.firstMode] = [smallInteger(rest[0] ?? ''), Math.max(0, smallInteger(rest[1] ?? ''))];
    } else if (name === 'partition' || name === 'vector') {
      this.section = 'values';
      this.values.push([rest.join(' ').replace(/\.(clu|vec)$/i, '') || name, []]);
    } else if (!/^(network|(arcs|edges)(list)?|matrix)$/.test(name)) {
      this.section = 'unread';
      remarks.warn(`the section ${shown(keyword)} is not read`);
    }
  }

  private addVertex([id, label, ...rest]: string[]): void {
    if (smallInteger(id) === -1) throw new ItemError(`a vertex starts with its number, not with ${shown(id)}`, 'id');
    const attributes: Metadata = { label };
    for (const axis of AXES) if (isNumber(rest[0] ?? '')) attributes[axis] = parseNumber(rest.shift()!);
    if (attributes.y) attributes[Y_DOWN] = true;
    if (SHAPE.test(rest[0] ?? '')) attributes.shape = rest.shift();
    addNode(this.reading, id, attributesIn(rest, attributes));
  }

  private addLine(words: string[]): void {
    // A line of a network with several relations may start with its own: `2: 1 5`.
    const relation = words[0].endsWith(':') ? words.shift()!.slice(0, -1) : this.title;
    const [source, target, ...rest] = words;
    if (target === undefined) throw new ItemError('a line needs two vertices', 'target');
    const weight = isNumber(rest[0] ?? '') ? rest.shift() : undefined;
    const attributes = attributesIn(rest, { weight, edge_type: relation });
    addEdge(this.reading, [source, target], attributes, this.section.startsWith('arcs'));
  }

  /** A row may run over several lines. */
  private addCell(word: string): void {
    const width = this.count - this.firstMode;
    const [row, column] = [Math.floor(this.cells / width), this.cells++ % width];
    if (!(width > 0 && row < (this.firstMode || this.count)))
      throw new ItemError('the matrix has more cells than *Vertices allows');
    if (parseNumber(word) === 0) return;
    const attributes = { weight: word, edge_type: this.title };
    addEdge(this.reading, [row + 1, this.firstMode + column + 1], attributes, this.firstMode === 0);
  }
}

export const pajek: TextFormat = {
  name: 'pajek',
  recognises: ({ start }) => /^\*(vertices|network)\b/im.test(start),
  open: (reading) => new PajekReader(reading),
};
