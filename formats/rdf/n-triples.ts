import type { Parser } from 'n3';
import { dataLines, LineReader } from '../lines.js';
import type { TextFormat, TextReading } from '../reader.js';
import { ItemError } from '../remarks.js';
import { TripleGraph } from './triples.js';

const STATEMENT = /^\s*(<[^\s<>]*>|_:\S+)\s*<[^\s<>]*>\s*["<_].*\.\s*(#.*)?$/;

/** N-Triples and N-Quads, a line at a time, so that a broken statement costs only itself. */
class NTriplesReader extends LineReader {
  private readonly graph = new TripleGraph(this.reading);

  constructor(
    reading: TextReading,
    private readonly parser: Parser,
  ) {
    super(reading);
  }

  protected readLine(text: string): void {
    let quads;
    try {
      quads = this.parser.parse(text);
    } catch (error) {
      const cause = (error as Error).message.replace(/ on line \d+\.$/, '').slice(0, 200);
      throw new ItemError(`this is no statement of N-Triples: ${cause}`);
    }
    for (const quad of quads) this.graph.add(quad);
  }

  protected override finish(): Promise<void> {
    return this.graph.finish();
  }
}

function recognises(reading: TextReading): boolean {
  const lines = dataLines(reading, 200);
  const statements = lines.filter((line) => line.length > 10_000 || STATEMENT.test(line)).length;
  // Turtle may start in the same way, and then run a statement over several lines.
  const isTurtle =
    /^(ttl|trig|n3)$/.test(reading.extension) || lines.some((line) => /[;,]\s*$|^@/.test(line.slice(-200)));
  return (
    /^(<|_:)/.test(reading.start) &&
    !isTurtle &&
    STATEMENT.test(lines.find((line) => line.length <= 10_000) ?? '') &&
    statements * 2 >= lines.length
  );
}

export const nTriples: TextFormat = {
  name: 'n-triples',
  recognises,
  async open(reading) {
    const { Parser } = await import('n3');
    return new NTriplesReader(reading, new Parser({ blankNodePrefix: '' }));
  },
};
