import { GraphError } from '../../graph/records.js';
import { LineReader } from '../lines.js';
import { isObject } from '../mapping/values.js';
import type { TextFormat, TextReading } from '../reader.js';
import { ItemError } from '../remarks.js';
import { holderNamed, JsonItems } from './json-items.js';
import { JsonScanner, parseJson } from './json-scanner.js';

function holdsGraph(value: unknown, depth: number): boolean {
  return (
    isObject(value) &&
    Object.entries(value).some(([name, inner]) => {
      const holder = holderNamed(name);
      if (holder === 'wrapper' && depth < 3) return Array.isArray(inner) || holdsGraph(inner, depth + 1);
      return (holder === 'nodes' || holder === 'edges') && typeof inner === 'object';
    })
  );
}

/** Whether the first line is a node or an edge by itself. */
function recognises({ head }: TextReading): boolean {
  // APOC's first line may be longer than the head.
  if (head.startsWith('{"type":"node","id":')) return true;
  if (!/^\s*\{/.test(head)) return false;
  try {
    const first = parseJson(head.trimStart().split('\n', 1)[0]);
    if (!isObject(first) || holdsGraph(first, 0)) return false;
    return /^(node|relationship|entity|relation)$/.test(String(first.type)) || /\}\s*\n\s*\{/.test(head);
  } catch {
    return false;
  }
}

/** One node or edge a line: APOC, the MCP memory server, or plain records. */
class JsonLinesReader extends LineReader {
  private readonly items = new JsonItems(this.reading);

  get format(): string | undefined {
    return this.items.dialect;
  }

  protected readLine(text: string, isCut: boolean): void {
    const values: unknown[] = [];
    const scanner = new JsonScanner({ enters: () => false, value: (_, value) => values.push(value) });
    try {
      scanner.write(text);
      scanner.end();
    } catch (error) {
      throw error instanceof GraphError && !isCut ? new ItemError(error.message) : error;
    }
    for (const value of values) this.items.add(value, 'mixed');
  }

  protected override finish(): void {
    this.items.finish();
  }

  override place(): string {
    return this.items.isFinished ? '' : super.place();
  }
}

export const jsonLines: TextFormat = {
  name: 'json-lines',
  recognises,
  open: (reading) => new JsonLinesReader(reading),
};
