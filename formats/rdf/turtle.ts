import { EventEmitter } from 'node:events';
import type { Parser } from 'n3';
import { GraphError } from '../../graph/records.js';
import { dataLines, LineReader } from '../lines.js';
import type { Reader, TextFormat, TextReading } from '../reader.js';
import { PlacedError, ItemError } from '../remarks.js';
import { TripleGraph } from './triples.js';

const STATEMENT = /^\s*(<[^\s<>]*>|_:\S+)\s*<[^\s<>]*>\s*["<_].*\.\s*(#.*)?$/;

/** N-Triples and N-Quads, parsed line by line, so that a broken statement does not affect the others. */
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

/** Turtle and TriG. N3.js parses each piece as it is emitted. */
async function open(reading: TextReading): Promise<Reader> {
  const { Parser, DataFactory } = await import('n3');
  const graph = new TripleGraph(reading);
  const input = new EventEmitter();
  let fault: unknown;
  let unnamed = 0;
  // The library's blank node counter continues across files. Our own keeps keys stable across reloads.
  const factory = { ...DataFactory, blankNode: (name?: string) => DataFactory.blankNode(name ?? `anon-${++unnamed}`) };
  new Parser({ blankNodePrefix: '', factory }).parse(input, (error, quad) => {
    if (quad) return graph.add(quad);
    if (!error) return;
    const [, cause, line] = /^(.*?)(?: on line (\d+))?\.?$/s.exec(error.message)!;
    fault ??= new PlacedError(`this is not valid Turtle: ${cause.slice(0, 200)}`, line ? `line ${line}` : '');
  });
  const emit = (event: string, text?: string): void => {
    try {
      input.emit(event, text);
    } catch (error) {
      fault ??= new GraphError(`this is not valid Turtle: ${(error as Error).message}`);
    }
    if (fault) throw fault;
  };
  return {
    write: (text) => emit('data', text),
    end: () => (emit('end'), graph.finish()),
    place: () => '',
  };
}

export const turtle: TextFormat = {
  name: 'turtle',
  recognises: ({ start, extension }) =>
    /^(@(prefix|base)\s|prefix\s+[^\s:]*:\s*<|base\s*<|<[^\s<>]*>\s+(a|<[^\s<>]*>)\s+["<[_])/i.test(start) ||
    /^(ttl|trig|n3)$/.test(extension),
  open,
};
