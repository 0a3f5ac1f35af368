import { LineReader, wordsOf } from '../lines.js';
import { isNumber } from '../mapping/numbers.js';
import { addEdge, type TextFormat, type TextReading } from '../reader.js';
import { ItemError, shown } from '../remarks.js';

/** A line `# name`, and below it a line for each neighbour, perhaps with a weight. The format has no direction. */
class LglReader extends LineReader {
  private source?: string;

  protected readLine(text: string): void {
    const { draft } = this.reading;
    const [name, weight, ...more] = wordsOf(text.replace(/^\s*#/, ''));
    if (name === undefined) return;
    draft.directed = false;
    if (/^\s*#/.test(text)) return draft.mention((this.source = name));
    if (this.source === undefined || more.length > 0) {
      throw new ItemError(`${shown(text)} is not a name and a weight below a line with "#"`);
    }
    addEdge(this.reading, [this.source, name], { weight });
  }
}

function recognises({ lines, extension }: TextReading): boolean {
  if (extension === 'lgl') return true;
  const rows = lines
    .slice(0, 2000)
    .map(wordsOf)
    .filter((words) => words.length > 0);
  const heads = rows.filter(([first]) => first === '#');
  const others = rows.filter(([first]) => first !== '#');
  if (rows[0]?.[0] !== '#' || others.length === 0 || heads.some((words) => words.length !== 2)) return false;
  if (!others.every(([, weight = '1', ...more]) => isNumber(weight) && more.length === 0)) return false;
  // An edge list with one-word comments looks the same, except that its edges never refer to those words.
  const names = new Set(others.map(([name]) => name));
  const hasWeightedWords = others.every(([name, weight]) => !isNumber(name) && weight !== undefined);
  return heads.some(([, name]) => names.has(name)) || (heads.length > 1 && hasWeightedWords);
}

export const lgl: TextFormat = { name: 'lgl', recognises, open: (reading) => new LglReader(reading) };
